"""The topics that ros_gz_bridge carries, as the entries of its `config_file`."""

from collections.abc import Iterable


def command_topic(name: str) -> str:
    """Return the Gazebo topic of a robot's velocity commands."""
    return f"/model/{name}/cmd_vel"


def pose_topics(name: str) -> tuple[str, str]:
    """Return PosePublisher's topics for a spawned model, in Harmonic and in Ionic. Only one is ever used."""
    return f"/model/{name}/pose", f"/{name}/pose"


def bridge_entries(names: Iterable[str]) -> list[dict[str, str]]:
    """Return the entries for the clock, and for each robot's pose and velocity commands."""
    entries = [_entry("/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS", "/clock", "Clock")]
    for name in names:
        entries += [
            _entry(f"/{name}/pose", "geometry_msgs/msg/PoseStamped", "GZ_TO_ROS", topic, "Pose")
            for topic in pose_topics(name)
        ]
        commands = command_topic(name)
        entries.append(_entry(f"/{name}/cmd_vel", "geometry_msgs/msg/Twist", "ROS_TO_GZ", commands, "Twist"))
    return entries


def _entry(ros_topic: str, ros_type: str, direction: str, gz_topic: str, gz_type: str) -> dict[str, str]:
    return {
        "ros_topic_name": ros_topic,
        "ros_type_name": ros_type,
        "direction": direction,
        "gz_topic_name": gz_topic,
        "gz_type_name": f"gz.msgs.{gz_type}",
    }
