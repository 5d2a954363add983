"""RViz on a fleet that runs here or elsewhere, simulated or physical."""

from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from dkf_seek_ros.common.values import robot_name
from dkf_seek_ros.ros.launch import launching
from dkf_seek_ros.ros.launch.plan import PlannedNode, scenario_parameters
from dkf_seek_ros.ros.view.config import rviz_config


def start(arguments: launching.Arguments) -> list:
    site = arguments.site()
    parameters = scenario_parameters(site) | {"robot": arguments.checked("robot", robot_name) or ""}
    view = launching.node(PlannedNode("view_node", "", parameters), [])
    if not arguments.flag("rviz"):
        return [view]
    launching.require("rviz2", "tf2_ros")
    config = launching.scratch_folder() / "fleet.rviz"
    config.write_text(rviz_config(site.grid, site.scenario.frame), encoding="utf-8")
    # RViz knows a frame only once a transform names it.
    anchor = Node(
        package="tf2_ros",
        executable="static_transform_publisher",
        arguments=["--frame-id", site.scenario.frame, "--child-frame-id", "dkf_seek_view"],
    )
    rviz = Node(
        package="rviz2", executable="rviz2", arguments=["-d", str(config)], on_exit=launching.ends_the_launch
    )
    return [view, anchor, rviz]


def generate_launch_description() -> LaunchDescription:
    return launching.description("view", start)
