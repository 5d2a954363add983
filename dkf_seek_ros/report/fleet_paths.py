"""The robots' paths as one node has heard of them, in any order."""

from __future__ import annotations

import math
from array import array
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats

MAX_SKIPPED_ROUNDS = 1000  # a longer gap between two of this node's rounds is a clock that jumped
MAX_EARLIER_ROUNDS = 100_000  # before this node's first
JOINED_SECONDS, JOINED_SHARE = 15.0, 1 / 400  # of the run; over a longer gap in its path a robot was down
WIDTH = 8


class PathArrays(NamedTuple):
    """One robot's path, with a row for each step, and NaN for what is not known."""

    positions: Floats
    goals: Floats
    readings: Floats
    winds: Floats


class FleetPaths:
    """Keeps points of round, x, y, the goal's x and y, reading, and the wind's x and y, in SI units."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._points: dict[str, array[float]] = {}
        self._earliest = -math.inf  # of the rounds that are kept
        self.first = self.last = -1  # rounds

    @property
    def steps(self) -> int:
        return self.last - self.first + 1 if self._points else 0

    @property
    def names(self) -> list[str]:
        return list(self._points)

    def begin(self, round: int) -> None:
        """Note this node's round. If its clock has jumped, the points so far move with it."""
        if self.last < 0:
            self._earliest = round - MAX_EARLIER_ROUNDS
        elif not 0 <= round - self.last <= MAX_SKIPPED_ROUNDS:
            shift, self._earliest = round - self.last - 1, round
            self.first += shift
            for points in self._points.values():
                np.frombuffer(points)[::WIDTH] += shift
        self.last = round

    def add(self, name: str, points: Floats) -> None:
        points = points[(points[:, 0] >= self._earliest) & (points[:, 0] <= self.last)]
        if len(points):
            self.first = int(min(points[:, 0].min(), self.first if self._points else math.inf))
            self._points.setdefault(name, array("d")).frombytes(points.astype(float).tobytes())

    def arrays(self, name: str, latest: Floats | None, is_joined: bool) -> PathArrays:
        """Return a path that ends on the `latest` point. With `is_joined`, lines fill its short gaps."""
        points = np.array(self._points[name]).reshape(-1, WIDTH)
        # Of two points in one round, the first to come is kept, since a summary repeats them less exactly.
        points = points[np.unique(points[:, 0], return_index=True)[1]]
        self._points[name] = array("d", points.tobytes())
        if latest is not None and points[-1, 0] < latest[0] <= self.last:
            points = np.vstack([points, latest])
        steps, rows = (points[:, 0] - self.first).astype(int), np.full((self.steps, WIDTH - 1), np.nan)
        rows[steps] = points[:, 1:]
        if is_joined and len(steps) > 1:
            between = np.setdiff1d(np.arange(steps[0], steps[-1]), steps)
            before = np.searchsorted(steps, between) - 1
            is_short = np.diff(steps)[before] <= max(JOINED_SECONDS / self._period, JOINED_SHARE * self.steps)
            between, before = between[is_short], before[is_short]
            rows[between, 2:4] = points[before, 3:5]
            for axis in (0, 1):
                rows[between, axis] = np.interp(between, steps, points[:, 1 + axis])
        return PathArrays(rows[:, :2], rows[:, 2:4], rows[:, 4], rows[:, 5:])
