"""One robot's readings as lasting evidence."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools, Floats, Ints, Point
from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.leaks.evidence import CALM, Contrasts, Lasting, Samples, direction_of

EDDY_SECONDS = 5.0  # a sensor that stands still gives one independent reading in this time
# "Just upwind", in cells. The sector is wide, since gas need not come exactly with the present wind.
NEAREST, FARTHEST, ON_AXIS = 1.2, 4.0, 0.8
PAIRING_CELLS = 5  # readings are compared within the time that the robot needs for this far,
PAIRING_SECONDS = (8.0, 120.0)  # but within these limits
RISES = (-1.0, 2.0)  # the limits of one contrast, so that no single burst decides
NOISES = 4.0  # standard deviations of the sensor, above which there is gas


@dataclass(eq=False)
class _Seen:
    round: int
    cells: Ints
    places: Floats  # in cells
    heights: Floats
    noise: float
    wind: Point | None
    weight: float
    untested: Bools


class Witness:
    """Makes a robot's `Samples` and `Contrasts`. A round lasts `period` s, and `speed` is in m/s."""

    def __init__(self, grid: Grid, period: float, speed: float, keeps_calm: bool) -> None:
        self._grid, self._period, self._keeps_calm = grid, period, keeps_calm
        self._samples, self._contrasts = Lasting(Samples, grid.size), Lasting(Contrasts, grid.size)
        seconds = float(np.clip(PAIRING_CELLS * grid.resolution / speed, *PAIRING_SECONDS))
        self._window = max(2, round(seconds / period))
        self._tries = self._window // 2, self._window
        self._seen: deque[_Seen] = deque()
        self._waiting: list[_Seen] = []

    def tables(
        self, round: int, cells: Ints, heights: Floats, noise: float, wind: Point | None, elevation: float
    ) -> tuple[Table, Table]:
        """`wind` is None where it gives no direction. A reading's contrast comes some rounds after it."""
        if wind is None and not self._keeps_calm:
            cells, heights = cells[:0], heights[:0]
        weight = min(1.0, self._period / EDDY_SECONDS)
        if len(cells):
            places = (self._grid.centres(cells) - self._grid.origin) / self._grid.resolution
            if not self._seen or not np.array_equal(cells, self._seen[-1].cells):
                weight = 1.0
            self._seen.append(
                _Seen(round, cells, places, heights, noise, wind, weight, np.ones(len(cells), dtype=bool))
            )
            if wind is not None:
                self._waiting.append(self._seen[-1])
        direction, slowness = (CALM, 0.0) if wind is None else (direction_of(wind), 1 / math.hypot(*wind))
        samples = self._samples.table(cells, direction, weight, 0, heights, noise, slowness, elevation)
        self._waiting = [
            one for one in self._waiting if one.untested.any() and round - one.round <= self._window
        ]
        # A verdict should come soon, so a reading is tried twice: early, and when its time is up.
        due = [self._contrast(one, round) for one in self._waiting if round - one.round in self._tries]
        due = [table for table in due if len(table.keys)]
        while self._seen and self._seen[0].round <= round - 2 * self._window:
            self._seen.popleft()
        return samples, due[0] if len(due) == 1 else self._contrasts.merged(
            [(round, one) for one in due], round
        )

    def _contrast(self, seen: _Seen, round: int) -> Table:
        assert seen.wind is not None
        others = [one for one in self._seen if abs(one.round - seen.round) <= self._window]
        x, y = np.divide(seen.wind, math.hypot(*seen.wind))
        away = np.concatenate([one.places for one in others]) - seen.places[:, None]
        upwind, aside = -away @ (x, y), away @ (-y, x)
        distance = np.hypot(upwind, aside)
        in_ring = (distance >= NEAREST) & (distance <= FARTHEST)
        sector = in_ring & (upwind >= np.maximum(NEAREST, 0.8 * np.abs(aside)))
        is_tested = (sector & (np.abs(aside) <= ON_AXIS)).any(axis=1)
        if (sheltered := self._is_sheltered(seen.places, (x, y))).any():
            # Gas that comes round a building comes from the sides.
            sector[sheltered] = (in_ring & (upwind > -0.5))[sheltered]
            left, right = ((sector & (sign * aside > 1)).any(axis=1) for sign in (1, -1))
            is_tested[sheltered] = (left & right)[sheltered]
        is_tested &= seen.untested
        seen.untested &= ~is_tested
        heights = np.concatenate([one.heights for one in others])
        before = np.where(sector, heights, 0.0).max(axis=1)[is_tested]
        here, gas = seen.heights[is_tested], NOISES * seen.noise
        rise = np.log((np.maximum(here, 0) + gas) / (np.maximum(before, 0) + gas)).clip(*RISES)
        cells, age = seen.cells[is_tested], round - seen.round
        return self._contrasts.table(cells, direction_of(seen.wind), seen.weight, age, rise, here < gas)

    def _is_sheltered(self, places: Floats, along: Point) -> Bools:
        grid = self._grid
        if not grid.has_obstacles:
            return np.zeros(len(places), dtype=bool)
        cells = grid.cells_at((places - 2 * np.array(along)) * grid.resolution + grid.origin)
        return (cells >= 0) & ~grid.free.ravel()[cells]
