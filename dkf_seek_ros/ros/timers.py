"""Timers on the steady clock, which runs on while /clock stands and when the wall clock jumps."""

from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

POLL_SECONDS = 0.25


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Any:
    """Call back every `period` seconds, and return the timer."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def on_new_subscriber(node: Node, publisher: Any, callback: Callable[[], None]) -> None:
    """Call back one poll after the publisher gains a subscriber, whose side of the match is then done."""
    counts = [0, 0]  # at the last two polls

    def poll() -> None:
        if counts[1] > counts[0]:
            callback()
        counts[:] = counts[1], publisher.get_subscription_count()

    steady_timer(node, POLL_SECONDS, poll)
