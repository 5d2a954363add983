"""The topics that ros_gz_bridge carries, as the entries of its `config_file`."""

from collections.abc import Iterable


def bridge_entries(names: Iterable[str]) -> list[dict[str, str]]:
    entries = [_entry("/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS", "/clock", "Clock")]
    for name in names:
        pose, command = f"/{name}/pose", f"/{name}/cmd_vel"
        entries += [
            _entry(pose, "geometry_msgs/msg/PoseStamped", "GZ_TO_ROS", f"/model{pose}", "Pose"),
            _entry(command, "geometry_msgs/msg/Twist", "ROS_TO_GZ", f"/model{command}", "Twist"),
        ]
    return entries


def _entry(ros_topic: str, ros_type: str, direction: str, gz_topic: str, gz_type: str) -> dict[str, str]:
    return {
        "ros_topic_name": ros_topic,
        "ros_type_name": ros_type,
        "direction": direction,
        "gz_topic_name": gz_topic,
        "gz_type_name": f"gz.msgs.{gz_type}",
    }
