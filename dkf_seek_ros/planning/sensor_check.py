"""The behaviour that drives a robot to where its sensor can be tested."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.health.monitor import SensorMonitor
from dkf_seek_ros.planning.arbiter import Behaviour, Goal
from dkf_seek_ros.planning.interface import Setting, View
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE

IDLE_ROUNDS = 100  # between the test drives of a robot whose sensor is faulty
CLEARANCE_CELLS = 2.5  # from the other robots and their goals


class SensorCheckBehaviour(Behaviour):
    """Chooses the cell while the sensor is suspect or faulty: one whose reading would show if it works."""

    def __init__(self, setting: Setting, monitor: SensorMonitor) -> None:
        self._setting, self._monitor = setting, monitor
        self._cell: int | None = None
        self._visited: list[int] = []
        self._departure_round = 0

    def apply(self, goal: Goal) -> None:
        if self._monitor.fault is None and not self._monitor.wants_test_drive:
            self._cell, self._visited = None, []
        elif not goal.is_chosen:
            goal.cell, goal.is_chosen = self._test_cell(goal.view), True

    def _test_cell(self, view: View) -> int:
        """Return the nearest informative cell. With a known fault, the robot rests between drives."""
        grid, me, monitor = self._setting.grid, view.me, self._monitor
        distances, is_free = self._setting.distances(me.cell), np.ones(grid.size, dtype=bool)
        for robot in view.robots:
            if robot.name != me.name:
                for cell in (robot.cell, robot.goal):
                    is_free[grid.nearer_than(cell, CLEARANCE_CELLS * grid.resolution)] = False
        if self._cell is not None and is_free[self._cell] and math.isfinite(distances[self._cell]):
            is_resting = monitor.fault is not None and view.round - self._departure_round < IDLE_ROUNDS
            if distances[self._cell] > GOAL_TOLERANCE or is_resting:
                return self._cell
        self._visited = [*self._visited[-2:], me.cell]
        novelty = np.min([self._setting.distances(cell) for cell in self._visited], axis=0)  # metres
        is_free &= np.isfinite(distances) & np.isfinite(novelty)
        far = min(monitor.span + 2 * grid.resolution, novelty[is_free].max(initial=0))
        is_far = is_free & (novelty >= far)
        choices = monitor.cells_to_check() & (is_free if monitor.needs_gas else is_far)
        choices &= distances > GOAL_TOLERANCE
        choices = choices if choices.any() else is_far
        self._cell = int(np.where(choices, distances, np.inf).argmin()) if choices.any() else me.cell
        self._departure_round = view.round
        return self._cell
