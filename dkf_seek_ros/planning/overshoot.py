"""A base stops short of its goal, so on a fine grid it would never read the cell that it was sent to."""

from __future__ import annotations

import math

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE

STANDING_SECONDS = 1.5
TOLERANCE = 0.25  # metres; Nav2's
STILL = 0.1  # of a cell


class OvershootBehaviour:
    """Moves a goal on when the base stands short of it. A round lasts `period` seconds."""

    def __init__(self, grid: Grid, period: float) -> None:
        self._grid, self._rounds = grid, max(2, round(STANDING_SECONDS / period))
        self._goal = self._sent = self._stood_at = (math.inf, math.inf)
        self._stood = 0

    def goal(self, position: Point, goal: Point) -> Point:
        grid, short = self._grid, math.dist(position, goal)
        if goal != self._goal:
            self._goal, self._sent, self._stood = goal, goal, 0
        if math.dist(position, self._stood_at) > STILL * grid.resolution:
            self._stood_at, self._stood = position, 0
        self._stood += 1
        if grid.cell_at(position) == grid.cell_at(goal):
            return self._sent  # it would only drive back
        if self._stood > self._rounds and self._sent == goal and short <= GOAL_TOLERANCE:
            x, y = (
                there + (there - here) * TOLERANCE / short for here, there in zip(position, goal, strict=True)
            )
            if grid.contains((x, y)) and grid.free.flat[grid.cell_at((x, y))]:
                self._sent = x, y
        elif self._stood > self._rounds and math.dist(position, self._sent) <= GOAL_TOLERANCE:
            self._sent, self._stood = goal, 0  # it has stopped beyond the cell
        return self._sent
