"""A node's start-up before its heavy imports: building the messages, and setting up the process."""

import importlib
import os
import signal

from dkf_seek_ros.common.processes import start_with_one_blas_thread
from dkf_seek_ros.ros.launch.domains import robot_environment


def ensure_messages() -> None:
    """Make `dkf_seek_ros.msg` ready in this process, and quick to import in others. Raises RunError."""
    importlib.import_module("dkf_seek_ros.msg")


def join_robots(domain: int | None = None) -> None:
    """Ready this process to talk to physical robots, in this ROS domain or the environment's."""
    ensure_messages()
    os.environ.update(robot_environment() | ({} if domain is None else {"ROS_DOMAIN_ID": str(domain)}))


def node_main(executable: str) -> int:
    """Run one of our nodes, such as "seeker_node", as this process."""
    start_with_one_blas_thread()
    # Until the node takes over, Ctrl-C ends it without a traceback from the middle of an import.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return importlib.import_module(f"dkf_seek_ros.ros.{executable.removesuffix('_node')}.node").main()
