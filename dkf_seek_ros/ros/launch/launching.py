"""Turns a launch file's plan into the actions of `ros2 launch`. It decides nothing itself."""

from __future__ import annotations

import atexit
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
    TimerAction,
)
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.common.processes import parent_death_prefix
from dkf_seek_ros.common.resources import PACKAGE
from dkf_seek_ros.ros.launch.arguments import ARGUMENTS, Arguments
from dkf_seek_ros.ros.launch.launch_plans import PLANS
from dkf_seek_ros.ros.launch.plan import Plan, Process, Program, Reaction, Role

RESTART_SECONDS = 1.0
WRITING_SECONDS = "120"  # after Ctrl-C, a node may still be writing its results


def description(launch_file: str) -> LaunchDescription:
    """Declare the arguments of a launch file, such as "sim", and then start its plan."""
    table = ARGUMENTS[launch_file]

    def actions(context: Any) -> list[Any]:
        scratch = tempfile.mkdtemp(prefix="dkf_seek_")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        arguments = Arguments({name: context.launch_configurations[name] for name in table})
        plan = PLANS[launch_file](arguments, Path(scratch))
        for warning in plan.warnings:
            get_logger().warning(warning)
        for note in plan.notes:
            get_logger().info(note)
        settings = [SetEnvironmentVariable(*setting) for setting in plan.environment.items()]
        setups_done = count(1)
        return [*settings, *(_action(process, plan, setups_done) for process in plan.due(0))]

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in table.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=actions)])


def _action(process: Process, plan: Plan, setups_done: Iterator[int]) -> ExecuteProcess:
    def on_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown:
            return None
        reaction = process.role.reaction(event.returncode)
        if reaction is Reaction.FAIL:  # only an exception makes `ros2 launch` itself fail
            raise RunError(f"{event.process_name} ended with status {event.returncode}")
        if reaction is Reaction.RESTART:
            return TimerAction(period=RESTART_SECONDS, actions=[_action(process, plan, setups_done)])
        if process.role is Role.SETUP:
            return [_action(later, plan, setups_done) for later in plan.due(next(setups_done))]
        return Shutdown(reason=f"{event.process_name} has ended") if reaction is Reaction.END else None

    tether = shlex.join(parent_death_prefix(process.last_signal)) * plan.is_tethered
    prefix = [tether, " ", LaunchConfiguration("launch-prefix", default="")]
    options = {"on_exit": on_exit, "prefix": prefix, "output": "screen"}
    if isinstance(process, Program):
        return ExecuteProcess(
            cmd=process.command, name=process.name, additional_env=process.environment, **options
        )
    # Without its type, launch_ros would read text as YAML: `overrides` as a mapping, `2024` as a number.
    typed = {key: ParameterValue(value, value_type=type(value)) for key, value in process.parameters.items()}
    return Node(
        package=PACKAGE,
        executable=process.executable,
        namespace=f"/{process.namespace}",
        name=process.node_name,
        exec_name=process.name,
        parameters=[*process.parameter_files, typed],
        sigkill_timeout=WRITING_SECONDS,
        **options,
    )
