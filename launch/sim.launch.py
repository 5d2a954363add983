"""A simulated fleet on the simple base: the nodes of `dkf-seek run`."""

from launch.launch_description import LaunchDescription

from dkf_seek_ros.ros.launch.launching import description


def generate_launch_description() -> LaunchDescription:
    return description("sim")
