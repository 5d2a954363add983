"""The arguments of each launch file, and the checks of their values."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.yaml_file import parse_yaml
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import Site

Argument = tuple[str | None, str]  # the default, which is None if it is required, and the description

_SCENARIO = "A scenario file, or a built-in scenario's name"
_OVERRIDES: Argument = ("", "Scenario keys to override, as a YAML mapping: '{filter.gamma: 0.95}'")
_PARAMS_FILE: Argument = ("", "A ROS parameter file for the robots' nodes; see config/parameters.yaml")
_SHOWN_ROBOT: Argument = ("", "Whose maps and sources RViz shows; empty is the first live robot")
_SHOWN_MAP: Argument = ("", "The large map in RViz, such as estimate; empty chooses by the policy")

_SIMULATION: dict[str, Argument] = {
    "overrides": _OVERRIDES,
    "params_file": _PARAMS_FILE,
    "seed": ("", "The random seed; empty is the scenario's"),
    "out": ("", "The output folder; empty makes a new one under runs/"),
    "overwrite": ("false", "Replace an earlier run's results in that folder"),
    "record": ("false", "Also write recording.mcap"),
    "rviz": ("false", "Show the run in RViz"),
    "robot": _SHOWN_ROBOT,
    "map": _SHOWN_MAP,
}

ARGUMENTS: dict[str, dict[str, Argument]] = {
    "sim": {
        "scenario": ("demo", _SCENARIO),
        **_SIMULATION,
        "realtime": ("", "Keep the wall clock's pace; empty is true with RViz, and false without"),
    },
    "gazebo": {
        "scenario": ("gazebo", _SCENARIO),
        **_SIMULATION,
        "headless": ("false", "Run Gazebo's server without its window"),
        "world": ("", "Your own SDF world; empty builds one from the scenario"),
        "model": ("", "Your own robot, as an SDF or URDF file; empty is a small round one"),
    },
    "robot": {
        "scenario": (None, _SCENARIO),
        "name": (None, "This robot's name, which is its ROS namespace"),
        "overrides": _OVERRIDES,
        "params_file": _PARAMS_FILE,
        "follow": ("false", "Also drive to the goals through cmd_vel; leave it false with Nav2"),
        "checkpoint": ("", "A file that keeps the evidence over a restart"),
        "out": ("", "An output folder, which is kept up to date; empty keeps none"),
        "use_sim_time": ("false", "Take the time from /clock"),
    },
    "view": {
        "scenario": (None, _SCENARIO),
        "overrides": _OVERRIDES,
        "robot": _SHOWN_ROBOT,
        "map": _SHOWN_MAP,
        "rviz": ("true", "Start RViz; false only publishes the pictures, for another viewer"),
    },
}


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


def _path(written: str) -> Path:
    return Path(written).expanduser()  # the shell leaves a ~ after := alone


def _parameter_file(written: str) -> str:
    """Return the absolute path of a valid ROS parameter file, or raise ValueError.

    launch_ros only warns of a missing file, and a malformed one would end each node in a traceback.
    """
    import rclpy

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
