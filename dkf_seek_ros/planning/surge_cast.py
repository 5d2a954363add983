"""Surge and cast, the usual baseline for plume tracing, after Lochmatter and Martinoli (2009)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.leaks.model import ring_radius
from dkf_seek_ros.planning.interface import Setting, View

# In radii of the ring that tests a top, so that they suit the cells.
SURGE, FIRST_CAST, LAST_CAST = 0.7, 0.7, 6.0


class SurgeCast:
    """Goes upwind while in gas. Once that is lost, it sweeps across the wind, each time twice as far.

    With no gas to follow, it drives to random cells. `sense` returns whether this robot has just read gas,
    and the wind at it in m/s. With no wind, it takes the way that it came for downwind.
    """

    def __init__(self, setting: Setting, sense: Callable[[], tuple[bool, Point | None]]) -> None:
        self._setting, self._grid, self._sense, self._unit = (
            setting,
            setting.grid,
            sense,
            ring_radius(setting.grid),
        )
        self._goal: int | None = None
        self._upwind, self._anchor = np.array([1.0, 0.0]), np.zeros(2)
        self._cast = math.inf  # how far the next sweep goes, and by its sign to which side

    def choose(self, view: View) -> int:
        (has_gas, wind), here = self._sense(), np.array(self._grid.centre(view.me.cell))
        distances = self._setting.distances(view.me.cell)
        if has_gas:
            ahead = -np.array(wind) if wind else np.subtract(self._grid.centre(view.me.goal), here)
            self._upwind = ahead / np.hypot(*ahead) if ahead.any() else self._upwind
            self._anchor, self._cast = here + SURGE * self._unit * self._upwind, FIRST_CAST
            self._goal = self._nearest(self._anchor, distances)
        if self._goal is None or self._goal == view.me.cell or math.isinf(distances[self._goal]):
            if abs(self._cast) > LAST_CAST:
                self._goal = int(self._setting.random.choice(np.flatnonzero(np.isfinite(distances))))
            else:
                across = self._upwind[::-1] * (-1, 1)
                self._goal = self._nearest(self._anchor + self._cast * self._unit * across, distances)
                self._cast *= -2
        return self._goal

    def _nearest(self, point: Floats, distances: Floats) -> int:
        """Return the cell nearest to a point, of those that no long way round a wall leads to."""
        grid = self._grid
        straight = math.dist(point, grid.centre(int(distances.argmin())))
        cells = np.flatnonzero(distances <= 1.5 * straight + grid.resolution)
        return (
            int(cells[np.hypot(*(grid.centres(cells) - point).T).argmin()])
            if len(cells)
            else int(distances.argmin())
        )
