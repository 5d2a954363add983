"""What robots tell each other of their troubles, and of the places that they have found blocked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dkf_seek_ros.consensus.channels import Channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.health.faults import Fault, FaultCause
from dkf_seek_ros.planning.navigation_map import NavigationMap

REPEAT_ROUNDS = 10  # for newcomers, and for those who were away
FRESH_ROUNDS = 5  # for which a trouble counts as present after its last notice
MAX_COUNT = 2**31


@dataclass(frozen=True)
class StatusChannel(Channel):
    """The keys are the cells, with the rounds for which each is closed, and then the causes. None is kept."""

    cells: int
    width: ClassVar[int] = 4  # a `Fault` but for its cause

    @property
    def size(self) -> int:
        return self.cells + len(FaultCause)

    def table(self, round: int, closed: Mapping[int, int], troubles: Iterable[Fault]) -> Table:
        rows = {cell: (1.0, max(0, until - round), 0.0, 0.0) for cell, until in closed.items()}
        rows |= {self.cells + one.cause: one[1:] for one in troubles}
        keys = sorted(rows)
        return Table(np.array(keys, dtype=int), np.reshape([(*rows[key], 1.0) for key in keys], (-1, 5)))

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return self.table(round, {}, ())

    def is_plausible(self, evidence: Evidence) -> bool:
        counts = evidence.values[1 :: self.width]
        return bool(((counts >= 0) & (counts < MAX_COUNT)).all())


class FleetStatus:
    """The fleet's notices as one robot has heard them, its own included."""

    def __init__(self, terrain: NavigationMap) -> None:
        self.channel, self._terrain = StatusChannel(terrain.mapped.grid.size), terrain
        self._troubles: dict[tuple[str, FaultCause], tuple[int, Fault]] = {}  # with the round of the notice
        self._told: dict[int, int] = {}  # by cell, the round of its last notice
        self._posted: list[Fault] = []
        self._round = 0

    def post(
        self, round: int, changes: Mapping[int, int], closed: Mapping[int, int], troubles: list[Fault]
    ) -> Table:
        """This robot's notices: what is new or present in every round, and all else now and then."""
        is_repeat = round % REPEAT_ROUNDS == 0
        due = [one for one in troubles if is_repeat or one.is_present or one not in self._posted]
        self._posted = troubles
        return self.channel.table(round, {**(closed if is_repeat else {}), **changes}, due)

    def hear(self, round: int, pieces: Iterable[Evidence]) -> None:
        self._round, cells = round, self.channel.cells
        for piece in sorted(pieces, key=lambda one: (one.round, one.origin, one.sequence)):
            rows = piece.values.reshape(-1, StatusChannel.width).tolist()
            for key, (is_present, count, *values) in zip(piece.keys.tolist(), rows, strict=True):
                if key >= cells:
                    one = Fault(FaultCause(key - cells), bool(is_present), int(count), *values)
                    if piece.round >= self._troubles.get((piece.origin, one.cause), (0,))[0]:
                        self._troubles[piece.origin, one.cause] = piece.round, one
                elif piece.round >= self._told.get(key, 0):
                    self._told[key] = piece.round
                    self._terrain.close(key, piece.round + int(count))
        self._terrain.begin(round)

    def troubles(self) -> list[tuple[str, Fault]]:
        """Each with its robot's name."""
        return [(name, one) for (name, _), (_, one) in sorted(self._troubles.items()) if one.times]

    def out_of_work(self) -> set[str]:
        """The robots that nobody should count on to cover a place."""
        return {
            name
            for (name, cause), (round, one) in self._troubles.items()
            if self._round - round < FRESH_ROUNDS
            and (one.sets_aside or (cause == FaultCause.IMMOBILE and one.is_present))
        }
