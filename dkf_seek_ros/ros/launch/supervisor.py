"""Starts planned nodes as processes, where there is no `ros2 launch`, and leaves none behind."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.common.processes import die_with_parent
from dkf_seek_ros.ros.launch.plan import PlannedNode

POLL_SECONDS = 0.02
GRACE_SECONDS = 5.0
MAX_FAILURES = 5  # of a seeker that an event will need again; being killed is not one


def ros_arguments(node: PlannedNode) -> list[str]:
    """Return the command-line arguments that set the node's namespace and parameters."""
    arguments = ["--ros-args", "-r", f"__ns:=/{node.namespace}"]
    for name, value in node.parameters.items():
        arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return arguments


def start(
    executable: str, arguments: list[str], environment: Mapping[str, str] | None = None
) -> subprocess.Popen[bytes]:
    """Start a node in its own session, so that Ctrl-C reaches only us and we can end the nodes in order."""
    # Without the working folder on its path, as an installed executable starts, but with this very package.
    package = str(Path(__file__).resolve().parents[3])
    code = (
        f"import sys; sys.path[:1] = [] if {package!r} in sys.path[1:] else [{package!r}]; "
        f"from dkf_seek_ros.ros.entry import node_main; sys.exit(node_main({executable!r}))"
    )
    return subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=die_with_parent,
    )


def stop(processes: Iterable[subprocess.Popen[bytes]]) -> None:
    """Terminate the processes, and kill those that are still there after GRACE_SECONDS."""
    running = [process for process in processes if process.poll() is None]
    for process in running:
        process.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    for process in running:
        try:
            process.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def supervise(
    plan: list[PlannedNode], environment: Mapping[str, str], started: Path, interrupted: threading.Event
) -> int:
    """Run the plan until the field node ends, and return its exit status.

    The field node writes the file `started` once all the seekers have joined.
    """
    processes: list[subprocess.Popen[bytes]] = []
    try:
        processes.extend(start(node.executable, ros_arguments(node), environment) for node in plan)
        failures = [0] * len(plan)
        field, is_stopping = processes[0], False
        while field.poll() is None:
            time.sleep(POLL_SECONDS)
            if interrupted.is_set() and not is_stopping:
                is_stopping = True
                field.terminate()
            for index, node in enumerate(plan[1:], 1):
                status = processes[index].poll()
                if status is None or is_stopping:
                    continue
                should_respawn = node.respawn if started.exists() else status == -signal.SIGKILL
                if should_respawn and (status == -signal.SIGKILL or failures[index] < MAX_FAILURES):
                    failures[index] += status != -signal.SIGKILL
                    processes[index] = start(node.executable, ros_arguments(node), environment)
                elif not started.exists():
                    problem = f"the seeker of {node.namespace} ended while starting, with status {status}"
                    raise RunError(problem)
        return field.returncode
    finally:
        stop(processes)
