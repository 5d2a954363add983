"""One robot's readings as lasting evidence."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools, Floats, Ints, Point
from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.leaks.evidence import CALM, BinnedChannel, Contrasts, Samples, direction_of
from dkf_seek_ros.leaks.wind import carrying

EDDY_SECONDS = 5.0  # a sensor that stands still gives one independent reading in this time
# "Just upwind", in cells. The sector is wide, since gas need not come exactly with the present wind.
NEAREST, FARTHEST, ON_AXIS = 1.2, 4.0, 0.8
SHELTER = (-2, -1, 1, 2)  # cells downwind, at which a wall turns the air aside
PAIRING_CELLS = 5  # readings are compared within the time that the robot needs for this far,
PAIRING_SECONDS = (8.0, 120.0)  # but within these limits
RISES = (-1.0, 2.0)  # the limits of one contrast, so that no single burst decides
NOISES = 4.0  # standard deviations of the sensor, above which there is gas
_RING = np.array(
    [(x, y) for x in range(-4, 5) for y in range(-4, 5) if NEAREST <= math.hypot(x, y) <= FARTHEST]
)


@dataclass(eq=False)
class _Seen:
    round: int
    cells: Ints
    enhancements: Floats
    noise: float
    wind: Point | None
    weight: float
    untested: Bools


class ObservationEncoder:
    """Makes a robot's `Samples` and `Contrasts`. A round lasts `period` s, and `speed` is in m/s."""

    def __init__(
        self, grid: Grid, flow: PotentialFlow, period: float, speed: float, keeps_calm: bool
    ) -> None:
        self._grid, self._period, self._keeps_calm = grid, period, keeps_calm
        self._flow = flow
        self._samples, self._contrasts = (
            BinnedChannel(Samples, grid.size),
            BinnedChannel(Contrasts, grid.size),
        )
        seconds = float(np.clip(PAIRING_CELLS * grid.resolution / speed, *PAIRING_SECONDS))
        self._window = max(2, round(seconds / period))
        self._tries = self._window // 2, self._window
        self._seen: deque[_Seen] = deque()
        self._nothing = self._samples.merged([], 0), self._contrasts.merged([], 0)

    def tables(
        self, round: int, cells: Ints, enhancements: Floats, noise: float, wind: Point | None, height: float
    ) -> tuple[Table, Table]:
        """`wind` is None where it is not known. A reading's contrast comes some rounds after it."""
        is_calm = carrying(wind) is None
        samples, contrasts = self._nothing
        while self._seen and self._seen[0].round < round - 2 * self._window:
            self._seen.popleft()
        if len(cells) and (self._keeps_calm or not is_calm):
            has_moved = not self._seen or not np.array_equal(cells, self._seen[-1].cells)
            weight = 1.0 if has_moved else min(1.0, self._period / EDDY_SECONDS)
            direction, slowness, local = CALM, float(wind is not None), None
            if wind is not None and not is_calm:
                direction, slowness = direction_of(wind), 1 / math.hypot(*wind)
                local = self._flow.bent(wind, cells[len(cells) // 2])
            self._seen.append(
                _Seen(round, cells, enhancements, noise, local, weight, np.full(len(cells), not is_calm))
            )
            samples = self._samples.table(cells, direction, weight, 0, enhancements, noise, slowness, height)
        # A verdict should come soon, so a reading is tried twice: early, and when its time is up.
        due = [one for one in self._seen if round - one.round in self._tries and one.untested.any()]
        if due and len({cell for one in self._seen for cell in one.cells[:2].tolist()}) == 1:
            return samples, contrasts  # a sensor that stands has read nothing upwind of itself
        if tables := [(round, table) for one in due if len((table := self._contrast(one, round)).keys)]:
            contrasts = tables[0][1] if len(tables) == 1 else self._contrasts.merged(tables, round)
        return samples, contrasts

    def forget(self) -> None:
        """The readings that still wait for their contrast were bad."""
        self._seen.clear()

    def _contrast(self, seen: _Seen, round: int) -> Table:
        assert seen.wind is not None
        x, y = np.divide(seen.wind, math.hypot(*seen.wind))
        upwind, aside = -_RING @ (x, y), _RING @ (-y, x)
        around = self._highest_around(seen)
        was_read = around > -np.inf
        sector = np.tile(upwind >= np.maximum(NEAREST, 0.8 * np.abs(aside)), (len(seen.cells), 1))
        is_tested = (sector & was_read & (np.abs(aside) <= ON_AXIS)).any(axis=1)
        if (sheltered := self._is_sheltered(seen.cells, (x, y))).any():
            # Before and behind a wall, gas comes from the sides.
            sector[sheltered] = upwind > -0.5
            left, right = ((sector & was_read & (sign * aside > 1)).any(axis=1) for sign in (1, -1))
            is_tested[sheltered] = (left & right)[sheltered]
        is_tested &= seen.untested
        seen.untested &= ~is_tested
        before = np.where(sector, around, 0.0).max(axis=1, initial=0.0)[is_tested]
        here, gas = seen.enhancements[is_tested], NOISES * seen.noise
        rise = np.log((np.maximum(here, 0) + gas) / (before + gas)).clip(*RISES)
        cells, age = seen.cells[is_tested], round - seen.round
        return self._contrasts.table(cells, direction_of(seen.wind), seen.weight, age, rise, here < gas)

    def _highest_around(self, seen: _Seen) -> Floats:
        """[reading, place in the ring]: the most that was read there at nearly the same time, or −∞."""
        others = [one for one in self._seen if abs(one.round - seen.round) <= self._window]
        read, slots = np.unique(np.concatenate([one.cells for one in others]), return_inverse=True)
        highest = np.full(len(read), -np.inf)
        np.maximum.at(highest, slots, np.concatenate([one.enhancements for one in others]))
        columns = self._grid.shape[1]
        wanted = seen.cells[:, None] + _RING @ (1, columns)
        found = read.searchsorted(wanted).clip(max=len(read) - 1)
        is_in_its_row = wanted % columns == (seen.cells % columns)[:, None] + _RING[:, 0]
        return np.where((read[found] == wanted) & is_in_its_row, highest[found], -np.inf)

    def _is_sheltered(self, cells: Ints, along: Point) -> Bools:
        grid = self._grid
        if not grid.has_obstacles:
            return np.zeros(len(cells), dtype=bool)
        places = grid.centres(cells)
        ahead = (grid.cells_at(places + side * grid.resolution * np.array(along)) for side in SHELTER)
        return np.any([(one >= 0) & ~grid.free.ravel()[one] for one in ahead], axis=0)
