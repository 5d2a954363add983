"""A subscription to a robot's own driver, which corrects timestamps and reports the topic's problems."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.stamps import ClockOffsetEstimator

# Best effort matches every publisher. The queue holds what arrives while the filter is busy.
QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
TYPE_CHECK_PERIOD = 0.5  # seconds between checks of the publishers' message type
PROBLEM_SECONDS = 5.0  # how long a problem counts as present, and how often it is logged


def node_time(node: Node) -> float:
    """Return the time on the node's clock, in seconds."""
    return float(node.get_clock().now().nanoseconds * 1e-9)


def _type_name(kind: type) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def own_topics(node: Node, kind: type) -> set[str]:
    """Return the topics of this type in the node's namespace."""
    name, own = _type_name(kind), f"{node.get_namespace().rstrip('/')}/"
    topics = {topic for topic, types in node.get_topic_names_and_types() if name in types}
    return {topic for topic in topics if topic.startswith(own)}


class MonitoredSubscription:
    """A subscription that knows whether it is fresh: its last usable message is within `timeout` seconds."""

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        timeout: float,
        receive: Callable[[Any, float], None],
        other_kinds: Iterable[type] = (),
    ) -> None:
        """Subscribe, and pass each message to `receive`, with its arrival time on the node's clock.

        If the topic turns out to have one of the `other_kinds` of message, it is read as that.
        """
        self._node, self._receive, self._timeout = node, receive, timeout
        self.kind, self.type_name = kind, _type_name(kind)
        self._kinds = {_type_name(other): other for other in other_kinds}
        self._stamps = ClockOffsetEstimator()
        self._warned_of_clock = False
        self._problem, self._problem_at, self._logged_at = "", 0.0, -PROBLEM_SECONDS
        self._simulated = node.get_parameter("use_sim_time").value
        self.last: float | None = None  # the time of the last usable message, in seconds
        self._subscription = node.create_subscription(kind, topic, self._on_message, QOS)
        self.topic: str = self._subscription.topic_name
        if self._kinds:
            steady_timer(node, TYPE_CHECK_PERIOD, self._check_publishers)

    @property
    def age(self) -> float | None:
        """Return the seconds since the last usable message less its usual latency, or None if none came."""
        # A clock that was set back makes the last message stale too.
        return None if self.last is None else abs(node_time(self._node) - self.last - self._stamps.latency)

    @property
    def is_fresh(self) -> bool:
        return (age := self.age) is not None and age <= self._timeout

    @property
    def clock_offset(self) -> float:
        """The seconds by which the node's clock is ahead of the stamps."""
        return self._stamps.offset

    def measured_at(self, stamp: float, arrival: float) -> float:
        """Return when a message was measured, in seconds on the node's clock. Warn once of a clock offset."""
        measured_at = self._stamps.measured_at(stamp, arrival)
        # Simulated time stands at 0 until the first /clock message.
        if self._stamps.clock_is_off and arrival > 0 and not self._warned_of_clock:
            self._warned_of_clock = True
            offset = self._stamps.offset
            self._node.get_logger().warning(
                f"{self.topic}: its stamps are {abs(offset):.1f} s {'behind' if offset > 0 else 'ahead of'} "
                "this node's clock, so they are shifted by that. Check the clocks and use_sim_time"
            )
        return measured_at

    def refuse(self, cause: str) -> None:
        """Record why a message could not be used, and log it at a limited rate."""
        self._problem, self._problem_at = f"{self.topic}: {cause}", time.monotonic()
        if self._problem_at - self._logged_at >= PROBLEM_SECONDS:
            self._logged_at = self._problem_at
            self._node.get_logger().error(self._problem)

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Catch a BadReading in the block, and record it as a problem."""
        try:
            yield
        except BadReading as error:
            self.refuse(str(error))

    def problems(self) -> list[str]:
        """Return the topic's current problem, if any, as a list."""
        self._check_publishers()
        present = self._problem and time.monotonic() - self._problem_at < PROBLEM_SECONDS
        return [self._problem] if present else []

    def _check_publishers(self) -> None:
        """Switch to the publishers' message type, or report the mismatch, which ROS does not."""
        if self.is_fresh:
            return
        ours = self.type_name
        theirs = {publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(self.topic)}
        if ours not in theirs and (known := theirs & self._kinds.keys()):
            self._node.destroy_subscription(self._subscription)
            self.kind, self.type_name = self._kinds[min(known)], min(known)
            self._subscription = self._node.create_subscription(self.kind, self.topic, self._on_message, QOS)
        elif theirs and ours not in theirs:
            self.refuse(
                f"is published as {min(theirs)}, but read as {ours}: set pose.type, sensor.type or wind.type"
            )

    def _on_message(self, message: Any, info: Any) -> None:
        """Pass a message on with its arrival time, which excludes its wait in the queue."""
        received = 0 if self._simulated else info.get("received_timestamp")
        queued = max(time.time_ns() - received, 0) * 1e-9 if received else 0.0
        self._receive(message, node_time(self._node) - queued)
