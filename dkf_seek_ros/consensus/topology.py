"""Who may hear whom."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus.messages import Packet


class Receiver(Protocol):
    """Stands between the topic, on which every packet arrives, and one robot's consensus."""

    def exchange(self, sent: Iterable[Packet], step: int, positions: Mapping[str, Point]) -> list[Packet]:
        """Of all that the others sent in this exchange and before, what arrives now."""


class TopologyFilter:
    """Imposes a line or a ring on a physical robot, whose radio has faults and a range of its own."""

    def __init__(self, name: str, names: Sequence[str], topology: object) -> None:
        self._name, self._names, self._topology = name, names, topology

    def links(self, sender: str) -> bool:
        # Only a namesake's packets come under our own name, and the gate counts them.
        if sender == self._name or self._topology not in ("line", "ring"):
            return True
        if self._name not in self._names or sender not in self._names:
            return False
        apart = abs(self._names.index(self._name) - self._names.index(sender))
        return apart == 1 or (self._topology == "ring" and apart == len(self._names) - 1)

    def exchange(self, sent: Iterable[Packet], step: int, positions: Mapping[str, Point]) -> list[Packet]:
        return [packet for packet in sent if self.links(packet.sender)]
