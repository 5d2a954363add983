"""Building this package with colcon, and running things in the result.

By hand: `python test/support/workspace.py WORKSPACE`, then `source WORKSPACE/install/setup.bash`
with the venv active.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


def copy_of_checkout(target):
    """The sources without what was built from them."""
    litter = (".*", "__pycache__", "*.egg-info", "build", "dist", "install", "log", "runs")
    return shutil.copytree(CHECKOUT, target, ignore=shutil.ignore_patterns(*litter), dirs_exist_ok=True)


def ros_environment():
    """As after sourcing ROS, which is the venv where ROS came from wheels."""
    environment = dict(os.environ)
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
        environment.setdefault(name, sys.prefix)
    return environment


def colcon_build(workspace, *options):
    """Build what is under workspace/src into workspace/install."""
    command = [sys.executable, "-m", "colcon", "build", *options]
    done = subprocess.run(command, cwd=workspace, env=ros_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def sourced(workspace):
    """The environment after `source install/setup.bash`."""
    command = ["bash", "-c", "source install/setup.bash && env -0"]
    listing = subprocess.check_output(command, cwd=workspace, env=ros_environment(), text=True)
    return dict(entry.split("=", 1) for entry in listing.split("\0") if entry)


if __name__ == "__main__":
    copy_of_checkout(Path(sys.argv[1], "src", "dkf_seek_ros"))
    colcon_build(sys.argv[1], *sys.argv[2:])
