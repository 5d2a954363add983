"""What the ROS tests share. Importing this needs no ROS."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
PATIENCE = 120.0  # seconds; only a failing test waits this long


class Process(subprocess.Popen):
    """A child in a process group of its own, whose output can be read at any time."""

    def __init__(self, command, log, stdin=subprocess.DEVNULL, **options):
        self.log, self._last_output = log, None
        with log.open("wb") as output:
            super().__init__(
                [str(word) for word in command],
                stdin=stdin,
                stdout=output,
                stderr=output,
                start_new_session=True,
                # A shell's background job ignores Ctrl-C, and would pass that on.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                **options,
            )

    def output(self):
        """Return the standard output and error so far."""
        return self._last_output if self._last_output is not None else self.log.read_text(errors="replace")

    def end(self):
        """Send Ctrl-C, and then kill whatever is left of the process group."""
        with suppress(subprocess.TimeoutExpired):
            self.send_signal(signal.SIGINT)
            self.wait(15)
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self.wait()
        self._last_output = self.output()


@contextmanager
def started(command, **options):
    """Run a command for the length of the block. pytest shows its output if the test fails."""
    with tempfile.TemporaryDirectory() as folder:
        process = Process(command, Path(folder, "output"), **options)
        try:
            yield process
        finally:
            process.end()
            print(f"--- {' '.join(process.args)}\n{process.output()}")


def dkf_seek(*arguments):
    """Return the command line of `dkf-seek`."""
    program = "from dkf_seek_ros.cli.main import main; raise SystemExit(main())"
    return [sys.executable, "-c", program, *arguments]


def node_command(executable, namespace=None, parameters=None):
    """Return the command line of one of our nodes, such as "follower_node"."""
    module = f"dkf_seek_ros.ros.{executable.removesuffix('_node')}.node"
    command = [sys.executable, "-m", module, "--ros-args"]
    if namespace:
        command += ["-r", f"__ns:=/{namespace}"]
    for name, value in (parameters or {}).items():
        command += ["-p", f"{name}:={value}"]
    return command


@contextmanager
def ros_node(name="tester", namespace="", parameters=None):
    """Yield a node in this process, with a context and an executor of its own."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.parameter import Parameter

    context = rclpy.Context()
    context.init(args=[])
    overrides = [Parameter(key, value=value) for key, value in (parameters or {}).items()]
    node = rclpy.create_node(name, namespace=namespace, context=context, parameter_overrides=overrides)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        yield node
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()


def spin_until(node, condition, what="the condition", timeout=PATIENCE, alive=()):
    """Spin a node from `ros_node` until `condition()` is true, and return its value.

    Fails at the timeout, or as soon as one of the processes in `alive` has ended.
    """
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        for process in alive:
            assert process.poll() is None, f"a process ended while waiting for {what}:\n{process.output()}"
        node.executor.spin_once(timeout_sec=0.05)
    return value


def spin_for(node, seconds):
    end = time.monotonic() + seconds
    spin_until(node, lambda: time.monotonic() >= end, timeout=seconds + PATIENCE)


def wait_until(condition, alive=()):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert all(process.poll() is None for process in alive) and time.monotonic() < deadline
        time.sleep(0.01)


def children_of(process):
    return [
        int(word) for word in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    ]


def is_running(process_id):
    try:
        return Path(f"/proc/{process_id}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False
