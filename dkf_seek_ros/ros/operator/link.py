"""Joins the robots' consensus with no pose and no sensor, in the rounds that the robots are in."""

from __future__ import annotations

import os
import secrets
import statistics
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.common.names import OPERATOR, ROBOT_NAME, is_operator
from dkf_seek_ros.common.worker import Worker
from dkf_seek_ros.consensus.messages import FORMAT, Packet, label
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.launch.domains import likely_causes
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.scenario.assembly import make_seeker
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Session
from dkf_seek_ros.sensing.readings import Readings

TICK_SECONDS = 0.05
MAX_WAITING_PACKETS = 20_000
SILENT_SECONDS = 5.0  # or as many rounds, after which a robot's clock no longer counts


class OperatorLink:
    """Calls `on_round` at the end of each round. It needs no clock that agrees with the robots'."""

    def __init__(self, node: Node, site: Site, on_round: Callable[[Seeker], None]) -> None:
        name, session = OPERATOR + secrets.token_hex(4), secrets.randbits(64)
        self.seeker = make_seeker(site, name, session, on_clock=True, worker=Worker(has_thread=True))
        self._session, self._on_round = Session(self.seeker), on_round
        self._patience = SILENT_SECONDS * max(1.0, site.scenario.step_period)
        self._inbox: deque[Packet] = deque(maxlen=MAX_WAITING_PACKETS)
        self._heard: dict[str, tuple[int, float]] = {}  # each robot's last round, and the steady time of it
        self._stranger: str | None = None  # a robot with another scenario or release
        self.round: int | None = None
        self._publisher = node.create_publisher(msg.Packet, qos.PACKET_TOPIC, qos.OPERATOR_PACKETS)
        node.create_subscription(msg.Packet, qos.PACKET_TOPIC, self._on_packet, qos.PACKETS)
        steady_timer(node, TICK_SECONDS, self._tick)

    def audible(self) -> dict[str, int]:
        """Return the last round of each robot that is heard directly."""
        now = time.monotonic()
        return {name: round for name, (round, at) in self._heard.items() if now - at < self._patience}

    def silence(self) -> str:
        """Say why no robot may be heard."""
        if self._stranger:
            return (
                f"{self._stranger} runs another scenario or release: give the same file and --set as it has"
            )
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        return f"no robot is heard in ROS domain {domain}. Check {likely_causes()}"

    def conclude(self) -> None:
        """Give the seeker all the evidence that has come."""
        if self.round is not None:
            self._session.conclude()

    def _on_packet(self, message: Any) -> None:
        if is_operator(message.sender) or not ROBOT_NAME.fullmatch(message.sender):
            return
        if (message.format, message.site) != (FORMAT, self.seeker.consensus.config.checksum):
            self._stranger = message.sender
            return
        try:
            self._inbox.append(conversions.packet_of(message))
        except conversions.MalformedPacket as fault:
            self.seeker.consensus.validator.drop(str(fault), message.sender)
        else:
            self._heard[message.sender] = message.round, time.monotonic()

    def _tick(self) -> None:
        if not (rounds := self.audible().values()):
            return
        # The median, so that one robot's wrong clock does not count.
        if (round := statistics.median_low(rounds)) > (-1 if self.round is None else self.round):
            if self.round is not None:
                self.conclude()
                self._on_round(self.seeker)
            self.round = round
            self._session.begin(round, None, Readings(np.zeros((0, 2)), np.zeros(0)))
        if self.round is not None:
            while self._inbox:
                self.seeker.consensus.receive(self._inbox.popleft())
            for packet in label(self._session.outbox(), 0):
                self._publisher.publish(conversions.packet_message(packet))
