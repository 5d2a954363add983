"""A node's start-up before its heavy imports: building the messages, and setting up the process."""

import importlib
import os
import signal
import sys

from dkf_seek_ros.common.errors import FAILED, RunError
from dkf_seek_ros.common.processes import start_with_one_blas_thread
from dkf_seek_ros.ros.launch.domains import node_environment, robot_environment

# Their rclpy gives a callback no MessageInfo, which stops and inputs need.
OLD_DISTROS = ("foxy", "galactic", "humble")


def check_distro() -> None:
    """Refuse a ROS on which a node would crash in the middle of its work. Raises RunError."""
    if (distro := os.environ.get("ROS_DISTRO", "")) in OLD_DISTROS:
        raise RunError(
            f"ROS 2 {distro.capitalize()} is too old: the nodes need Jazzy or later. Run them in a "
            "container with Jazzy, or record a bag and give it to `dkf-seek replay`, which needs no ROS"
        )


def ensure_messages() -> None:
    """Make `dkf_seek_ros.msg` ready in this process, and quick to import in others. Raises RunError."""
    check_distro()
    importlib.import_module("dkf_seek_ros.msg")


def join_robots(domain: int | None = None) -> None:
    """Ready this process to talk to physical robots, in this ROS domain or the environment's."""
    ensure_messages()
    os.environ.update(robot_environment() | ({} if domain is None else {"ROS_DOMAIN_ID": str(domain)}))


def node_main(executable: str) -> int:
    """Run one of our nodes, such as "seeker_node", as this process."""
    try:
        check_distro()
    except RunError as error:
        print(f"{executable}: error: {error}", file=sys.stderr)
        return FAILED
    os.environ.update(node_environment())
    start_with_one_blas_thread()
    # Until the node takes over, Ctrl-C ends it without a traceback from the middle of an import.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return importlib.import_module(f"dkf_seek_ros.ros.{executable.removesuffix('_node')}.node").main()
