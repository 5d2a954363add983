"""One robot, on its own computer: its seeker and, for a base without Nav2, its goal follower."""

from launch.launch_description import LaunchDescription

from dkf_seek_ros.ros.launch.launching import description


def generate_launch_description() -> LaunchDescription:
    return description("robot")
