"""What every node's `main` does: load the scenario, spin, and shut down in order."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError, RunError
from dkf_seek_ros.common.processes import interruptions, one_blas_thread
from dkf_seek_ros.formats.yaml_file import parse_yaml
from dkf_seek_ros.ros.parameters import declare
from dkf_seek_ros.scenario import Scenario, load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import Site


def scenario_of(node: Node) -> Scenario:
    """Declare the parameters `scenario` and `overrides`, and load the scenario that they name."""
    source = declare(node, "scenario", "demo", values.text, "A scenario file, or a built-in scenario's name")
    description = "Scenario keys to override, as a YAML mapping: {filter.gamma: 0.95}"
    return load_scenario(source, declare(node, "overrides", "", _overrides, description))


def site_of(node: Node) -> Site:
    """Load the site of the node's scenario."""
    return load_site(scenario_of(node))


def _overrides(text: Any) -> dict[str, Any]:
    return values.mapping(parse_yaml(values.text(text), "overrides")) if text != "" else {}


def run_node(make_node: Callable[[], Node], arguments: list[str] | None = None) -> int:
    """Spin the node until a signal comes or it sets `exit_status`, and return the exit status.

    The node's `close`, if it has one, is called while it can still publish. It may return False to be
    spun and asked again.
    """
    with interruptions() as interrupted, one_blas_thread():
        try:
            _init(arguments)
            return _spin(make_node(), interrupted.is_set)
        except (InputError, RunError) as error:
            print(f"dkf-seek: error: {error}", file=sys.stderr)
            return 2 if isinstance(error, InputError) else 1
        finally:
            rclpy.try_shutdown()


def _init(arguments: list[str] | None) -> None:
    try:
        # Ours are the only signal handlers, so the context lives until the last message has gone out.
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = str(error).partition(", at ")[0]
        raise InputError(f"ROS refuses its arguments or settings: {cause}") from None


def _executor(in_lockstep: bool) -> Any:
    """Return the events executor in lockstep, if rclpy has it, and else the single-threaded one.

    Lockstep is bound by the cost of each message, which the events executor cuts by a third. It is still
    marked experimental, so robots do without it.
    """
    if in_lockstep:
        with suppress(ImportError):
            from rclpy.experimental import EventsExecutor

            return EventsExecutor()
    return SingleThreadedExecutor()


def _spin(node: Node, is_interrupted: Callable[[], bool]) -> int:
    executor = _executor(getattr(node, "in_lockstep", False))
    executor.add_node(node)
    close = getattr(node, "close", lambda: None)
    try:
        try:
            while not is_interrupted() and getattr(node, "exit_status", None) is None:
                executor.spin_once(timeout_sec=0.1)
        except BaseException:
            close()
            raise
        while close() is False:
            executor.spin_once(timeout_sec=0.1)
        return getattr(node, "exit_status", None) or 0
    finally:
        executor.shutdown()
        node.destroy_node()
