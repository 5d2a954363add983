"""A Gaussian puff model of leaks in open air: puffs drift with the wind and with eddies, and spread."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.report.results import TrueLeak

TICK_SECONDS = 0.5  # between two puffs, at the most
LIFE_SECONDS = 180.0  # counted from when a puff has travelled far enough to reach the area
MAX_DISTANCE_OUTSIDE = 1000.0  # metres from the area to a leak
EDDY_SECONDS = 4.0  # the correlation time of an eddy's velocity
TURBULENCE_INTENSITY, CALM_EDDY_SPEED = 0.2, 0.1  # an eddy's speed: a share of the wind's, and m/s
MIN_TRAVEL_SPEED = 5 * CALM_EDDY_SPEED  # m/s; a puff spreads even in calm air
INITIAL_SIGMA_Z = 0.5  # metres
# Briggs's curves for open country in neutral air: metres of spread for each metre of travel.
SIGMA_Y_SLOPE, SIGMA_Z_SLOPE = 0.08, 0.06
MARGIN_CELLS = 5  # outside the area, from which a puff may still come back


class GaussianPuffs:
    """The gas of some leaks at the sensors' height. `scale` is the kg/h of the field's unit × m³/s."""

    def __init__(
        self,
        grid: Grid,
        leaks: Sequence[TrueLeak],
        scale: float,
        sensor_height: float,
        random: np.random.Generator,
    ) -> None:
        self._grid, self.leaks, self._scale, self._random = grid, leaks, scale, random
        self._sensor_height = sensor_height
        self._distances = [grid.distance_outside((leak.x, leak.y)) for leak in leaks]
        self._flow = PotentialFlow(grid)
        # x, y, its eddy's x and y, metres travelled, age, amount, height, its leak's distance from the area
        self._puffs = np.zeros((0, 9))

    def advance(self, step: int, wind: Floats, seconds: float) -> None:
        """Release puffs from the leaks that are open at this step, and move all puffs for `seconds`."""
        speed = max(math.hypot(*wind), MIN_TRAVEL_SPEED)
        seconds = min(seconds, max(self._distances, default=0) / speed + LIFE_SECONDS)
        # Puffs more than a cell apart would leave gaps in the plume, the first of them at the leak.
        ticks = math.ceil(seconds / min(TICK_SECONDS, self._grid.resolution / speed))
        new = [
            (leak.x, leak.y, 0, 0, 0, 0, leak.rate / self._scale * seconds / ticks, leak.height, distance)
            for leak, distance in zip(self.leaks, self._distances, strict=True)
            if leak.first <= step <= leak.last
        ]
        for _ in range(ticks):
            self._puffs = np.vstack([self._puffs, np.reshape(new, (-1, 9))])
            self._move(wind, seconds / ticks)

    def concentration(self) -> Floats:
        """Return each cell's enhancement, in the field's unit. A puff adds only to its own room."""
        grid, (x, y, _, _, travel, _, amount, height, _) = self._grid, self._puffs.T
        variance_y = (grid.resolution / 2) ** 2 + (SIGMA_Y_SLOPE * travel) ** 2 / (1 + 1e-4 * travel)
        variance_z = INITIAL_SIGMA_Z**2 + (SIGMA_Z_SLOPE * travel) ** 2 / (1 + 1.5e-3 * travel)
        above = self._sensor_height + np.array(
            [-height, height]
        )  # the puff, and its reflection in the ground
        vertical = np.exp(-0.5 * above**2 / variance_z).sum(axis=0)
        peak = amount * vertical / (math.tau**1.5 * variance_y * np.sqrt(variance_z))
        offsets = (
            start + grid.resolution * (np.arange(count) + 0.5) - at[:, None]
            for start, count, at in zip(grid.origin[::-1], grid.shape, (y, x), strict=True)
        )
        rows, columns = (
            np.exp(np.maximum(-0.5 * offset**2 / variance_y[:, None], -100)) for offset in offsets
        )
        if not grid.has_obstacles:
            return ((rows.T * peak) @ columns).ravel()
        corners = grid.centres(np.array([0, grid.size - 1]))
        rooms = grid.rooms[grid.cells_at(self._puffs[:, :2].clip(*corners))]
        gas = np.zeros(grid.size)
        for room in np.unique(rooms):
            gas += ((rows.T * peak * (rooms == room)) @ columns).ravel() * (grid.rooms == room)
        return gas

    def _move(self, wind: Floats, tick: float) -> None:
        """Advect the puffs by the wind plus an Ornstein-Uhlenbeck eddy velocity; drop old and far ones."""
        grid, puffs = self._grid, self._puffs
        xy, eddy, speed = puffs[:, :2], puffs[:, 2:4], math.hypot(*wind)
        is_old = puffs[:, 4:5] > 0
        seconds = np.where(is_old, tick, tick / 2)  # a new puff's gas left in the middle of the tick
        decay = is_old * math.exp(-tick / EDDY_SECONDS)
        noise = (TURBULENCE_INTENSITY * speed + CALM_EDDY_SPEED) * self._random.standard_normal(eddy.shape)
        eddy[:] = decay * eddy + np.sqrt(1 - decay**2) * noise
        if grid.has_obstacles:
            cells = grid.cells_at(xy)
            move = seconds * (np.where(cells[:, None] >= 0, wind @ self._flow.velocity[cells], wind) + eddy)
            for axis in np.eye(2):  # one at a time, so that a puff slides along a wall
                reached = grid.cells_at(xy + move * axis)
                xy += move * axis * ((reached < 0) | grid.free.ravel()[reached])[:, None]
        else:
            xy += seconds * (wind + eddy)
        travel, age, leak_distance = puffs[:, 4], puffs[:, 5], puffs[:, 8]
        travel += seconds[:, 0] * max(speed, MIN_TRAVEL_SPEED)
        age += seconds[:, 0] * (travel > leak_distance)
        left, right, bottom, top = grid.extent
        outside = np.maximum((left, bottom) - xy, xy - (right, top)).max(axis=1, initial=0)
        is_near = outside < leak_distance + MARGIN_CELLS * grid.resolution + 3 * SIGMA_Y_SLOPE * travel
        self._puffs = puffs[is_near & (age < LIFE_SECONDS)]
