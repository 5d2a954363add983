"""The test of a top: gas begins there only if the ring round it is lower, and the top holds."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.leaks.airflow import Airflow
from dkf_seek_ros.leaks.model import FADING_SECONDS, STEADY_SECONDS, VISIT_SECONDS
from dkf_seek_ros.leaks.still_air.gas_map import GasMap

# Tuned on simulated halls and rooms.
SECTORS, ARC_SECTORS, MIN_OPEN_SECTORS = 12, 7, 3
SHARP_SHARE = 0.25  # of the top, below which gas stays on the arc from which the air comes
CORE, INNER, OUTER, CENTRAL = 0.42, 0.72, 1.4, 0.3  # shares of the ring's radius
HOLDING_SHARE = 0.35  # of the top, which it must reach both early and late in a visit

_HEADINGS = np.array(
    [(math.cos(angle), math.sin(angle)) for angle in np.arange(SECTORS) * math.tau / SECTORS]
)
_ARCS = np.array([np.roll(np.arange(SECTORS) < ARC_SECTORS, first) for first in range(SECTORS)])


class Ring:
    """What was read on a top of the gas, and in each sector of the ring round it.

    Another leak's gas comes and goes. So where that may reach, the test takes more `laps`.
    The top has its own cell's level, unless another `level` is given.
    """

    def __init__(
        self, gas: GasMap, top: int, airflow: Airflow | None, laps: int = 1, level: float | None = None
    ) -> None:
        grid, self._gas, self.top, self._laps = gas.grid, gas, top, laps
        self.level, self._noise = float(level or gas.level[top]), float(gas.noise[top])
        self._wind = np.zeros(2) if airflow is None else airflow.direction(top)
        cells = grid.disk(top, OUTER * gas.radius)
        self._offsets = (grid.centres(cells) - grid.centre(top)) / gas.radius
        # A cell behind a wall is as far as the way round it.
        way = gas.routes.trips(top).metres[cells] / gas.radius
        self._cells, self._way = cells, way
        self._sector = np.rint(np.arctan2(*self._offsets.T[::-1]) * SECTORS / math.tau).astype(int) % SECTORS
        self._is_goal = (way > INNER + 0.1) & (way < OUTER - 0.2) & ~gas.by_wall[cells]
        misses = np.hypot(*(self._offsets - _HEADINGS[:, None]).T).T
        misses[(self._sector != np.arange(SECTORS)[:, None]) | ~self._is_goal] = np.inf
        self.is_open = np.isfinite(misses).any(axis=1)
        self._goals = np.where(self.is_open, cells[misses.argmin(axis=1)], -1)  # the middle of each sector
        samples = gas.samples.where(np.isin(gas.samples.cell, cells))
        index = cells.searchsorted(samples.cell)
        self.core, on_ring = samples.where(way[index] < CORE), (way[index] > INNER) & (way[index] < OUTER)
        self.last = float(self.core.time.max())  # the round in which the top was last read
        ring, sectors = samples.where(on_ring), self._sector[index][on_ring]
        self._time = np.full(SECTORS, -np.inf)
        is_central = np.hypot(*(self._offsets[index][on_ring] - _HEADINGS[sectors]).T) < CENTRAL
        is_central |= np.isin(ring.cell, self._goals)
        np.maximum.at(self._time, sectors[is_central], ring.time[is_central])
        newest = np.full(SECTORS, -np.inf)
        np.maximum.at(newest, sectors, ring.time)
        fading = np.exp((ring.time - newest[sectors]) * gas.period / FADING_SECONDS / laps**2)
        weights = fading * ring.weight * (self._noise / ring.noise) ** 2
        total = np.maximum(np.bincount(sectors, weights, SECTORS), 1e-9)
        self._errors = self._noise / np.sqrt(total)
        # A thin plume may fill only a part of a sector, so high readings count for more.
        weights *= 1 + 4 * (ring.enhancement - 2 * ring.noise).clip(0, self.level) / self.level
        self._levels = np.bincount(sectors, weights * ring.enhancement, SECTORS) / np.maximum(
            np.bincount(sectors, weights, SECTORS), 1e-9
        )
        self._is_fresh = (self._time - self.last) * gas.period > -VISIT_SECONDS
        self._is_fresh &= np.bincount(sectors, ring.weight, SECTORS) > laps - 1

    @cached_property
    def _arcs(self) -> Bools:
        """The arcs that may lie upwind of a leak, as [arc, sector]: none of their readings holds much gas."""
        is_high = self._levels > SHARP_SHARE * self.level + self._errors
        upwind = -_HEADINGS @ self._wind > 0.6
        arcs = _ARCS[~(_ARCS & is_high).any(axis=1) & (upwind <= _ARCS).all(axis=1)] & self.is_open
        # Another leak's gas may gather by a wall.
        return arcs[arcs.sum(axis=1) >= (MIN_OPEN_SECTORS if self._laps < 3 else ARC_SECTORS - 1)]

    @property
    def may_be_sharp(self) -> bool:
        return len(self._arcs) > 0

    @property
    def is_sharp(self) -> bool:
        """Whether the gas falls steeply over more than half of the ring, as it does upwind of a leak."""
        return bool((self._needs <= self._is_clearly_lower).all(axis=1).any()) and self.may_be_round

    @cached_property
    def _needs(self) -> Bools:
        """The sectors that each arc needs read. Gas may leave through a wall, so by a wall that is all."""
        return np.where(self._arcs.sum(axis=1, keepdims=True) < ARC_SECTORS - 1, self.is_open, self._arcs)

    @property
    def may_be_round(self) -> bool:
        """Whether no sector was found as high as the top."""
        return not (self._is_fresh & (self._levels > self.level)).any()

    @property
    def is_round(self) -> bool:
        """Whether the gas falls on every open side."""
        return self.is_open.sum() >= MIN_OPEN_SECTORS and bool(self._is_clearly_lower[self.is_open].all())

    @cached_property
    def _is_clearly_lower(self) -> Bools:
        return self._is_fresh & (self._levels < self.level - 2 * np.hypot(self._errors, self._noise / 2))

    @cached_property
    def _visit(self) -> Bools:
        return (self.last - self.core.time) * self._gas.period < VISIT_SECONDS

    @cached_property
    def _held(self) -> float:
        """The level that the top reached both before and after most of the ring was read."""
        visit, times = self.core.where(self._visit), self._time[self._is_fresh]
        first, last = np.quantile(times, (0.75, 0.5)) if len(times) else (self.last, self.last)
        return float(
            min(visit.enhancement[own].max(initial=0) for own in (visit.time <= first, visit.time >= last))
        )

    @cached_property
    def holds(self) -> bool:
        """Whether the top kept its gas through the last visit, unlike a passing puff or a sensor's tail."""
        visit = self.core.where(self._visit)
        is_high = visit.enhancement > np.maximum(HOLDING_SHARE * self.level, 3 * visit.noise)
        seconds = np.ptp(visit.time[is_high]) * self._gas.period if is_high.any() else 0.0
        lasts = seconds >= self._laps * STEADY_SECONDS and visit.weight @ is_high > visit.weight.sum() / 2
        least = HOLDING_SHARE * self.level if self.is_sharp else self._levels[self._is_fresh].max(initial=0)
        return bool(lasts and self._held > least + 2 * self._noise)

    @property
    def is_smooth(self) -> bool:
        """Whether the top's readings hardly differ but by their noise, as they would among eddies."""
        visit = self.core.where(self._visit)
        return bool(np.std(visit.enhancement) < 0.2 * self.level + np.mean(visit.noise))

    @cached_property
    def unread_beside(self) -> Ints:
        """A cell on each side of the top on which nothing was read, so that the top may lie there."""
        is_beside, wanted = (self._way > 0.15) & (self._way < INNER - 0.1), []
        for side in _HEADINGS[:: SECTORS // 4]:
            along = self._offsets @ side
            cells = np.flatnonzero(is_beside & (along > 0.69 * np.hypot(*self._offsets.T)))
            if len(cells) and self._gas.unread[self._cells[cells]].all():
                wanted.append(
                    self._cells[cells[np.abs(self._offsets[cells] - side / 3).sum(axis=1).argmin()]]
                )
        return np.array(wanted, dtype=int)

    def wanted(self, needs_all: bool) -> Ints:
        """Return the cells to read for a verdict: on the most likely arc, or else on the whole ring."""
        sectors = self.is_open
        if self.may_be_sharp:
            upwind = self._arcs @ _HEADINGS @ (self._wind + self._leaning)
            sectors = self._needs[np.argmin((self._needs & ~self._is_fresh).sum(axis=1) + upwind)]
        elif not needs_all:
            return self._cells[:0]
        if (missing := sectors & ~self._is_fresh).any():
            return self._goals[missing]
        if not (self.is_sharp or (needs_all and self.is_round)):
            return self._cells[:0]
        return self.unread_beside if len(self.unread_beside) or self.holds else self._cells[self._way < CORE]

    @cached_property
    def _leaning(self) -> Floats:
        """The side on which the gas leaves the ring, as a vector that is 0 for none and 1 long for one."""
        gas = np.maximum(self._levels - self._errors, 0)
        return gas @ _HEADINGS / (gas.sum() + 0.1 * self.level)

    def head(self) -> int:
        """Return the cell where the gas begins. In a draught that is upwind of the top."""
        levels = self._gas.level[self._cells] / self.level
        is_high = (levels > 0.4) & (self._way < INNER + 0.1)
        scores = np.log(levels[is_high]) - 1.5 * self._offsets[is_high] @ self._leaning
        return int(self._cells[is_high][scores.argmax()])
