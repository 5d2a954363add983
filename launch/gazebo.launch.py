"""A simulated fleet of differential-drive robots in Gazebo."""

from launch.launch_description import LaunchDescription

from dkf_seek_ros.ros.launch.launching import description


def generate_launch_description() -> LaunchDescription:
    return description("gazebo")
