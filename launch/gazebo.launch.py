"""A simulated fleet of differential-drive robots in Gazebo."""

from launch.actions import ExecuteProcess
from launch.launch_description import LaunchDescription
from launch.substitutions import FindExecutable
from launch_ros.actions import Node

from dkf_seek_ros.ros.launch import launching
from dkf_seek_ros.ros.launch.gazebo import gazebo_plan


def start(arguments: launching.Arguments) -> list:
    plan = gazebo_plan(arguments.site(), launching.scratch_folder())
    launching.require("ros_gz_sim", "ros_gz_bridge")
    options = ["-r", "-s"] if arguments.flag("headless") else ["-r"]
    # Not through gz_sim.launch.py, whose shell does not pass on the signal that ends the run.
    gazebo = ExecuteProcess(
        cmd=[FindExecutable(name="gz"), "sim", *options, str(plan.world)],
        name="gazebo",
        output="screen",
        on_exit=launching.ends_the_launch,
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": str(plan.bridge)}],
        on_exit=launching.ends_the_launch,
    )
    spawners = [
        Node(package="ros_gz_sim", executable="create", arguments=spawn, on_exit=launching.must_succeed)
        for spawn in plan.spawns
    ]
    fleet = launching.simulation(arguments, plan.site, plan.followers, lockstep=False)
    return [gazebo, bridge, *spawners, *fleet]


def generate_launch_description() -> LaunchDescription:
    return launching.description("gazebo", start)
