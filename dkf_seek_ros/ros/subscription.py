"""One topic from a robot's own drivers: when its messages were measured, and what is wrong with them."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.stamps import ClockOffsetEstimator

# Best effort matches every publisher. The queue holds what arrives while the filter is busy.
QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
LOOKING_PERIOD = 0.5
PROBLEM_SECONDS = 5.0  # how long a problem counts as present, and how often it is logged


def seconds(node: Node) -> float:
    return float(node.get_clock().now().nanoseconds * 1e-9)


def _type_name(kind: type) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


class MonitoredSubscription:
    """A subscription that knows whether it is fresh: younger than `timeout` seconds."""

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        timeout: float,
        receive: Callable[[Any, float], None],
        other_kinds: Iterable[type] = (),
    ) -> None:
        """`receive` gets each message, and the time of its arrival on the node's clock.

        If the topic turns out to have one of the `other_kinds`, it is read as that.
        """
        self._node, self._receive, self._timeout = node, receive, timeout
        self.kind, self.type_name = kind, _type_name(kind)
        self._kinds = {_type_name(one): one for one in other_kinds}
        self._stamps = ClockOffsetEstimator(tolerance=timeout / 2)
        self._told_of_clock = False
        self._problem, self._problem_at, self._logged_at = "", 0.0, -PROBLEM_SECONDS
        self._simulated = node.get_parameter("use_sim_time").value
        self.last: float | None = None  # the moment of the last message that was of use
        self._subscription = node.create_subscription(kind, topic, self._arrive, QOS)
        self.topic: str = self._subscription.topic_name
        if self._kinds:
            node.create_timer(
                LOOKING_PERIOD, self._check_publishers, clock=Clock(clock_type=ClockType.STEADY_TIME)
            )

    @property
    def age(self) -> float | None:
        # A clock that was set back makes the last message stale too.
        return None if self.last is None else abs(seconds(self._node) - self.last)

    @property
    def is_fresh(self) -> bool:
        return (age := self.age) is not None and age <= self._timeout

    def moment(self, stamp: float, arrival: float) -> float:
        moment = self._stamps.moment(stamp, arrival)
        # Simulated time stands at 0 until the first /clock message.
        if self._stamps.clock_is_off and arrival > 0 and not self._told_of_clock:
            self._told_of_clock = True
            offset = self._stamps.offset
            self._node.get_logger().warning(
                f"{self.topic}: its stamps are {abs(offset):.1f} s {'behind' if offset > 0 else 'ahead of'} "
                "this node's clock, so they are shifted by that. Check the clocks and use_sim_time"
            )
        return moment

    def refuse(self, cause: str) -> None:
        """Note that a message could not be used."""
        self._problem, self._problem_at = f"{self.topic}: {cause}", time.monotonic()
        if self._problem_at - self._logged_at >= PROBLEM_SECONDS:
            self._logged_at = self._problem_at
            self._node.get_logger().error(self._problem)

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """A BadReading ends the block, and is noted."""
        try:
            yield
        except BadReading as error:
            self.refuse(str(error))

    def problems(self) -> list[str]:
        self._check_publishers()
        present = self._problem and time.monotonic() - self._problem_at < PROBLEM_SECONDS
        return [self._problem] if present else []

    def _check_publishers(self) -> None:
        """ROS is silent when a topic is published with another type."""
        if self.is_fresh:
            return
        ours = self.type_name
        theirs = {publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(self.topic)}
        if ours not in theirs and (known := theirs & self._kinds.keys()):
            self._node.destroy_subscription(self._subscription)
            self.kind, self.type_name = self._kinds[min(known)], min(known)
            self._subscription = self._node.create_subscription(self.kind, self.topic, self._arrive, QOS)
        elif theirs and ours not in theirs:
            self.refuse(
                f"is published as {min(theirs)}, but read as {ours}: set pose.type, sensor.type or wind.type"
            )

    def _arrive(self, message: Any, info: Any) -> None:
        received = 0 if self._simulated else info.get("received_timestamp")
        queued = max(time.time_ns() - received, 0) * 1e-9 if received else 0.0
        self._receive(message, seconds(self._node) - queued)
