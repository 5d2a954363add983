"""Consensus for a replay, in which every robot has all the evidence at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus.channels import FleetConfig
from dkf_seek_ros.consensus.flooding import FloodingConsensus
from dkf_seek_ros.consensus.messages import Evidence, Table


class Retraction(NamedTuple):
    """A robot's evidence that it took back, from the `first` round to the `last`, and what replaces it."""

    robot: str
    first: int
    last: int
    restated: dict[int, list[Evidence]]  # by round


@dataclass
class PerfectNetwork:
    """Holds the present round's evidence. It keeps no older, so a retraction is only noted."""

    evidence: list[Evidence] = field(default_factory=list)
    retractions: list[Retraction] = field(default_factory=list)


class ReplayConsensus(FloodingConsensus):
    """One robot's end of a `PerfectNetwork`. It sends no packets, and keeps no ledger."""

    def __init__(self, network: PerfectNetwork, name: str, session: int, config: FleetConfig) -> None:
        super().__init__(name, session, config)
        self._network = network

    def begin(self, round: int, position: Point | None) -> None:
        self.round = round

    def share(self, tables: Sequence[Table], cell: int, goal: int, speed: float) -> None:
        self._network.evidence += self._pieces(self.round, tables)

    def retract(self, since: int, restated: Mapping[int, Sequence[Table]] | None = None) -> None:
        anew = {round: self._pieces(round, tables) for round, tables in (restated or {}).items()}
        self._network.retractions.append(Retraction(self.name, since, self.round - bool(anew), anew))

    def collect(self) -> list[Evidence]:
        return self._network.evidence

    def _pieces(self, round: int, tables: Sequence[Table]) -> list[Evidence]:
        return [
            Evidence(self.name, self.session, round, keys, sums[:, :-1].ravel(), sums[:, -1], channel)
            for channel, (keys, sums) in enumerate(tables)
            if len(keys)
        ]
