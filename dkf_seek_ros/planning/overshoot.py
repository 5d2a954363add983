"""The behaviour that makes up for a base's goal tolerance."""

from __future__ import annotations

import math

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.planning.arbiter import Behaviour, Goal
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE

STANDING_SECONDS = 1.5
OVERSHOOT = 0.25  # metres; Nav2's xy_goal_tolerance
STANDING_CELLS = 0.1  # a base that moves less than this counts as standing


class OvershootBehaviour(Behaviour):
    """Aims beyond the goal when the base stands short of its cell. A round lasts `period` seconds.

    On a fine grid, the robot would otherwise never read the cell that it was sent to.
    """

    def __init__(self, grid: Grid, period: float) -> None:
        self._grid, self._patience = grid, max(2, round(STANDING_SECONDS / period))
        self._target = self._aim = self._stood_at = (math.inf, math.inf)
        self._rounds_stood = 0

    def apply(self, goal: Goal) -> None:
        if goal.hold is not None:
            return
        grid, position, target = self._grid, goal.position, goal.point
        if target != self._target:
            self._target, self._aim, self._rounds_stood = target, target, 0
        if math.dist(position, self._stood_at) > STANDING_CELLS * grid.resolution:
            self._stood_at, self._rounds_stood = position, 0
        self._rounds_stood += 1
        if self._rounds_stood > self._patience and grid.cell_at(position) != grid.cell_at(target):
            if self._aim == target and (gap := math.dist(position, target)) <= GOAL_TOLERANCE:
                x, y = (target[axis] + (target[axis] - position[axis]) * OVERSHOOT / gap for axis in (0, 1))
                if grid.contains((x, y)) and grid.free.flat[grid.cell_at((x, y))]:
                    self._aim = x, y
            elif math.dist(position, self._aim) <= GOAL_TOLERANCE:
                self._aim, self._rounds_stood = target, 0  # it has stopped beyond the cell
        goal.point = self._aim
