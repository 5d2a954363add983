"""The behaviour that makes up for a base's goal tolerance."""

from __future__ import annotations

import math

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.planning.arbiter import Behaviour, Goal
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE

STANDING_SECONDS = 1.5
OVERSHOOT = 0.25  # metres; Nav2's xy_goal_tolerance
APPROACH = 1.5  # metres from a goal, within which the way there is taken to be straight
STANDING_CELLS = 0.1  # a base that moves less than this counts as standing


class OvershootBehaviour(Behaviour):
    """Aims beyond the goal when the base stands short of its cell. A round lasts `period` seconds.

    On a fine grid, the robot would otherwise never read the cell that it was sent to. Once that has helped,
    it aims beyond each goal without waiting, until the base goes too far.
    """

    def __init__(self, grid: Grid, period: float) -> None:
        self._grid, self._patience = grid, max(2, round(STANDING_SECONDS / period))
        self._target = self._aim = self._stood_at = (math.inf, math.inf)
        self._rounds_stood = 0
        self._stops_short = False

    def apply(self, goal: Goal) -> None:
        if goal.hold is not None:
            return
        grid, position, target = self._grid, goal.position, goal.point
        if self._aim != self._target and grid.cell_at(position) == grid.cell_at(self._target):
            self._stops_short = True
        if target != self._target:
            self._target, self._aim, self._rounds_stood = target, target, 0
        if math.dist(position, self._stood_at) > STANDING_CELLS * grid.resolution:
            self._stood_at, self._rounds_stood = position, 0
        self._rounds_stood += 1
        stands = self._rounds_stood > self._patience
        reach = APPROACH if self._stops_short else GOAL_TOLERANCE * stands
        if grid.cell_at(position) != grid.cell_at(target):
            if self._aim == target and math.dist(position, target) <= reach:
                self._aim = self._beyond(position, target)
            elif stands and min(math.dist(position, at) for at in (self._aim, target)) <= GOAL_TOLERANCE:
                # It has missed the cell, or Nav2 has dropped a goal that came as it reached the last one.
                self._stops_short &= math.dist(position, self._aim) > OVERSHOOT / 2
                self._aim, self._rounds_stood = target, 0
        goal.point = self._aim

    def _beyond(self, position: Point, target: Point) -> Point:
        """Return the point past the target, or the target itself if that point is no free ground."""
        grid, gap = self._grid, math.dist(position, target)
        x, y = (target[axis] + (target[axis] - position[axis]) * OVERSHOOT / gap for axis in (0, 1))
        return (x, y) if grid.contains((x, y)) and grid.free.flat[grid.cell_at((x, y))] else target
