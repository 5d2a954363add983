"""The operator's stop, which outlasts a restart of a node or a robot, and reaches robots that start later."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool

from dkf_seek_ros import msg
from dkf_seek_ros.common.files import write_text
from dkf_seek_ros.ros.qos import LATCHED, QUEUED
from dkf_seek_ros.ros.state_files import state_file
from dkf_seek_ros.ros.timers import steady_timer

FORMAT = 1
LISTEN_SECONDS = 2.0  # after the first pose, for a stop to arrive
REORDER_WINDOW_NS = 5 * 10**9  # by which another node's relayed state may come before the message itself
LATCHED_QUEUE = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def is_in_startup_wait(first_pose_at: float) -> bool:
    """Return whether a stop may still be on its way. Only a first pose shows that messages reach the node."""
    return time.monotonic() - first_pose_at < LISTEN_SECONDS


class StopListener:
    """Monitors `stop` and `/fleet/stop`, and calls `on_stop` as soon as either turns true."""

    def __init__(self, node: Node, scenario: Path, on_stop: Callable[[], None]) -> None:
        self._topics = [_StopTopic(node, topic, scenario, on_stop) for topic in ("stop", "/fleet/stop")]

    @property
    def reason(self) -> str | None:
        """Return why the robot must stand still, or None if it is not stopped."""
        stopped = [stop.topic for stop in self._topics if stop.is_stopped]
        return f"stopped by {stopped[0]}, until it says false" if stopped else None


class _StopTopic:
    """One stop topic's state: a last-writer-wins register that every node relays and saves to disk."""

    def __init__(self, node: Node, topic: str, scenario: Path, on_stop: Callable[[], None]) -> None:
        self._node, self._on_stop = node, on_stop
        self.topic: str = node.create_subscription(Bool, topic, self._on_command, QUEUED).topic_name
        self._file = state_file(node, "stop", self.topic, scenario)
        self.is_stopped, self._since = self._load()
        self._relayed = self._since
        self._publisher = node.create_publisher(msg.Stop, f"{topic}_state", LATCHED)
        node.create_subscription(msg.Stop, f"{topic}_state", self._on_peer_state, LATCHED_QUEUE)
        self._poll = steady_timer(node, 0.25, self._check_qos)
        if self._since:
            self._publisher.publish(msg.Stop(stopped=self.is_stopped, since=self._since))

    def _on_command(self, message: Any, info: Any) -> None:
        """Apply a command, even from a clock that is behind, except a release that a later stop overtook."""
        sent = info.get("source_timestamp") or time.time_ns()
        if message.data or not 0 <= self._since - sent < REORDER_WINDOW_NS:
            is_known = message.data == self.is_stopped and sent <= self._since
            self._set(message.data, self._since if is_known else max(sent, self._since + 1))

    def _on_latched(self, message: Any, info: Any) -> None:
        self._set(message.data, info.get("source_timestamp") or 1)

    def _on_peer_state(self, message: Any) -> None:
        self._set(message.stopped, min(message.since, 2**62))

    def _set(self, is_stopped: bool, since: int) -> None:
        """Adopt a state that is newer, or as new and a stop. `since` is in nanoseconds after 1970."""
        if (since, is_stopped) <= (self._since, self.is_stopped):
            return
        has_changed, self.is_stopped, self._since = is_stopped != self.is_stopped, is_stopped, since
        if has_changed and is_stopped:
            self._on_stop()
        if has_changed or since - self._relayed > 2 * REORDER_WINDOW_NS:  # a stop is often sent over and over
            self._relayed = since
            self._publisher.publish(msg.Stop(stopped=is_stopped, since=since))
            self._save()

    def _check_qos(self) -> None:
        """Subscribe as transient-local once such a publisher exists. ROS would warn of it with any other."""
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        if any(info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for info in publishers):
            self._node.create_subscription(Bool, self.topic, self._on_latched, LATCHED_QUEUE)
            self._poll.cancel()

    def _load(self) -> tuple[bool, int]:
        """Return the saved state and its timestamp. A file that cannot be read counts as a stop."""
        if self._file is None or not os.path.exists(self._file):
            return False, 0
        try:
            saved = json.loads(self._file.read_text(encoding="utf-8"))
            return bool(saved["stopped"]), min(max(int(saved["since"]), 1), 2**62)
        except (OSError, ValueError, LookupError, TypeError) as error:
            self._node.get_logger().warning(f"{self._file} cannot be read, and counts as a stop: {error}")
            return True, 1

    def _save(self) -> None:
        if self._file is None:
            return
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            saved = {"format": FORMAT, "stopped": self.is_stopped, "since": self._since}
            write_text(self._file, json.dumps(saved))
        except OSError as error:
            problem = f"{self.topic} will not outlast a restart: {self._file}: {error.strerror}"
            self._node.get_logger().warning(problem, throttle_duration_sec=60)
