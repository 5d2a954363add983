"""What the launch files share. All input is checked before the first process starts."""

from __future__ import annotations

import atexit
import re
import shlex
import shutil
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import rclpy
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.launch_description import LaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackagePrefix

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import BAD_INPUT, InputError, RunError
from dkf_seek_ros.common.processes import parent_death_prefix
from dkf_seek_ros.common.resources import PACKAGE, share_path
from dkf_seek_ros.formats.yaml_file import parse_yaml
from dkf_seek_ros.report.folder import prepare_folder
from dkf_seek_ros.ros.launch.arguments import ARGUMENTS
from dkf_seek_ros.ros.launch.plan import PlannedNode, check_local_fleet, fleet_plan, scenario_parameters
from dkf_seek_ros.ros.view.map_choice import MAPS
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import Site

RESTART_SECONDS = 1.0
WRITING_SECONDS = "120"  # after Ctrl-C, the field node still writes the results


class Arguments:
    """The values of one launch file's arguments."""

    def __init__(self, given: dict[str, str]) -> None:
        self.text = given

    def flag(self, name: str, if_empty: bool = False) -> bool:
        """Return a boolean argument, or raise InputError."""
        word = self.text[name].lower()
        if word not in ("true", "false", "1", "0", ""):
            raise InputError(f"{name}:={self.text[name]}: must be true or false")
        return word in ("true", "1") if word else if_empty

    def checked(self, name: str, check: values.Check, as_yaml: bool = False) -> Any:
        """Return an argument's value after `check`, or None if it is empty."""
        if not (written := self.text.get(name)):
            return None
        value = parse_yaml(written, name) if as_yaml else written
        try:
            return check(value)
        except ValueError as error:
            raise InputError(f"{name}:={written}: {error}") from None

    def site(self) -> Site:
        """Load the scenario, with the arguments `overrides` and `seed` applied."""
        overrides = self.checked("overrides", values.mapping, as_yaml=True) or {}
        if (seed := self.checked("seed", values.whole(0), as_yaml=True)) is not None:
            overrides["seed"] = seed
        return load_site(load_scenario(self.text["scenario"], overrides))

    def path(self, name: str) -> Path | None:
        """Return a path argument with `~` expanded, or None if it is empty."""
        return self.checked(name, _path)

    def parameter_files(self) -> list[str]:
        """Return the checked `params_file`, if any, as a list."""
        return [path] if (path := self.checked("params_file", _parameter_file)) else []


def description(launch_file: str, start: Callable[[Arguments], list[Any]]) -> LaunchDescription:
    """Declare the launch file's arguments, and then run the actions that `start` makes of them."""
    table = ARGUMENTS[launch_file]

    def actions(context: Any) -> list[Any]:
        return start(Arguments({name: context.launch_configurations[name] for name in table}))

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in table.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=actions)])


def simulation(
    arguments: Arguments, site: Site, others: Iterable[PlannedNode] = (), **mode: bool
) -> list[Any]:
    """Return the nodes that `dkf-seek run` would start, with `others` and, if it is asked for, RViz."""
    check_local_fleet(site)
    files = arguments.parameter_files()
    record, overwrite = arguments.flag("record"), arguments.flag("overwrite")
    arguments.checked("robot", values.one_of(*site.names))
    arguments.checked("map", values.one_of(*MAPS))
    view = []
    if arguments.flag("rviz"):
        require("rviz2", "tf2_ros")
        source = PythonLaunchDescriptionSource(str(share_path("launch/view.launch.py")))
        view = [IncludeLaunchDescription(source, launch_arguments=scenario_parameters(site).items())]
    try:
        out = prepare_folder(arguments.path("out"), site.scenario.origin.name, overwrite)
    except InputError as error:
        problem = str(error).replace("--overwrite", "overwrite:=true").replace("--out", "out:=")
        raise InputError(problem) from None
    seed = site.scenario.seed
    field, *seekers = fleet_plan(site, seed, out.resolve(), scratch_folder(), record=record, **mode)
    return [
        *view,
        _node(field, [], on_exit=ends_the_launch, sigkill_timeout=WRITING_SECONDS, prefix=tether()),
        *(node(planned, files, prefix=tether()) for planned in (*seekers, *others)),
    ]


def node(planned: PlannedNode, parameter_files: list[str], required: bool = False, **options: Any) -> Node:
    """Return the action that starts a node. Its exit ends the launch if it is `required` or had bad input."""

    def on_exit(event: Any, context: Any) -> Any:
        if required or event.returncode == BAD_INPUT:  # starting it again would not help
            return ends_the_launch(event, context)
        if planned.respawn and event.returncode and not context.is_shutdown:
            return TimerAction(period=RESTART_SECONDS, actions=[node(planned, parameter_files, **options)])
        return None

    return _node(planned, parameter_files, on_exit=on_exit, **options)


def tether(signal_name: str = "TERM") -> list[Any]:
    """Return a `prefix` that ends a process with the launch, which leaves its children behind if killed.

    Give the process a name too, or the log calls it after the prefix.
    """
    return [
        shlex.join(parent_death_prefix(signal_name)),
        " ",
        LaunchConfiguration("launch-prefix", default=""),
    ]


def ends_the_launch(event: Any, context: Any) -> Any:
    """Shut the launch down, as an `on_exit` handler. Only an exception makes `ros2 launch` itself fail."""
    must_succeed(event, context)
    return None if context.is_shutdown else Shutdown(reason=f"{event.process_name} has ended")


def must_succeed(event: Any, context: Any) -> None:
    """Raise RunError if the process failed before the shutdown, as an `on_exit` handler."""
    if event.returncode and not context.is_shutdown:
        raise RunError(f"{event.process_name} ended with status {event.returncode}")


def require(*packages: str) -> None:
    """Raise RunError, with the command to install it, if one of the ROS packages is missing."""
    for package in packages:
        try:
            FindPackagePrefix(package).find(package)
        except KeyError:
            deb = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
            raise RunError(f"the package {package} is not installed: sudo apt install {deb}") from None


def scratch_folder() -> Path:
    """Create a temporary folder that lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix="dkf_seek_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _node(planned: PlannedNode, parameter_files: list[str], **options: Any) -> Node:
    # Without its type, launch_ros would read text as YAML: `overrides` as a mapping, `2024` as a number.
    typed = {key: ParameterValue(value, value_type=type(value)) for key, value in planned.parameters.items()}
    name = planned.executable.removesuffix("_node")
    return Node(
        package=PACKAGE,
        executable=planned.executable,
        namespace=f"/{planned.namespace}",
        name=name,
        exec_name=f"{planned.namespace}.{name}".lstrip("."),
        parameters=[*parameter_files, typed],
        output="screen",
        **options,
    )


def _path(written: str) -> Path:
    return Path(written).expanduser()  # the shell leaves a ~ after := alone


def _parameter_file(written: str) -> str:
    """Return the absolute path of a valid ROS parameter file, or raise ValueError.

    launch_ros only warns of a missing file, and a malformed one would end each node in a traceback.
    """
    path = _path(written).resolve()
    if not path.is_file():
        raise ValueError("no such file")
    context = rclpy.Context()
    try:
        context.init(args=["--ros-args", "--params-file", str(path)], initialize_logging=False)
    except RuntimeError as error:
        cause = re.sub(r", at \S+:\d+", "", str(error).rpartition("Error: ")[2])
        raise ValueError(f"is not a ROS parameter file: {cause}") from None
    context.shutdown()
    return str(path)
