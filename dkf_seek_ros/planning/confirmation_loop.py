"""The loop that a robot drives to test one place."""

from __future__ import annotations

import math
from collections.abc import Callable

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.leaks.encoder import SHELTER

# In cells from the place: downwind, and to the left. The loop crosses the air that is about to reach it.
IN_WIND = ((0.7, 0), (-1.8, 1.2), (-1.8, 0), (-1.8, -1.2))
BY_A_WALL = ((0, 0), (0, 2.2), (0, 0), (0, -2.2))
IN_CALM = ((0, 0), (2, 0), (0, 2), (0, 0), (-2, 0), (0, -2))
DETOUR = 8  # cells; a corner that is further than this by the way round is left out
STALLED_CELLS = 3  # a base may stop short of a corner, so it goes on after the time for this far


class ConfirmationLoop:
    """Goes round the corners of a loop that follows its lead's cell and the wind."""

    def __init__(self, grid: Grid, distances: Callable[[int], Floats], cell: int) -> None:
        self._grid, self._distances, self.cell = grid, distances, cell
        self._corner = self._stood = 0
        self._goal: int | None = None
        self._here: int | None = None

    def goal(self, here: int, cell: int, wind: Point | None, pace: float) -> int:
        """`pace` is the rounds that the robot needs for a cell."""
        self._stood, self._here = (self._stood + 1) * (here == self._here), here
        has_arrived = here == self._goal or self._stood > STALLED_CELLS * pace + 2
        if self._goal is None or has_arrived or cell != self.cell:
            self.cell, self._stood, corners = cell, 0, self._corners(cell, wind)
            self._corner += has_arrived
            self._corner += corners[self._corner % len(corners)] == here
            self._goal = corners[self._corner % len(corners)]
        return self._goal

    def _corners(self, cell: int, wind: Point | None) -> list[int]:
        grid, trips = self._grid, self._distances(cell)
        (x, y), (east, north) = grid.centre(cell), wind or (1.0, 0.0)
        scale = grid.resolution / math.hypot(east, north)

        def at(along: float, left: float) -> int:
            return grid.cell_at(
                (x + scale * (along * east - left * north), y + scale * (along * north + left * east))
            )

        loop = (
            IN_CALM
            if wind is None
            else IN_WIND
            if all(grid.free.flat[at(side, 0)] for side in SHELTER)
            else BY_A_WALL
        )
        return [
            one for one in (at(*corner) for corner in loop) if trips[one] <= DETOUR * grid.resolution
        ] or [cell]
