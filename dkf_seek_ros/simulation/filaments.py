"""Gas in a local wind, as particles that drift with it, waver, and thin out as they spread up and down."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.report.results import TrueLeak

TICK_SECONDS, PARTICLES_A_SECOND = 0.25, 16
LIFE_SECONDS = 180.0
DIFFUSIVITY = 0.004  # m²/s, of a room's small eddies
FIRST_DEPTH = 0.1  # metres of vertical spread at the leak
BLUR = 0.25  # the share of a cell's gas that counts in its neighbours


class Filaments:
    """The gas of some leaks at the sensors' height. `scale` is the kg/h of the field's unit × m³/s.

    Gas leaves by the edges of the area, and by the cells that are an `outlet`.
    """

    def __init__(
        self,
        routes: Routes,
        leaks: Sequence[TrueLeak],
        scale: float,
        sensor_height: float,
        outlet: Bools,
        random: np.random.Generator,
    ) -> None:
        self._grid, self._neighbours, self._leaks = routes.grid, routes.neighbours, leaks
        self._scale, self._sensor_height, self._outlet, self._random = scale, sensor_height, outlet, random
        self._particles = np.zeros((0, 5))  # x, y, age, amount and height

    def advance(self, step: int, wind: Floats, seconds: float) -> None:
        """Release gas from the open leaks, and move it for `seconds` in a wind of [cell, xy] in m/s."""
        grid, seconds = self._grid, min(seconds, LIFE_SECONDS)
        # No particle may jump a wall.
        fastest = np.abs(wind[grid.free_cells]).max() + 1e-9
        ticks = math.ceil(seconds / min(TICK_SECONDS, grid.resolution / fastest))
        count = math.ceil(PARTICLES_A_SECOND * seconds / ticks)
        open_leaks = [leak for leak in self._leaks if leak.first <= step <= leak.last]
        new = [
            (leak.x, leak.y, 0, leak.rate / self._scale * seconds / ticks / count, leak.height)
            for leak in open_leaks
        ]
        for _ in range(ticks):
            self._particles = np.vstack([self._particles, np.reshape(new * count, (-1, 5))])
            self._particles = self._particles[grid.cells_at(self._particles[:, :2]) >= 0]
            self._move(wind, seconds / ticks)

    def concentration(self) -> Floats:
        """Return each cell's enhancement, in the field's unit."""
        grid, (_, _, age, amount, height) = self._grid, self._particles.T
        variance = FIRST_DEPTH**2 + 2 * DIFFUSIVITY * age
        offsets = self._sensor_height + np.array([-height, height])  # with the reflection in the floor
        density = amount * np.exp(-0.5 * offsets**2 / variance).sum(axis=0) / np.sqrt(math.tau * variance)
        gas = np.bincount(grid.cells_at(self._particles[:, :2]), density, grid.size) / grid.resolution**2
        for _ in range(2):
            gas = gas + BLUR / 8 * (self._neighbours @ gas - self._neighbours.getnnz(axis=1) * gas)
        return gas

    def _move(self, wind: Floats, tick: float) -> None:
        grid, particles = self._grid, self._particles
        xy, is_new = particles[:, :2], particles[:, 2:3] == 0
        # A tick's gas left evenly during it.
        seconds = np.where(is_new, tick * self._random.random(is_new.shape), tick)
        move = seconds * wind[grid.cells_at(xy)] + np.sqrt(
            2 * DIFFUSIVITY * seconds
        ) * self._random.standard_normal(xy.shape)
        for axis in np.eye(2):  # one at a time, so that a particle slides along a wall
            shift = axis * move.clip(-grid.resolution, grid.resolution)
            reached = grid.cells_at(xy + shift)
            xy += shift * ((reached < 0) | grid.free.ravel()[reached])[:, None]
        particles[:, 2] += tick
        cells = grid.cells_at(xy)
        self._particles = particles[(cells >= 0) & ~self._outlet[cells] & (particles[:, 2] < LIFE_SECONDS)]
