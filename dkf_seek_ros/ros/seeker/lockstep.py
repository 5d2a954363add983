"""A seeker's rounds in lockstep: the simulator starts each, and the robots end it among themselves.

In every exchange each robot sends at least one packet, and waits for all of the others'. The round
ends with an exchange in which all were empty. The simulated radio then decides which packets the
seeker gets, exactly as in `sim`. Empty packets stand for the passing of time, and are not counted.
"""

from __future__ import annotations

import os
import signal
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.consensus.messages import Packet, label
from dkf_seek_ros.consensus.topology import Receiver
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.seeker.outputs import SeekerOutputs
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.seeker.session import Decision, Session

MAX_OPERATOR_PACKETS = 400


class LockstepRounds:
    """Runs a round for each step of `period` seconds that the field node sends.

    `start` makes a session, given how often the robot has been restarted.
    """

    def __init__(
        self,
        node: Node,
        name: str,
        outputs: SeekerOutputs,
        radio: Receiver,
        start: Callable[[int], Session],
        period: float,
    ) -> None:
        self._name, self._outputs, self._radio, self._start = name, outputs, radio, start
        self._period = period
        self._restarts, self.session = 0, start(0)
        self.decision: Decision | None = None
        self._step: Any = None  # while its round is under way
        self._round, self._exchange = -1, 0
        self._has_sent = False
        self._inbox: defaultdict[tuple[int, int], dict[str, list[Any]]] = defaultdict(dict)
        self._from_operators: deque[Packet] = deque(maxlen=MAX_OPERATOR_PACKETS)
        self._packets = node.create_publisher(msg.Packet, qos.PACKET_TOPIC, qos.LOCKSTEP_PACKETS_OUT)
        self._requested_maps = node.create_publisher(msg.Estimate, "lockstep/maps", qos.LOCKSTEP)
        self._ready = node.create_publisher(msg.Ready, qos.READY_TOPIC, qos.LATCHED)
        node.create_subscription(msg.Packet, qos.PACKET_TOPIC, self._on_packet, qos.LOCKSTEP_PACKETS_IN)
        node.create_subscription(msg.Step, "lockstep/step", self._on_step, qos.LOCKSTEP)
        steady_timer(node, 1.0, self._announce_ready)
        self._announce_ready()

    def _announce_ready(self) -> None:
        self._ready.publish(msg.Ready(name=self._name, process_id=os.getpid()))

    def _on_step(self, step: Any) -> None:
        if step.process_id != os.getpid():
            return
        if step.crash:
            os.kill(os.getpid(), signal.SIGKILL)
        elif step.finish:
            self._requested_maps.publish(self._outputs.estimate(self.session.seeker, with_findings=True))
        elif step.hurry:
            if self._step is not None:
                self._deliver()
                self._conclude()
        else:
            self._begin(step)

    def _begin(self, step: Any) -> None:
        if step.life != self._restarts:
            self._restarts, self.session = step.life, self._start(step.life)
        self._step, self._round, self._exchange = step, step.round, 0
        for stale in [key for key in self._inbox if key[0] < step.round]:
            del self._inbox[stale]
        readings = conversions.readings_of(step.readings, step.wind, step.round * self._period)
        self.session.begin(step.round, (step.x, step.y), readings)
        while self._from_operators:
            self.session.consensus.receive(self._from_operators.popleft())
        self._send()
        self._advance()

    def _on_packet(self, message: Any) -> None:
        if is_operator(message.sender):  # it keeps no step, so its packets enter the next round
            with suppress(conversions.MalformedPacket):
                self._from_operators.append(conversions.packet_of(message))
            return
        if message.sender == self._name or message.round < self._round:
            return
        if self._round < 0:  # waiting to be restarted, while the others go on
            for stale in [key for key in self._inbox if key[0] < message.round - 1]:
                del self._inbox[stale]
        self._inbox[message.round, message.exchange].setdefault(message.sender, []).append(message)
        self._advance()

    def _send(self) -> None:
        packets, consensus = self.session.outbox(), self.session.consensus
        self._has_sent = bool(packets)
        empty = Packet(self._name, consensus.session, self._round, consensus.config.checksum)
        for packet in label(packets or [empty], self._exchange):
            self._packets.publish(conversions.packet_message(packet))

    def _advance(self) -> None:
        while self._step is not None:
            received = self._inbox[self._round, self._exchange]
            others = (name for name in self._step.live if name != self._name)
            if not all(name in received and not received[name][-1].remaining for name in others):
                return
            if self._deliver():
                self._exchange += 1
                self._send()
            else:
                self._conclude()

    def _deliver(self) -> bool:
        """Pass this exchange's packets through the radio. Return whether any robot sent one."""
        step, received = self._step, self._inbox.pop((self._round, self._exchange), {})
        messages = (message for name in step.live for message in received.get(name, ()))
        sent = [conversions.packet_of(one) for one in messages if one.evidence or one.status or one.orders]
        if not sent and not self._has_sent:
            return False
        positions = dict(zip(step.live, zip(step.live_x, step.live_y, strict=True), strict=True))
        for packet in self._radio.exchange(sent, self._round, positions):
            self.session.consensus.receive(packet)
        return True

    def _conclude(self) -> None:
        step, self._step = self._step, None
        self.decision = self.session.conclude()
        self._outputs.publish(self.session.seeker, self.decision)
        if step.send_maps:
            self._requested_maps.publish(self._outputs.estimate(self.session.seeker, step.send_leaks))
