"""RViz on a fleet that runs here or elsewhere, simulated or physical."""

from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from dkf_seek_ros.common.values import one_of, robot_name
from dkf_seek_ros.ros.launch import launching
from dkf_seek_ros.ros.launch.plan import PlannedNode, scenario_parameters
from dkf_seek_ros.ros.view.config import anchor_arguments, rviz_config
from dkf_seek_ros.ros.view.map_choice import MAPS


def start(arguments: launching.Arguments) -> list:
    """Return the actions that start the view node and, with `rviz`, RViz."""
    site = arguments.site()
    parameters = scenario_parameters(site) | {"robot": arguments.checked("robot", robot_name) or ""}
    parameters["map"] = arguments.checked("map", one_of(*MAPS)) or ""
    view = launching.node(PlannedNode("view_node", "", parameters), [], prefix=launching.tether())
    if not arguments.flag("rviz"):
        return [view]
    launching.require("rviz2", "tf2_ros")
    config = launching.scratch_folder() / "fleet.rviz"
    config.write_text(rviz_config(site), encoding="utf-8")
    anchor = Node(
        package="tf2_ros",
        executable="static_transform_publisher",
        exec_name="anchor",
        arguments=anchor_arguments(site),
        prefix=launching.tether(),
    )
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        exec_name="rviz2",
        arguments=["-d", str(config)],
        on_exit=launching.ends_the_launch,
        prefix=launching.tether(),
    )
    return [view, anchor, rviz]


def generate_launch_description() -> LaunchDescription:
    return launching.description("view", start)
