"""D-UCB goals: the best robot and cell are given to each other, again and again.

Every robot works out the same assignment from the same evidence, and takes its own share.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dkf_seek_ros.arrays import Floats
from dkf_seek_ros.planning.interface import Peer, Setting, View

# Scores this close are a tie, which the lowest cell and the first name win. Rounding never decides.
TIE = 1e-9


class Assignment:
    def __init__(self, setting: Setting, travel_cost: float) -> None:
        self._setting = setting
        self.travel_cost = travel_cost

    def choose(self, view: View) -> int:
        return next(cell for robot, cell in self.pairs(view.score, view.robots) if robot.name == view.me.name)

    def pairs(self, score: Floats, robots: list[Peer]) -> Iterator[tuple[Peer, int]]:
        """Each robot with its goal, the best pair first."""
        grid = self._setting.grid
        score = score / self._setting.prior_std
        tie = TIE * max(1.0, float(score.max()))
        gains = np.empty((len(robots), grid.size))
        for row, robot in zip(gains, robots, strict=True):
            self._charge_trip(score, robot, row)
        favourites = gains.argmax(axis=1)
        waiting = np.arange(len(robots))
        is_taken = np.zeros(grid.size, dtype=bool)
        given: list[int] = []
        while len(waiting):
            values = gains[waiting, favourites[waiting]]
            index = int(waiting[np.argmax(values >= values.max() - tie)])
            robot, best = robots[index], gains[index, favourites[index]]
            waiting = waiting[waiting != index]
            if best == -np.inf:  # all that it can reach is struck out
                cell = self._furthest_from(given, robot)
            else:
                cell = int(np.argmax(gains[index] >= best - tie))
            given.append(cell)
            yield robot, cell
            taken = grid.nearer_than(cell, self._setting.separation)
            gains[:, taken], is_taken[taken] = -np.inf, True
            for other in waiting[is_taken[favourites[waiting]]]:
                favourites[other] = gains[other].argmax()

    def _charge_trip(self, score: Floats, robot: Peer, gains: Floats) -> None:
        setting = self._setting
        distances = setting.distances(robot.cell)
        # A robot that needs many rounds to cross a cell would otherwise never leave its corner.
        stride = max(robot.max_speed * setting.step_period, setting.grid.resolution)
        # A charge too small to matter still sends the nearest robot, and keeps walls infinitely far.
        charge = max(self.travel_cost / stride, 10 * TIE / setting.grid.resolution)
        np.multiply(distances, -charge, out=gains)
        gains += score

    def _furthest_from(self, goals: list[int], robot: Peer) -> int:
        """Of the cells with the most room, the nearest."""
        trip = self._setting.distances(robot.cell)
        room = np.where(
            np.isfinite(trip), np.min([self._setting.distances(goal) for goal in goals], axis=0), -1
        )
        return int(np.where(room >= room.max() * (1 - TIE), trip, np.inf).argmin())
