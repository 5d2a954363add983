"""RViz on a fleet that runs here or elsewhere, simulated or physical."""

from launch.launch_description import LaunchDescription

from dkf_seek_ros.ros.launch.launching import description


def generate_launch_description() -> LaunchDescription:
    return description("view")
