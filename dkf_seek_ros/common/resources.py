"""Finds the top-level config/, launch/ and msg/ wherever the package is installed, and ROS's own folders."""

import os
from pathlib import Path

from dkf_seek_ros.common.errors import RunError

PACKAGE = "dkf_seek_ros"


def sourced_prefixes() -> list[str]:
    """Return the install prefixes of the ROS workspaces that this environment has sourced."""
    return [prefix for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix]


def share_path(name: str) -> Path:
    """Return the path of `name`, such as "config" or "msg/Report.msg", which need not exist."""
    here = Path(__file__).resolve().parents[1]
    pip_install, checkout = here / "share", here.parent
    colcon_installs = (prefix / "share" / PACKAGE for prefix in here.parents)
    for root in (pip_install, checkout, *colcon_installs):
        if (root / "package.xml").is_file() and (root / "msg").is_dir():
            return root / name
    raise RunError(f"{here} is installed without its config and msg folders; install it again")
