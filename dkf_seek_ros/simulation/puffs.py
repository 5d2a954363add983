"""Leaks in the open air, as puffs that the wind carries, that eddies jostle, and that grow on their way."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.report.results import TrueLeak

TICK = 0.5  # seconds between two puffs, at the most
LIFE = 180.0  # seconds
EDDY_SECONDS = 4.0
GUSTINESS, CALM_EDDIES = 0.2, 0.1  # an eddy's speed: a share of the wind's, and m/s
FIRST_DEPTH = 0.5  # metres
# Briggs's curves for open country in neutral air: metres of spread for each metre of travel.
WIDENING, DEEPENING = 0.08, 0.06
MARGIN = 5  # cells outside the area, from which a puff may still come back


class GaussianPuffs:
    """The gas of some leaks at the sensors' height. `scale` is the kg/h of the field's unit × m³/s."""

    def __init__(
        self,
        grid: Grid,
        leaks: Sequence[TrueLeak],
        scale: float,
        leak_height: float,
        sensor_height: float,
        random: np.random.Generator,
    ) -> None:
        self._grid, self.leaks, self._scale, self._random = grid, leaks, scale, random
        self._heights = np.array([[sensor_height - leak_height], [sensor_height + leak_height]])
        self._flow = PotentialFlow(grid)
        self._puffs = np.zeros((0, 7))  # x, y, its eddy's x and y, the way that it has come, age, amount

    def blow(self, step: int, wind: Floats, seconds: float) -> None:
        seconds = min(seconds, LIFE)
        ticks = math.ceil(seconds / TICK)
        open_leaks = [leak for leak in self.leaks if leak.first <= step <= leak.last]
        new = [(one.x, one.y, 0, 0, 0, 0, one.rate / self._scale * seconds / ticks) for one in open_leaks]
        for _ in range(ticks):
            self._puffs = np.vstack([self._puffs, np.reshape(new, (-1, 7))])
            self._move(wind, seconds / ticks)

    def concentration(self) -> Floats:
        grid, (x, y, _, _, way, _, amount) = self._grid, self._puffs.T
        wide = (grid.resolution / 2) ** 2 + (WIDENING * way) ** 2 / (1 + 1e-4 * way)
        deep = FIRST_DEPTH**2 + (DEEPENING * way) ** 2 / (1 + 1.5e-3 * way)
        peak = (
            amount
            * np.exp(-0.5 * self._heights**2 / deep).sum(axis=0)
            / (math.tau**1.5 * wide * np.sqrt(deep))
        )
        rows, columns = (
            np.exp(
                np.maximum(
                    -0.5
                    * (start + grid.resolution * (np.arange(count) + 0.5) - at[:, None]) ** 2
                    / wide[:, None],
                    -100,
                )
            )
            for start, count, at in zip(grid.origin[::-1], grid.shape, (y, x), strict=True)
        )
        if not grid.has_obstacles:
            return ((rows.T * peak) @ columns).ravel()
        rooms = grid.rooms[
            grid.cells_at(self._puffs[:, :2].clip(*grid.centres(np.array([0, grid.size - 1]))))
        ]
        gas = np.zeros(grid.size)
        for room in np.unique(rooms):
            gas += ((rows.T * peak * (rooms == room)) @ columns).ravel() * (grid.rooms == room)
        return gas

    def _move(self, wind: Floats, seconds: float) -> None:
        grid, puffs = self._grid, self._puffs
        place, eddy, speed = puffs[:, :2], puffs[:, 2:4], math.hypot(*wind)
        kept = np.where(puffs[:, 5:6] > 0, math.exp(-seconds / EDDY_SECONDS), 0.0)
        kicks = (GUSTINESS * speed + CALM_EDDIES) * self._random.standard_normal(eddy.shape)
        eddy[:] = kept * eddy + np.sqrt(1 - kept**2) * kicks
        if grid.has_obstacles:
            cells = grid.cells_at(place)
            move = seconds * (np.where(cells[:, None] >= 0, wind @ self._flow.velocity[cells], wind) + eddy)
            for axis in np.eye(2):  # one at a time, so that a puff slides along a wall
                reached = grid.cells_at(place + move * axis)
                place += move * axis * ((reached < 0) | grid.free.ravel()[reached])[:, None]
        else:
            place += seconds * (wind + eddy)
        puffs[:, 4:6] += seconds * max(speed, 5 * CALM_EDDIES), seconds
        left, right, bottom, top = grid.extent
        outside = np.maximum((left, bottom) - place, place - (right, top)).max(axis=1, initial=0)
        self._puffs = puffs[
            (outside < MARGIN * grid.resolution + 3 * WIDENING * puffs[:, 4]) & (puffs[:, 5] < LIFE)
        ]
