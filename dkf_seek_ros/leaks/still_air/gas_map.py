"""A map of the gas that was read in still air, with its tops and the bodies of gas that they crown."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.leaks.evidence import GAS_SIGMAS, Samples
from dkf_seek_ros.leaks.model import FADING_SECONDS, ring_radius

BLUR = 0.15  # of the ring's radius, over which readings are averaged
PEAK_REACH = 0.3  # of that radius
WALL_GAP = 0.3  # of that radius, within which a robot's body may keep its sensor from a wall
MAX_TOPS = 32


class GasMap:
    """The `level` of each cell that was read, in the field's unit, and −∞ elsewhere.

    Old samples give way to new ones nearby. A round lasts `period` s.
    """

    def __init__(self, routes: Routes, samples: Samples, period: float) -> None:
        self.routes, self.grid, self.samples, self.period = routes, routes.grid, samples, period
        grid, self.radius = self.grid, ring_radius(self.grid)
        blur = BLUR * self.radius / grid.resolution
        self.time = np.full(grid.size, -np.inf)  # the round of each cell's newest sample
        np.maximum.at(self.time, samples.cell, samples.time)
        newest = self._highest_within(self.time, 2 * blur)
        fading = np.exp(np.maximum((samples.time - newest[samples.cell]) * period / FADING_SECONDS, -30))
        unit = samples.noise.min()
        weights = fading * samples.weight * unit / samples.noise

        def blurred(terms: Floats) -> Floats:
            plane = np.bincount(samples.cell, terms, grid.size).reshape(grid.shape)
            return ndimage.gaussian_filter(plane, blur, mode="constant", truncate=2.5).ravel()[self.cells]

        self.cells = np.flatnonzero(self.time > -np.inf)
        total, self.level, self.noise = blurred(weights), np.full(grid.size, -np.inf), np.zeros(grid.size)
        self.level[self.cells] = blurred(weights * samples.enhancement) / total
        self.noise[self.cells] = blurred(weights * samples.noise) / total  # of one reading

    @cached_property
    def tops(self) -> list[int]:
        """The cells with gas that have no higher one within the ring's radius, the highest first."""
        is_top = self.level == self._highest_within(self.level, 0.8 * self.radius / self.grid.resolution)
        tops = np.flatnonzero(is_top & (self.level > GAS_SIGMAS * self.noise))
        return tops[np.argsort(-self.level[tops], kind="stable")][:MAX_TOPS].tolist()

    @cached_property
    def nearest(self) -> tuple[Floats, Ints]:
        """For each cell, the metres round the walls to the nearest reading, and that reading's cell."""
        return self.routes.nearest(self.cells)

    @cached_property
    def filled(self) -> Floats:
        """Each cell's level, taken from the nearest reading. It is 0 where that is within the noise."""
        metres, cells = self.nearest
        return np.where(np.isfinite(metres) & (self.level > 2 * self.noise)[cells], self.level[cells], 0.0)

    @cached_property
    def by_wall(self) -> Bools:
        """Which cells are so close to a wall that a robot may never get its sensor into them."""
        cells = WALL_GAP * self.radius / self.grid.resolution
        return (self._highest_within(np.where(self.grid.free, 0.0, 1.0), cells) > 0) & (cells >= 1)

    @cached_property
    def unread(self) -> Bools:
        """Which cells still lack a reading. By a wall, one from just beside the cell will do."""
        return self.nearest[0] > self.by_wall * math.sqrt(2) * WALL_GAP * self.radius

    @property
    def searched(self) -> Bools:
        """Which cells have a reading within the ring's radius."""
        return self.nearest[0] <= self.radius

    def body(self, cell: int, share: float) -> Bools:
        """Return the cells that can be reached from this one without a dip below a `share` of its level."""
        is_above = (self.filled > share * self.filled[cell]).reshape(self.grid.shape)
        labels = ndimage.label(is_above, np.ones((3, 3)))[0].ravel()
        return (labels == labels[cell]) & is_above.ravel()

    def crowns(self, cell: int, share: float) -> bool:
        """Return whether every way to a higher level dips below this `share` of the cell's."""
        return bool(self.level[self.body(cell, share)].max(initial=-np.inf) <= self.level[cell])

    def feeds(self, cell: int, share: float) -> float:
        """Return the highest level from which gas leads here, with peaks above this `share` of the cell's.

        A plume that meanders is missed by many readings, so each stands for the highest beside it.
        """
        peaks = self._highest_within(self.filled, PEAK_REACH * self.radius / self.grid.resolution)
        is_above = (peaks > share * self.level[cell]).reshape(self.grid.shape) & self.grid.free
        labels = ndimage.label(is_above)[0].ravel()
        return float(self.level[(labels == labels[cell]) & is_above.ravel()].max(initial=0))

    def highest_near(self, cell: int) -> int:
        """Return the cell with the highest level within the ring round this one."""
        cells = self.grid.disk(cell, self.radius)
        return int(cells[self.level[cells].argmax()])

    def way(self, cell: int, other: int) -> float:
        """Return the metres between two cells, round the walls. A long way may be given as less."""
        return float(self.routes.trips(cell).metres[other])

    def _highest_within(self, values: Floats, cells: float) -> Floats:
        return ndimage.maximum_filter(values.reshape(self.grid.shape), 2 * max(round(cells), 1) + 1).ravel()
