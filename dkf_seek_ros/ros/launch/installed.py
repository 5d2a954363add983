"""Finds the other projects' programs that a run needs: Gazebo, a bridge to it, and RViz."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.common.resources import sourced_prefixes
from dkf_seek_ros.simulation.gazebo import relay

OLDEST_GAZEBO = 8  # Harmonic's gz-sim
PROBE_SECONDS = 60
INSTALL_GAZEBO = (
    "With ROS on Ubuntu: sudo apt install ros-$ROS_DISTRO-ros-gz. "
    "In a checkout, `make demo-gazebo` installs it from conda-forge"
)


@dataclass(frozen=True)
class Gazebo:
    """The path of `gz`, with either those of ros_gz's `parameter_bridge` and `create`, or a Python."""

    gz: str
    ros_gz: tuple[str, str] | None
    python: str = ""  # one that has Gazebo's transport, for our own bridge


def find_gazebo() -> Gazebo:
    """Return the Gazebo on PATH, with ros_gz if that is installed. Raises RunError if it cannot be used."""
    if not (gz := shutil.which("gz")):
        raise RunError(f"Gazebo is not installed: there is no `gz` command. {INSTALL_GAZEBO}")
    major = _output([gz, "sim", "--versions"]).partition(".")[0]
    if not major.isdecimal() or int(major) < OLDEST_GAZEBO:
        raise RunError(f"`{gz} sim --versions` names no Gazebo Harmonic or later. {INSTALL_GAZEBO}")
    bridge, create = _executable("ros_gz_bridge", "parameter_bridge"), _executable("ros_gz_sim", "create")
    if bridge and create:
        return Gazebo(gz, (bridge, create))
    for python in dict.fromkeys((str(Path(gz).with_name("python3")), sys.executable, "/usr/bin/python3")):
        if _output([python, relay.__file__, "check"]) == relay.READY:
            return Gazebo(gz, None, python)
    raise RunError(
        f"{gz} has no bridge to ROS. Install ros-$ROS_DISTRO-ros-gz, or Gazebo's Python transport: "
        "python3-gz-transport13 for Harmonic, or python3-gz-transport14 for Ionic"
    )


def required_executable(package: str, name: str) -> str:
    """Return the path of a ROS package's executable, or raise RunError with the command to install it."""
    if path := _executable(package, name):
        return path
    deb = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
    raise RunError(f"the package {package} is not installed: sudo apt install {deb}")


def program_environment() -> dict[str, str]:
    """Return the variables that keep the libraries of ROS's wheels from programs built against others."""
    if sys.prefix == sys.base_prefix or sys.prefix in sourced_prefixes():
        return {}
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    others = [folder for folder in folders if not Path(folder).is_relative_to(sys.prefix)]
    return {} if others == folders else {"LD_LIBRARY_PATH": os.pathsep.join(others)}


def _executable(package: str, name: str) -> str | None:
    folders = (str(Path(prefix, "lib", package)) for prefix in sourced_prefixes())
    return shutil.which(name, path=os.pathsep.join(folders))


def _output(command: list[str]) -> str:
    """Return what the command prints, or nothing if it cannot run."""
    environment = os.environ | program_environment()
    try:
        done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=PROBE_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.strip()


if __name__ == "__main__":
    try:
        find_gazebo()
    except RunError as failure:
        sys.exit(str(failure).removesuffix(INSTALL_GAZEBO))
