"""The encoding of one robot's readings as binned evidence of leaks: samples and contrasts."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from itertools import product

import numpy as np

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools, Floats, Ints, Point
from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.leaks.evidence import CALM, GAS_SIGMAS, direction_of, weighted_table
from dkf_seek_ros.leaks.model import EDDY_SECONDS
from dkf_seek_ros.leaks.wind import directional_wind
from dkf_seek_ros.sensing.response import NO_TAIL, SensorTail

# The sector just upwind. It is wide, since gas need not come exactly with the present wind.
NEAR_CELLS, FAR_CELLS, ON_AXIS_CELLS = 1.2, 4.0, 0.8
SHELTER_CELLS = (-2, -1, 1, 2)  # downwind offsets, at which a wall turns the air aside
PAIRING_CELLS = 5  # readings are compared within the time that the robot needs for this far,
PAIRING_SECONDS = (8.0, 120.0)  # but within these limits
RISE_LIMITS = (-1.0, 2.0)  # of one contrast, so that no single burst decides
_RING = np.array([xy for xy in product(range(-4, 5), repeat=2) if NEAR_CELLS <= math.hypot(*xy) <= FAR_CELLS])


@dataclass(eq=False)
class _Observation:
    round: int
    cells: Ints
    enhancements: Floats
    noise: float
    wind: Point | None
    weight: float
    untested: Bools
    hidden: float  # the gas that a slow sensor may have missed


class ObservationEncoder:
    """Makes a robot's `Samples` and `Contrasts`. A round lasts `period` s, and `speed` is in m/s."""

    def __init__(
        self, grid: Grid, flow: PotentialFlow, period: float, speed: float, keeps_calm: bool
    ) -> None:
        self._grid, self._flow, self._period, self._keeps_calm = grid, flow, period, keeps_calm
        seconds = float(np.clip(PAIRING_CELLS * grid.resolution / speed, *PAIRING_SECONDS))
        self._window = max(2, round(seconds / period))
        self._test_ages = self._window // 2, self._window
        self._recent: deque[_Observation] = deque()
        self._empty = tuple(weighted_table(np.zeros(0, dtype=int), 0, *[0] * width) for width in (5, 3))

    def tables(
        self,
        round: int,
        cells: Ints,
        enhancements: Floats,
        noise: float,
        wind: Point | None,
        heights: Floats | float,
        tail: SensorTail = NO_TAIL,
    ) -> tuple[Table, Table]:
        """Return this round's tables of samples and contrasts. A contrast lags its reading by some rounds.

        `noise` is the sensor's standard deviation, and `heights` are in metres. `wind` is in m/s, or
        None where it is not known.
        """
        is_calm = directional_wind(wind) is None
        samples, contrasts = self._empty
        while self._recent and self._recent[0].round < round - 2 * self._window:
            self._recent.popleft()
        if len(cells) and (self._keeps_calm or not is_calm):
            has_moved = not self._recent or not np.array_equal(cells, self._recent[-1].cells)
            weight = 1.0 if has_moved else min(1.0, self._period / EDDY_SECONDS)
            direction, slowness, local = CALM, float(wind is not None), None
            if wind is not None and not is_calm:
                direction, slowness = direction_of(wind), 1 / math.hypot(*wind)
                local = self._flow.local_wind(wind, cells[len(cells) // 2])
            untested = np.full(len(cells), not is_calm)
            self._recent.append(
                _Observation(round, cells, enhancements, noise, local, weight, untested, tail.hidden)
            )
            keys = direction * self._grid.size + cells
            samples = weighted_table(
                keys, weight, 0, enhancements, math.hypot(noise, tail.noise), slowness, heights
            )
        # A contrast should come soon, so a reading is tried twice: early, and when its time is up.
        due = [past for past in self._recent if round - past.round in self._test_ages and past.untested.any()]
        if due and len({cell for past in self._recent for cell in past.cells[:2].tolist()}) == 1:
            return samples, contrasts  # a sensor that stands has read nothing upwind of itself
        if tables := [table for past in due if len((table := self._contrast(past, round)).keys)]:
            keys = np.unique(np.concatenate([table.keys for table in tables]))
            contrasts = Table(keys, np.sum([table.spread(keys) for table in tables], axis=0))
        return samples, contrasts

    def forget(self) -> None:
        """Discard the readings that still wait for their contrast, since they were bad."""
        self._recent.clear()

    def _contrast(self, target: _Observation, round: int) -> Table:
        """Return the log ratio of each reading to the highest just upwind, where that has been read."""
        assert target.wind is not None
        x, y = np.divide(target.wind, math.hypot(*target.wind))
        upwind, aside = -_RING @ (x, y), _RING @ (-y, x)
        around = self._highest_around(target)
        was_read = around > -np.inf
        sector = np.tile(upwind >= np.maximum(NEAR_CELLS, 0.8 * np.abs(aside)), (len(target.cells), 1))
        is_tested = (sector & was_read & (np.abs(aside) <= ON_AXIS_CELLS)).any(axis=1)
        if (sheltered := self._is_sheltered(target.cells, (x, y))).any():
            # Before and behind a wall, gas comes from the sides.
            sector[sheltered] = upwind > -0.5
            left, right = ((sector & was_read & (sign * aside > 1)).any(axis=1) for sign in (1, -1))
            is_tested[sheltered] = (left & right)[sheltered]
        is_tested &= target.untested
        target.untested &= ~is_tested
        before = np.where(sector, around, 0.0).max(axis=1, initial=0.0)[is_tested]
        here, gas = target.enhancements[is_tested], GAS_SIGMAS * target.noise
        rise = np.log((np.maximum(here, 0) + gas) / (before + gas)).clip(*RISE_LIMITS)
        cells, age = target.cells[is_tested], round - target.round
        keys = direction_of(target.wind) * self._grid.size + cells
        return weighted_table(keys, target.weight, age, rise, here + target.hidden < gas)

    def _highest_around(self, target: _Observation) -> Floats:
        """Return the highest enhancement read nearby within the window, or −∞, as [reading, ring offset]."""
        others = [other for other in self._recent if abs(other.round - target.round) <= self._window]
        read, slots = np.unique(np.concatenate([other.cells for other in others]), return_inverse=True)
        highest = np.full(len(read), -np.inf)
        np.maximum.at(highest, slots, np.concatenate([other.enhancements for other in others]))
        columns = self._grid.shape[1]
        wanted = target.cells[:, None] + _RING @ (1, columns)
        found = read.searchsorted(wanted).clip(max=len(read) - 1)
        is_in_its_row = wanted % columns == (target.cells % columns)[:, None] + _RING[:, 0]
        return np.where((read[found] == wanted) & is_in_its_row, highest[found], -np.inf)

    def _is_sheltered(self, cells: Ints, along: Point) -> Bools:
        """Return which cells have an obstacle just upwind or downwind. `along` is the wind's unit vector."""
        grid = self._grid
        if not grid.has_obstacles:
            return np.zeros(len(cells), dtype=bool)
        centres = grid.centres(cells)
        ahead = (grid.cells_at(centres + side * grid.resolution * np.array(along)) for side in SHELTER_CELLS)
        return np.any([(near >= 0) & ~grid.free.ravel()[near] for near in ahead], axis=0)
