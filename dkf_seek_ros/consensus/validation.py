"""Validation that keeps bad messages away from the estimate, and counts them by cause."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from dkf_seek_ros.common.limits import MAX_ROBOTS
from dkf_seek_ros.common.names import ROBOT_NAME
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.channels import Channel, FleetConfig
from dkf_seek_ros.consensus.messages import Evidence, Kind, Packet

FUTURE_ROUNDS = 8  # evidence up to this far ahead waits for its round
NAME_HELD_ROUNDS = 3  # a name is its robot's until that has been silent for this long
MAX_PACKETS_PER_ROUND = 4096  # from one robot


class MessageValidator:
    """Checks every packet and every new piece of evidence that comes to one robot."""

    def __init__(self, name: str, session: int, config: FleetConfig) -> None:
        self._name, self._session, self._config = name, session, config
        self._max_parts = sum(
            1 + channel.layers * channel.size // messages.max_keys(channel.width, False)
            for channel in config.channels
        )
        self._owners: dict[str, tuple[int, int]] = {}  # name: its session, and the round last heard
        self._packets: Counter[str] = Counter()
        self._round = 0
        self.dropped: Counter[str] = Counter()  # by cause
        self.last_dropped: dict[str, tuple[str, int]] = {}  # by cause: the sender and the round

    def begin(self, round: int) -> None:
        """Start a round: reset the rate limit, and release the names of silent robots."""
        self._round = round
        self._packets.clear()
        self._owners = {
            name: owner for name, owner in self._owners.items() if round - owner[1] <= NAME_HELD_ROUNDS
        }

    def admits(self, packet: Packet) -> bool:
        """Return whether a packet is valid. Its evidence is checked later, once it is known to be new."""
        if cause := self._packet_fault(packet):
            self.drop(cause, packet.sender)
            return False
        self._owners[packet.sender] = packet.session, self._round
        self._packets[packet.sender] += 1
        return True

    def drop(self, cause: str, sender: str) -> None:
        """Count a dropped message under its cause."""
        self.dropped[cause] += 1
        self.last_dropped[cause] = sender if ROBOT_NAME.fullmatch(sender) else "an invalid name", self._round

    def _packet_fault(self, packet: Packet) -> str | None:
        if packet.format != messages.FORMAT:
            return "another format version"
        if packet.site != self._config.checksum:
            return "another grid or other settings"
        if not ROBOT_NAME.fullmatch(packet.sender):
            return "an invalid name"
        if packet.round > self._round + FUTURE_ROUNDS:
            return "a round far in the future"
        owner = self._owners.get(packet.sender)
        is_ours = packet.sender == self._name or packet.session == self._session
        if is_ours or (owner is not None and owner[0] != packet.session):
            return "a duplicate name"
        if owner is None and len(self._owners) >= MAX_ROBOTS:
            return "too many robots"
        if self._packets[packet.sender] >= MAX_PACKETS_PER_ROUND:
            return "too many messages"
        if messages.size(packet) > messages.MAX_BYTES:
            return "too long a message"
        if not math.isfinite(packet.stamp):
            return "NaN or infinity"
        return None

    def fault(self, evidence: Evidence) -> str | None:
        """Return why a piece of evidence must be dropped, or None if it is valid."""
        if evidence.kind not in list(Kind) or evidence.channel >= len(self._config.channels):
            return "another format version"
        if not ROBOT_NAME.fullmatch(evidence.origin):
            return "an invalid name"
        if evidence.round > self._round + FUTURE_ROUNDS:
            return "a round far in the future"
        if evidence.round < 0 or evidence.sequence >= 2**31:
            return "an impossible round or number"
        if not evidence.part < evidence.parts <= self._max_parts:
            return "lengths that disagree"
        if not 0 <= evidence.speed < math.inf:
            return "NaN or infinity" if not math.isfinite(evidence.speed) else "a negative speed"
        if max(evidence.cell, evidence.goal) >= self._config.cells:
            return "a cell outside the grid"
        return _table_fault(evidence, self._config.channels[evidence.channel])


def _table_fault(evidence: Evidence, channel: Channel) -> str | None:
    keys, values, weights = evidence.keys, evidence.values, evidence.weights
    if len(values) != len(keys) * channel.width or len(weights) not in (1, len(keys)):
        return "lengths that disagree"
    # With a short name, a packet could hold more than we can pass on under a long one.
    if len(keys) > messages.max_keys(channel.width, len(weights) == 1):
        return "too long a message"
    size = channel.size * (channel.layers if evidence.kind == Kind.SUMMARY else 1)
    if keys.max(initial=0) >= size or keys.min(initial=0) < 0:
        return "a cell outside the grid"
    if (keys[1:] <= keys[:-1]).any():
        return "cells repeated or out of order"
    if not (np.isfinite(values).all() and np.isfinite(weights).all()):
        return "NaN or infinity"
    if weights.min(initial=0) < 0:
        return "negative information"
    return None if channel.is_plausible(evidence) else "an implausible value"
