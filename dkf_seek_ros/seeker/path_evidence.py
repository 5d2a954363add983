"""The robots' paths, with what they read on the way, for the output folder of a node that joins late."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.consensus.channels import Channel, MergeResult, of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.sensor_pipeline import Observation

PATHS = 10  # the channel
ROUND, X, Y, GOAL, READING, WIND_X, WIND_Y = range(7)  # the columns; the goal is a cell
UNKNOWN = -1e30  # for NaN, which no evidence may hold
MAX_POINTS = 1024  # of a session's summary
BATCH_POINTS = 10


@dataclass(frozen=True)
class PathChannel(Channel):
    """Carries points of a path in order. A summary keeps every second, fourth, … and the highest reading."""

    cells: int
    size: ClassVar[int] = MAX_POINTS + 1
    width: ClassVar[int] = 7
    is_revocable: ClassVar[bool] = False

    def table(self, points: Floats) -> Table:
        return Table(np.arange(len(points)), np.column_stack([points, np.ones(len(points))]))

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return self._thinned([piece.values.reshape(-1, self.width) for piece in evidence])

    def merge(self, held: Table, offered: Table) -> MergeResult:
        total = self._thinned([held.columns[:, :-1], offered.columns[:, :-1]])
        return MergeResult(total, offered, np.array_equal(total.columns, offered.columns))

    def is_plausible(self, evidence: Evidence) -> bool:
        rounds, goals = evidence.values[ROUND :: self.width], evidence.values[GOAL :: self.width]
        return bool(((rounds >= 0) & (rounds <= evidence.round) & (goals >= 0) & (goals < self.cells)).all())

    def _thinned(self, parts: list[Floats]) -> Table:
        points = np.vstack([np.zeros((0, self.width)), *parts])
        points, stride = points[points[:, ROUND].argsort(kind="stable")], 1
        while len(firsts := np.unique(points[:, ROUND] // stride, return_index=True)[1]) > MAX_POINTS:
            stride *= 2
        kept = points[firsts]
        if len(kept):
            kept[:, READING] = np.maximum.reduceat(points[:, READING], firsts)
        return self.table(kept)


class PathEvidence(EvidenceHandler):
    """Shares about one point a second of this robot's path. A round lasts `period` s."""

    def __init__(self, cells: int, period: float) -> None:
        self._channel, self._stride = PathChannel(cells), max(1, round(1 / period))
        self.channels = {PATHS: self._channel}
        self._unsent: list[list[float]] = []
        # Gets a robot's name and its points, with NaN for what is not known. Some may come twice.
        self.listener: Callable[[str, Floats], None] | None = None

    def add(self, round: int, position: Point, goal: int, reading: float, wind: Point | None) -> None:
        """Add a round's position in metres, goal cell, highest reading or NaN, and wind in m/s."""
        reading = reading if math.isfinite(reading) else UNKNOWN
        if self._unsent and round - self._unsent[-1][ROUND] < self._stride:
            self._unsent[-1][READING] = max(self._unsent[-1][READING], reading)
        else:
            self._unsent.append([round, *position, goal, reading, *(wind or (UNKNOWN, UNKNOWN))])

    def encode(self, observation: Observation, belief: Belief) -> dict[int, Table]:
        if len(self._unsent) <= BATCH_POINTS:
            return {}
        points, self._unsent = self._unsent[:-1], self._unsent[-1:]
        return {PATHS: self._channel.table(np.array(points))}

    def receive(self, round: int, evidence: Sequence[Evidence]) -> None:
        if self.listener is not None:
            for piece in of_channel(PATHS, evidence):
                points = piece.values.reshape(-1, PathChannel.width)
                self.listener(piece.origin, np.where(points == UNKNOWN, np.nan, points))
