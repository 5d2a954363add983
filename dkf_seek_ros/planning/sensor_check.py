"""Where a robot goes while its sensor is in doubt, or set aside."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.health.monitor import SensorMonitor
from dkf_seek_ros.planning.interface import Planner, Setting, View
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE

IDLE_ROUNDS = 100  # between the trips of a robot that is set aside
ROOM_CELLS = 2.5  # that it leaves the others


class SensorCheckBehaviour:
    """Overrules a `planner` with trips to cells that would tell whether the sensor works."""

    def __init__(self, setting: Setting, planner: Planner, examiner: SensorMonitor) -> None:
        self._setting, self._planner, self._examiner, self._span = setting, planner, examiner, examiner.span
        self._goal: int | None = None
        self._visited: list[int] = []
        self._set_off = 0

    def choose(self, view: View) -> int:
        examiner = self._examiner
        if examiner.fault is None and not examiner.wants_a_drive:
            self._goal, self._visited = None, []
            return self._planner.choose(view)
        return self._trip(view, examiner.fault is None)

    def _trip(self, view: View, is_urgent: bool) -> int:
        """Unless it `is_urgent`, the robot mostly stands, out of the others' way."""
        grid, me = self._setting.grid, view.me
        trips, is_free = self._setting.distances(me.cell), np.ones(grid.size, dtype=bool)
        for robot in view.robots:
            if robot.name != me.name:
                for cell in (robot.cell, robot.goal):
                    is_free[grid.nearer_than(cell, ROOM_CELLS * grid.resolution)] = False
        if self._goal is not None and is_free[self._goal] and math.isfinite(trips[self._goal]):
            is_there = trips[self._goal] <= GOAL_TOLERANCE
            if not is_there or (not is_urgent and view.round - self._set_off < IDLE_ROUNDS):
                return self._goal
        self._visited = [*self._visited[-2:], me.cell]
        room = np.min([self._setting.distances(cell) for cell in self._visited], axis=0)
        is_free &= np.isfinite(trips) & np.isfinite(room)
        is_far = is_free & (room >= min(self._span + 2 * grid.resolution, room[is_free].max(initial=0)))
        telling = self._examiner.telling_cells() & (is_free if self._examiner.needs_gas else is_far)
        choices = telling & (trips > GOAL_TOLERANCE)
        choices = choices if choices.any() else is_far
        self._goal = int(np.where(choices, trips, np.inf).argmin()) if choices.any() else me.cell
        self._set_off = view.round
        return self._goal
