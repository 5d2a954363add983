"""A seeker's rounds by the clock, on a physical robot or in Gazebo. No round waits past its deadline."""

from __future__ import annotations

import math
import secrets
import time
from collections.abc import Callable, Container
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.consensus.messages import FORMAT, Packet, label
from dkf_seek_ros.consensus.topology import Receiver
from dkf_seek_ros.consensus.validation import FUTURE_ROUNDS
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.seeker.inputs import RobotInputs
from dkf_seek_ros.seeker.clock import RoundClock
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision, Session

DEADLINE = 0.5  # of a round; what comes later enters the next
EXCHANGES_PER_ROUND = 12
MIN_TICK_SECONDS, MAX_TICK_SECONDS = 0.005, 0.25


class ClockedRounds:
    """Runs a round every `period` seconds, with room for `more_exchanges` than flooding needs."""

    def __init__(
        self,
        node: Node,
        inputs: RobotInputs,
        on_decision: Callable[[Seeker, Decision | None], None],
        radio: Receiver,
        start: Callable[[int], Session],
        names: Container[str],
        period: float,
        more_exchanges: int,
    ) -> None:
        self._node, self.inputs, self._on_decision = node, inputs, on_decision
        self._radio, self._start, self._names = radio, start, names
        self._is_physical = not node.get_parameter("use_sim_time").value
        self.clock = RoundClock(period)
        self.session = start(secrets.randbits(64))
        self.decision: Decision | None = None
        self.skipped_rounds = 0
        self._past_sessions: set[int] = set()
        self._positions: dict[str, Point] = {}
        self._round: int | None = None
        self._exchange = 0
        self._is_concluded = True
        self._packets = node.create_publisher(msg.Packet, qos.PACKET_TOPIC, qos.PACKETS)
        node.create_subscription(msg.Packet, qos.PACKET_TOPIC, self._on_packet, qos.PACKETS)
        ticks = EXCHANGES_PER_ROUND + more_exchanges
        self._tick = min(max(period / ticks, MIN_TICK_SECONDS), MAX_TICK_SECONDS, period / 4)
        steady = Clock(clock_type=ClockType.STEADY_TIME) if self._is_physical else None
        node.create_timer(self._tick, self._on_tick, clock=steady)

    def now(self) -> float:
        """Return the node's time in seconds, and let the round clock check it for jumps."""
        wall = self._node.get_clock().now().nanoseconds / 1e9
        if self._is_physical:
            self.clock.tick(wall, time.monotonic())
        return wall

    def _on_tick(self) -> None:
        rounds = self.clock.rounds(self.now())
        if self._begin_if_due(rounds):
            return
        into = rounds - math.floor(rounds)
        if self._exchange == 1 and into * self.clock.period < self._tick:
            return  # the neighbours' first packets are still on their way
        self._deliver([])
        self._send()
        if not self._is_concluded and (into >= DEADLINE or self.session.consensus.has_everything):
            self._conclude()

    def _begin_if_due(self, rounds: float) -> bool:
        """Begin a new round if it is time, and return whether it was."""
        round = math.floor(rounds)
        if self._round is not None and round < self._round - FUTURE_ROUNDS:
            self._node.get_logger().warning(
                "the clock went far back: starting afresh, with the neighbours' evidence"
            )
            self._past_sessions = {self.session.consensus.session}
            self.session, self._round, self._is_concluded = self._start(secrets.randbits(64)), None, True
        if self._round is not None and round <= self._round:
            return False
        if not self._is_concluded:
            self._send()
            self._conclude()
        self.skipped_rounds += 0 if self._round is None else round - self._round - 1
        self._round, self._exchange, self._is_concluded = round, 0, False
        position = self.inputs.position()
        if position is not None:
            self._positions[self.session.seeker.name] = position
        self.session.begin(round, position, self.inputs.take())
        self._send()
        return True

    def _send(self) -> None:
        for packet in label(self.session.outbox(), min(self._exchange, 2**16 - 1)):
            packet.stamp = self.now() + self.clock.offset
            self._packets.publish(conversions.packet_message(packet))
        self._exchange += 1

    def _conclude(self) -> None:
        self._is_concluded = True
        self.decision = self.session.conclude()
        self._on_decision(self.session.seeker, self.decision)

    def _on_packet(self, message: Any) -> None:
        consensus = self.session.consensus
        if message.session == consensus.session or message.session in self._past_sessions:
            return
        try:
            packet = conversions.packet_of(message)
        except conversions.MalformedPacket as fault:
            consensus.validator.drop(str(fault), message.sender)
            return
        now = self.now()
        if (packet.format, packet.site) == (FORMAT, consensus.config.checksum):
            if self._is_physical and not is_operator(packet.sender):
                self.clock.align(packet.sender, packet.stamp, now)
            if packet.status and packet.sender in self._names and packet.sender != consensus.name:
                self._positions[packet.sender] = packet.status[0].x, packet.status[0].y
        self._begin_if_due(self.clock.rounds(now))  # so that the neighbour counts as heard in the right round
        self._deliver([packet])

    def _deliver(self, sent: list[Packet]) -> None:
        consensus = self.session.consensus
        for packet in self._radio.exchange(sent, consensus.round, self._positions):
            consensus.receive(packet)
