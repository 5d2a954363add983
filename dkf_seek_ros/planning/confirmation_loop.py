"""The loop that a robot drives to test whether a candidate is a leak."""

from __future__ import annotations

import math
from collections.abc import Callable

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.leaks.encoder import SHELTER_CELLS

# In cells from the candidate: downwind, and to the left. The loop crosses its plume and the air upwind.
WIND_LOOP = ((0.9, -0.6), (0.9, 0.6), (-1.8, 1.2), (-1.8, 0), (-1.8, -1.2))
WALL_LOOP = ((0, 0), (0, 2.2), (0, 0), (0, -2.2))
MAX_DETOUR_CELLS = 8  # a corner with a longer route from the candidate is left out
STALLED_CELLS = 3  # a base may stop short of a corner, so it goes on after the time for this far


class ConfirmationLoop:
    """Visits the corners of a loop that follows the candidate's cell and turns with the wind."""

    def __init__(self, grid: Grid, distances: Callable[[int], Floats], cell: int) -> None:
        self._grid, self._distances, self.cell = grid, distances, cell
        self._corner = self._idle_rounds = 0
        self._goal: int | None = None
        self._here: int | None = None

    def goal(self, here: int, cell: int, wind: Point, pace: float, both_ways: bool = False) -> int:
        """Return the corner to drive to, round the candidate's `cell`. `pace` is in rounds per cell.

        Laps that go `both_ways` in turn show a sensor's delay, which would otherwise only move the leak.
        """
        self._idle_rounds, self._here = (self._idle_rounds + 1) * (here == self._here), here
        has_arrived = here == self._goal or self._idle_rounds > STALLED_CELLS * pace + 2
        if self._goal is None or has_arrived or cell != self.cell:
            self.cell, self._idle_rounds, corners = cell, 0, self._corners(cell, wind)
            self._corner += has_arrived
            if both_ways and self._corner // len(corners) % 2:
                corners.reverse()
            self._corner += corners[self._corner % len(corners)] == here
            self._goal = corners[self._corner % len(corners)]
        return self._goal

    def _corners(self, cell: int, wind: Point) -> list[int]:
        """Return the reachable corners of the loop that suits the wind and the walls."""
        grid, distances = self._grid, self._distances(cell)
        (x, y), (east, north) = grid.centre(cell), wind
        scale = grid.resolution / math.hypot(east, north)

        def at(along: float, left: float) -> int:
            dx, dy = along * east - left * north, along * north + left * east
            return grid.cell_at((x + scale * dx, y + scale * dy))

        is_open = all(grid.free.flat[at(side, 0)] for side in SHELTER_CELLS)
        corners = [at(*offset) for offset in (WIND_LOOP if is_open else WALL_LOOP)]
        limit = MAX_DETOUR_CELLS * grid.resolution
        return [corner for corner in corners if distances[corner] <= limit] or [cell]
