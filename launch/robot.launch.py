"""One robot, on its own computer: its seeker and, for a base without Nav2, its goal follower."""

from launch.actions import SetEnvironmentVariable
from launch.launch_description import LaunchDescription

from dkf_seek_ros.ros.launch.domains import robot_environment
from dkf_seek_ros.ros.launch.launching import Arguments, description, node
from dkf_seek_ros.ros.launch.plan import PlannedNode, scenario_parameters
from dkf_seek_ros.scenario.site import check_member


def start(arguments: Arguments) -> list:
    """Return the actions that start the robot's seeker and, with `follow`, its follower."""
    site, name, files = arguments.site(), arguments.text["name"], arguments.parameter_files()
    check_member(site, name)
    common = scenario_parameters(site)
    # Passed only when given, so that a parameter file can set them instead.
    common |= {"use_sim_time": True} if arguments.flag("use_sim_time") else {}
    own = {key: arguments.text[key] for key in ("checkpoint", "out") if arguments.text[key]}
    nodes = [SetEnvironmentVariable(*setting) for setting in robot_environment().items()]
    nodes += [node(PlannedNode("seeker_node", name, common | own, respawn=True), files)]
    if arguments.flag("follow"):
        # Not started again if it dies: a base may keep its last command, so somebody should look.
        nodes.append(node(PlannedNode("follower_node", name, common), files, required=True))
    return nodes


def generate_launch_description() -> LaunchDescription:
    return description("robot", start)
