"""A simulated fleet on the simple base: the nodes of `dkf-seek run`."""

from launch.launch_description import LaunchDescription

from dkf_seek_ros.ros.launch.launching import Arguments, description, simulation


def start(arguments: Arguments) -> list:
    """Return the actions that start the field node and the seekers in lockstep."""
    realtime = arguments.flag("realtime", if_empty=arguments.flag("rviz"))
    return simulation(arguments, arguments.site(), realtime=realtime)


def generate_launch_description() -> LaunchDescription:
    return description("sim", start)
