"""The network's topology: which robots may hear each other."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.consensus.messages import Packet


class Receiver(Protocol):
    """Stands between the topic, on which every packet arrives, and one robot's consensus."""

    def exchange(self, sent: Iterable[Packet], step: int, positions: Mapping[str, Point]) -> list[Packet]:
        """Return the packets that arrive now, of all that the others sent in this exchange and before."""


class TopologyFilter:
    """Imposes a line or a ring on a physical robot, whose radio has faults and a range of its own."""

    def __init__(self, name: str, names: Sequence[str], topology: object) -> None:
        self._name, self._names, self._topology = name, names, topology

    def links(self, sender: str) -> bool:
        """Return whether the topology lets this robot hear `sender`."""
        # A packet under our own name is from a duplicate, which the validator must see and count.
        if sender == self._name or is_operator(sender) or self._topology not in ("line", "ring"):
            return True
        if self._name not in self._names or sender not in self._names:
            return False
        apart = abs(self._names.index(self._name) - self._names.index(sender))
        return apart == 1 or (self._topology == "ring" and apart == len(self._names) - 1)

    def exchange(self, sent: Iterable[Packet], step: int, positions: Mapping[str, Point]) -> list[Packet]:
        return [packet for packet in sent if self.links(packet.sender)]
