"""The simulated radio of one robot: whom it hears, what it loses, and how late the rest arrives."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.consensus.messages import Packet
from dkf_seek_ros.consensus.topology import TopologyFilter
from dkf_seek_ros.scenario.schema import NetworkSection


class Radio:
    """A receiver with the faults of a scenario's `network`. A round lasts `period` seconds."""

    def __init__(
        self, name: str, names: Sequence[str], network: NetworkSection, period: float, seed: int
    ) -> None:
        self._name, self._network, self._seed = name, network, seed
        self._topology = TopologyFilter(name, names, network.topology)
        self._partitions = [event for event in network.events if event.partition is not None]
        self._rounds_late = math.floor(network.delay / period + 1e-9)
        # A delay shorter than a round limits the exchanges that fit into it.
        self._hops = math.floor(period / network.delay + 1e-9) if network.delay > 1e-9 * period else math.inf
        self._in_flight: list[tuple[int, Packet]] = []

    def hears(self, packet: Packet, step: int, positions: Mapping[str, Point]) -> bool:
        """Return whether the packet gets through the topology, the partitions and the random loss.

        Loss follows from the seed and the packet's labels, so that `sim` and `run` lose the same packets.
        """
        if (sender := packet.sender) == self._name:
            return True  # these come from another robot of the same name, and the validator counts them
        if is_operator(sender):
            return True  # it has no place in the simulated world
        if not (self._topology.links(sender) and self._is_in_range(sender, positions)):
            return False
        for event in self._partitions:
            if event.step <= step < (event.until or math.inf) and any(
                (self._name in group) != (sender in group) for group in event.partition or ()
            ):
                return False
        if not self._network.loss:
            return True
        label = f"{self._seed} {self._name} {sender} {packet.round} {packet.exchange} {packet.remaining}"
        chance = int.from_bytes(hashlib.blake2b(label.encode(), digest_size=6).digest(), "little") / 2**48
        return chance >= self._network.loss

    def exchange(self, sent: Iterable[Packet], step: int, positions: Mapping[str, Point]) -> list[Packet]:
        """Queue the packets sent in this exchange, and return those, earlier ones too, that arrive in it."""
        for packet in sent:
            if self.hears(packet, step, positions):
                late = self._rounds_late or int(packet.exchange >= self._hops)
                self._in_flight.append((step + late, packet))
        arrived = [packet for due, packet in self._in_flight if due <= step]
        self._in_flight = [entry for entry in self._in_flight if entry[0] > step]
        return arrived

    def _is_in_range(self, sender: str, positions: Mapping[str, Point]) -> bool:
        topology = self._network.topology
        if not isinstance(topology, dict):
            return True
        if self._name not in positions or sender not in positions:
            return False
        return math.dist(positions[self._name], positions[sender]) <= topology["range"] * (1 + 1e-9)
