"""The tour that places and sizes a leak which no robot may reach."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point

# Degrees from downwind, and cells beyond the fence. Crossings of the plume at two distances point back to
# the leak, and a lap shows that no gas comes from further upwind.
STOPS = (
    (-50, 0), (0, 0), (50, 0), (30, 5), (-30, 5), (-50, 0), (0, 0), (50, 0), (110, 0), (180, 0), (-110, 0),
)  # fmt: skip
STALLED_CELLS = 4  # a base may stop short, so it goes on after the time for this far


class FenceTour:
    """Visits the reachable cells round a candidate, to and fro across its plume."""

    def __init__(self, grid: Grid, distances: Callable[[int], Floats]) -> None:
        self._grid, self._distances = grid, distances
        self._stop = self._idle_rounds = 0
        self._goal: int | None = None
        self._here: int | None = None

    def goal(self, here: int, cell: int, wind: Point, pace: float) -> int:
        """Return the cell to drive to, round the candidate's `cell`. `pace` is in rounds per cell."""
        self._idle_rounds, self._here = (self._idle_rounds + 1) * (here == self._here), here
        is_reachable = np.isfinite(self._distances(here))
        if self._goal is not None and is_reachable[self._goal]:
            if here != self._goal and self._idle_rounds <= STALLED_CELLS * pace:
                return self._goal
            self._stop, self._idle_rounds = self._stop + 1, 0
        degrees, beyond = STOPS[self._stop % len(STOPS)]
        angle, grid = math.atan2(wind[1], wind[0]) + math.radians(degrees), self._grid
        cells = np.flatnonzero(is_reachable)
        offsets = (grid.centres(cells) - grid.centre(cell)) / grid.resolution
        along, across = (
            offsets @ (math.cos(angle), math.sin(angle)),
            offsets @ (-math.sin(angle), math.cos(angle)),
        )
        misses = 3 * np.where(along > 0, np.abs(across), np.hypot(along, across))
        fence = max(along[(misses + np.abs(along)).argmin()], 1)
        self._goal = int(cells[(misses + np.abs(along - fence - beyond)).argmin()])
        return self._goal
