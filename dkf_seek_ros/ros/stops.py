"""A stop that holds: over a node's restart, a robot's, and for robots that start later."""

from __future__ import annotations

import json
import os
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool

from dkf_seek_ros import msg
from dkf_seek_ros.common.files import write_text
from dkf_seek_ros.common.resources import PACKAGE
from dkf_seek_ros.ros.qos import LATCHED, QUEUED

FORMAT = 1
LISTENING = 2.0  # seconds
OVERTAKING = 5 * 10**9  # nanoseconds by which another node's word may come before the message itself
REMEMBERED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def is_listening(first_pose_at: float) -> bool:
    """Whether a node may not yet have heard of a stop. Only a first pose shows that messages reach it."""
    return time.monotonic() - first_pose_at < LISTENING


class StopListener:
    """Obeys `stop` and `/fleet/stop`. `on_stop` is called at once when either comes to say true."""

    def __init__(self, node: Node, scenario: Path, on_stop: Callable[[], None]) -> None:
        self._switches = [_StopTopic(node, topic, scenario, on_stop) for topic in ("stop", "/fleet/stop")]

    @property
    def reason(self) -> str | None:
        stopped = (f"stopped by {one.topic}, until it says false" for one in self._switches if one.is_stopped)
        return next(stopped, None)


class _StopTopic:
    """One topic. Every node passes on the latest word that it knows, and keeps it on disk."""

    def __init__(self, node: Node, topic: str, scenario: Path, on_stop: Callable[[], None]) -> None:
        self._node, self._on_stop = node, on_stop
        self.topic: str = node.create_subscription(Bool, topic, self._hear, QUEUED).topic_name
        self._file = None if node.get_parameter("use_sim_time").value else _file(node, self.topic, scenario)
        self.is_stopped, self._since = self._recall()
        self._told = self._since
        self._publisher = node.create_publisher(msg.Stop, f"{topic}_state", LATCHED)
        node.create_subscription(msg.Stop, f"{topic}_state", self._hear_peer, REMEMBERED)
        self._looking = node.create_timer(0.25, self._look, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if self._since:
            self._publisher.publish(msg.Stop(stopped=self.is_stopped, since=self._since))

    def _hear(self, message: Any, info: Any) -> None:
        """It wins even if its sender's clock is behind, but for a release that a later stop has overtaken."""
        sent = info.get("source_timestamp") or time.time_ns()
        if message.data or not 0 <= self._since - sent < OVERTAKING:
            is_known = message.data == self.is_stopped and sent <= self._since
            self._set(message.data, self._since if is_known else max(sent, self._since + 1))

    def _hear_remembered(self, message: Any, info: Any) -> None:
        self._set(message.data, info.get("source_timestamp") or 1)

    def _hear_peer(self, message: Any) -> None:
        self._set(message.stopped, min(message.since, 2**62))

    def _set(self, is_stopped: bool, since: int) -> None:
        if (since, is_stopped) <= (self._since, self.is_stopped):
            return
        has_changed, self.is_stopped, self._since = is_stopped != self.is_stopped, is_stopped, since
        if has_changed and is_stopped:
            self._on_stop()
        if has_changed or since - self._told > 2 * OVERTAKING:  # a stop is often sent over and over
            self._told = since
            self._publisher.publish(msg.Stop(stopped=is_stopped, since=since))
            self._keep()

    def _look(self) -> None:
        """Only for a publisher that remembers: to any other, ROS would complain of this subscription."""
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        if any(one.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for one in publishers):
            self._node.create_subscription(Bool, self.topic, self._hear_remembered, REMEMBERED)
            self._looking.cancel()

    def _recall(self) -> tuple[bool, int]:
        if self._file is None or not os.path.exists(self._file):
            return False, 0
        try:
            kept = json.loads(self._file.read_text(encoding="utf-8"))
            return bool(kept["stopped"]), min(max(int(kept["since"]), 1), 2**62)
        except (OSError, ValueError, LookupError, TypeError) as error:
            self._node.get_logger().warning(f"{self._file} cannot be read, and counts as a stop: {error}")
            return True, 1

    def _keep(self) -> None:
        if self._file is None:
            return
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            kept = {"format": FORMAT, "stopped": self.is_stopped, "since": self._since}
            write_text(self._file, json.dumps(kept))
        except OSError as error:
            problem = f"{self.topic} will not outlast a restart: {self._file}: {error.strerror}"
            self._node.get_logger().warning(problem, throttle_duration_sec=60)


def _file(node: Node, topic: str, scenario: Path) -> Path:
    """One for each robot, site and ROS domain, so that a stop does not reach into another search."""
    folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / PACKAGE
    whose = repr((node.get_namespace(), topic, str(scenario.resolve()), node.context.get_domain_id()))
    return folder / f"stop-{zlib.crc32(whose.encode()):08x}.json"
