"""Starts a plan's processes, where there is no `ros2 launch`, and leaves none behind."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import count
from pathlib import Path

from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.common.processes import die_with_parent
from dkf_seek_ros.ros.launch.plan import Plan, PlannedNode, Process, Program, Reaction, Role

POLL_SECONDS = 0.02
GRACE_SECONDS = 5.0
MAX_FAILURES = 5  # of a node that is restarted; being killed is not one


def ros_arguments(node: PlannedNode) -> list[str]:
    """Return the command-line arguments that set the node's namespace and parameters."""
    arguments = ["--ros-args", "-r", f"__ns:=/{node.namespace}"]
    for name, value in node.parameters.items():
        arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return arguments


def node_command(executable: str) -> list[str]:
    """Return the command that runs one of our nodes, such as "seeker_node", with this Python."""
    # Without the working folder on its path, as an installed executable starts, but with this very package.
    package = str(Path(__file__).resolve().parents[3])
    code = (
        f"import sys; sys.path[:1] = [] if {package!r} in sys.path[1:] else [{package!r}]; "
        f"from dkf_seek_ros.ros.entry import node_main; sys.exit(node_main({executable!r}))"
    )
    return [sys.executable, "-c", code]


def start(
    command: Sequence[str], environment: Mapping[str, str] | None = None, last_signal: str = "TERM"
) -> subprocess.Popen[bytes]:
    """Start a process in its own session, so that Ctrl-C reaches only us and we can end all in order."""
    return subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=partial(die_with_parent, signal.Signals[f"SIG{last_signal}"]),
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
    plan: Plan, environment: Mapping[str, str], is_joining: Callable[[], bool], interrupted: threading.Event
) -> int:
    """Run a simulation's plan until its field node ends, and return that node's exit status.

    While the fleet `is_joining`, it cannot do without any node. Closing a window sets `interrupted`.
    If a process fails, the field node still writes its results, and RunError is raised.
    """
    running: dict[subprocess.Popen[bytes], Process] = {}
    failures: Counter[str] = Counter()
    setups_done = count(1)

    def begin(processes: Iterable[Process]) -> None:
        for process in processes:
            variables = {**environment, **plan.environment}
            if isinstance(process, Program):
                command, variables = process.command, variables | process.environment
            else:
                command = [*node_command(process.executable), *ros_arguments(process)]
            running[start(command, variables, process.last_signal)] = process

    def react(process: Process, status: int) -> str | None:
        """Deal with a process that has ended. Return the problem, if that fails the run."""
        reaction, was_killed = process.role.reaction(status), status == -signal.SIGKILL
        if is_joining():
            if not was_killed:
                return f"{process.name} ended while starting, with status {status}"
            reaction = Reaction.RESTART
        failures[process.name] += not was_killed
        if reaction is Reaction.FAIL:
            return f"{process.name} ended with status {status}"
        if reaction is Reaction.END:
            interrupted.set()
        elif reaction is Reaction.RESTART and failures[process.name] <= MAX_FAILURES:
            begin([process])
        elif process.role is Role.SETUP:
            begin(plan.due(next(setups_done)))
        return None

    try:
        begin(plan.due(0))
        field, problem = next(iter(running)), None
        while field.poll() is None and not interrupted.is_set() and not problem:
            time.sleep(POLL_SECONDS)
            if ended := next((one for one in running if one is not field and one.poll() is not None), None):
                problem = react(running.pop(ended), ended.returncode)
        field.terminate()
        field.wait()
        if problem:
            raise RunError(problem)
        return field.returncode
    finally:
        stop(running)
