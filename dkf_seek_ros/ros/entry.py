"""A node's start-up before its heavy imports: building the messages, and setting up the process."""

import importlib
import signal

from dkf_seek_ros.common.processes import start_with_one_blas_thread


def ensure_messages() -> None:
    """Make `dkf_seek_ros.msg` ready in this process, and quick to import in others. Raises RunError."""
    importlib.import_module("dkf_seek_ros.msg")


def node_main(executable: str) -> int:
    """Run one of our nodes, such as "seeker_node", as this process."""
    start_with_one_blas_thread()
    # Until the node takes over, Ctrl-C ends it without a traceback from the middle of an import.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return importlib.import_module(f"dkf_seek_ros.ros.{executable.removesuffix('_node')}.node").main()
