"""A simulated fleet of differential-drive robots in Gazebo."""

import shlex

from launch.actions import ExecuteProcess, SetEnvironmentVariable
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch.substitutions import FindExecutable
from launch_ros.actions import Node

from dkf_seek_ros.ros.launch import launching
from dkf_seek_ros.ros.launch.gazebo import gazebo_plan


def start(arguments: launching.Arguments) -> list:
    """Return the actions that start Gazebo, its bridge, the robots' spawners and the fleet."""
    own_files = arguments.path("world"), arguments.path("model")
    plan = gazebo_plan(arguments.site(), launching.scratch_folder(), *own_files)
    launching.require("ros_gz_sim", "ros_gz_bridge")
    required = {"on_exit": launching.ends_the_launch, "prefix": launching.tether("KILL")}
    # Not through gz_sim.launch.py, whose shell does not pass on the signal that ends the run.
    # Nor as one `gz sim` with a window, which forks a server that outlives it.
    commands = {"gazebo": ["-r", "-s", str(plan.world)]}
    commands |= {} if arguments.flag("headless") else {"gazebo_window": ["-g"]}
    gazebo = [
        ExecuteProcess(
            cmd=[FindExecutable(name="gz"), "sim", *options], name=name, output="screen", **required
        )
        for name, options in commands.items()
    ]
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        exec_name="bridge",
        parameters=[{"config_file": str(plan.bridge)}],
        **required,
    )
    short_lived = required | {"on_exit": launching.must_succeed}
    spawners = [
        Node(package="ros_gz_sim", executable="create", exec_name="create", arguments=spawn, **short_lived)
        for spawn in plan.spawns
    ]
    fleet = launching.simulation(arguments, plan.site, plan.followers, lockstep=False)
    for warning in plan.warnings:
        get_logger().warning(warning)
    for name, value in plan.environment.items():
        get_logger().info(f"To use gz's tools on this simulation: export {name}={shlex.quote(value)}")
    settings = [SetEnvironmentVariable(*setting) for setting in plan.environment.items()]
    return [*settings, *gazebo, bridge, *spawners, *fleet]


def generate_launch_description() -> LaunchDescription:
    return launching.description("gazebo", start)
