"""Keeps bad messages away from the estimate, and counts them by cause."""

from __future__ import annotations

import math
import re
from collections import Counter

import numpy as np

from dkf_seek_ros.common.limits import MAX_NAME_LENGTH, MAX_ROBOTS
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.messages import Evidence, Kind, Packet

FUTURE_ROUNDS = 8  # evidence up to this far ahead waits for its round
NAME_HELD_ROUNDS = 3  # a name is its robot's until that has been silent for this long
PACKETS_A_ROUND = 4096  # from one robot
MOST_VALUE = 1e6  # in prior standard deviations from the background
MOST_INFORMATION = 1e18  # times the prior's

_NAME = re.compile(rf"[A-Za-z]\w{{0,{MAX_NAME_LENGTH - 1}}}", re.ASCII)


class Gate:
    def __init__(self, name: str, session: int, site: int, cells: int, prior_std: float) -> None:
        self._name, self._session, self._site = name, session, site
        self._cells, self._prior_std = cells, prior_std
        self._owners: dict[str, tuple[int, int]] = {}  # name: its session, and the round last heard
        self._packets: Counter[str] = Counter()
        self._round = 0
        self.dropped: Counter[str] = Counter()  # by cause
        self.last_dropped: dict[str, tuple[str, int]] = {}  # by cause: the sender and the round

    def begin(self, round: int) -> None:
        self._round = round
        self._packets.clear()
        self._owners = {
            name: owner for name, owner in self._owners.items() if round - owner[1] <= NAME_HELD_ROUNDS
        }

    def admits(self, packet: Packet) -> bool:
        """Checks all but the evidence, which is checked piece by piece once it is known to be new."""
        if cause := self._packet_fault(packet):
            self.drop(cause, packet.sender)
            return False
        self._owners[packet.sender] = packet.session, self._round
        self._packets[packet.sender] += 1
        return True

    def drop(self, cause: str, sender: str) -> None:
        self.dropped[cause] += 1
        self.last_dropped[cause] = (sender if _NAME.fullmatch(sender) else "an invalid name"), self._round

    def _packet_fault(self, packet: Packet) -> str | None:
        if packet.format != messages.FORMAT:
            return "another format version"
        if packet.site != self._site:
            return "another grid or other settings"
        if not _NAME.fullmatch(packet.sender):
            return "an invalid name"
        if packet.round > self._round + FUTURE_ROUNDS:
            return "a round far in the future"
        owner = self._owners.get(packet.sender)
        if packet.sender == self._name or packet.session == self._session:
            return "a duplicate name"
        if owner is not None and owner[0] != packet.session:
            return "a duplicate name"
        if owner is None and len(self._owners) >= MAX_ROBOTS:
            return "too many robots"
        if self._packets[packet.sender] >= PACKETS_A_ROUND:
            return "too many messages"
        if messages.size(packet) > messages.MAX_BYTES:
            return "too long a message"
        if not math.isfinite(packet.stamp):
            return "NaN or infinity"
        return None

    def fault(self, evidence: Evidence) -> str | None:
        cells, y, information = evidence.cells, evidence.y, evidence.information
        if evidence.kind not in (Kind.READINGS, Kind.SUMMARY, Kind.SHARE):
            return "another format version"
        if not _NAME.fullmatch(evidence.origin):
            return "an invalid name"
        if evidence.round > self._round + FUTURE_ROUNDS:
            return "a round far in the future"
        if evidence.round < 0 or evidence.sequence >= 2**31:
            return "an impossible round or number"
        if len(y) != len(cells) or len(information) not in (1, len(cells)):
            return "lengths that disagree"
        if not evidence.part < evidence.parts <= 1 + self._cells // messages.CELLS_WITH_OWN_INFORMATION:
            return "lengths that disagree"
        # With a short name, a packet could hold more than we can pass on under a long one.
        if (
            len(cells) > messages.CELLS_WITH_ONE_INFORMATION
            or len(information) > messages.CELLS_WITH_OWN_INFORMATION
        ):
            return "too long a message"
        if not 0 <= evidence.speed < math.inf:
            return "NaN or infinity" if not math.isfinite(evidence.speed) else "a negative speed"
        if max(evidence.cell, evidence.goal, cells.max(initial=0)) >= self._cells or cells.min(initial=0) < 0:
            return "a cell outside the grid"
        if (cells[1:] <= cells[:-1]).any():
            return "cells repeated or out of order"
        if not (np.isfinite(y).all() and np.isfinite(information).all()):
            return "NaN or infinity"
        if information.min(initial=0) < 0:
            return "negative information"
        if information.max(initial=0) > MOST_INFORMATION / self._prior_std**2:
            return "an implausible value"
        if (np.abs(y) / (MOST_VALUE * self._prior_std) > information).any():
            return "an implausible value"
        return None
