"""A bonus for revisiting cells. Plain D-UCB stays at a strong peak, and misses leaks that open later."""

from __future__ import annotations

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.planning.ducb import DucbPlanner
from dkf_seek_ros.planning.interface import Setting, View

BONUS_PRIOR_STDS = 2.0  # prior standard deviations, which a cell scores once its revisit is due
MIN_REVISIT_ROUNDS = 600
REVISIT_SWEEPS = 1.5  # added to that interval, each the rounds that one robot needs to see the whole area


class RevisitBonus:
    """D-UCB, in which the robot with the poorest goal also values ground that nobody has seen for long.

    A robot sees `reach` metres.
    """

    def __init__(self, setting: Setting, ducb: DucbPlanner, reach: float) -> None:
        self._setting, self._ducb, self._reach = setting, ducb, reach
        self._ages = np.zeros(setting.grid.size)  # rounds since a robot was near

    def choose(self, view: View) -> int:
        grid = self._setting.grid
        self._ages += 1
        for robot in view.robots:
            self._ages[grid.disk(robot.cell, self._reach)] = 0
        goals = []
        for robot, cell in self._ducb.pairs(view.score, view.robots):
            if robot.name == view.me.name:
                break
            goals.append(cell)
        # Nobody's goal depends on the last robot's, so it may go by ages that it alone has counted.
        if len(goals) < len(view.robots) - 1:
            return cell
        score = self._with_ages(view)
        for goal in goals:
            score[grid.nearer_than(goal, self._setting.separation)] = -np.inf
        if not (score > view.score)[self._ducb.reachable(view.me)].any():
            return cell
        return next(self._ducb.pairs(score, [view.me]))[1]

    def _with_ages(self, view: View) -> Floats:
        """Return the score, raised to the mean plus a bonus that grows with the square of a cell's age."""
        grid, width = self._setting.grid, 2 * max(self._reach, self._setting.grid.resolution)
        stride = min(view.me.max_speed * self._setting.step_period, width)
        sweep = len(grid.free_cells) * grid.resolution**2 / (width * stride)
        overdue = (self._ages / (MIN_REVISIT_ROUNDS + REVISIT_SWEEPS * sweep)) ** 2
        return np.maximum(view.score, view.mean + BONUS_PRIOR_STDS * self._setting.prior_std * overdue)
