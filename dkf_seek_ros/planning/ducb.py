"""D-UCB goals: the best robot and cell are given to each other, again and again.

Every robot works out the same assignment from the same evidence, and takes its own share.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.planning.interface import Peer, Setting, View
from dkf_seek_ros.planning.navigation_map import NavigationMap

# Scores this close are a tie, which the lowest cell and the first name win. Rounding never decides.
TIE = 1e-9
REPRICING = 0.8  # trips are priced anew once the best score left has fallen to this share
DETOUR = 1.25  # times the straight line, up to which the way to a far cell is searched for first


class DucbPlanner:
    """The D-UCB planner. `travel_cost` is the charge for a round of travel, in prior standard deviations."""

    def __init__(self, setting: Setting, ways: Routes | NavigationMap, travel_cost: float) -> None:
        self._setting, self._ways = setting, ways
        self.travel_cost = travel_cost

    def choose(self, view: View) -> int:
        return next(cell for robot, cell in self.pairs(view.score, view.robots) if robot.name == view.me.name)

    def reachable(self, robot: Peer) -> Bools:
        return np.isfinite(self._ways.trips(robot.cell).metres)

    def pairs(self, score: Floats, robots: list[Peer]) -> Iterator[tuple[Peer, int]]:
        """Each robot with its goal, the best pair first."""
        setting = self._setting
        trips = [self._ways.trips(robot.cell) for robot in robots]
        distances = np.array([one.metres for one in trips])
        # A robot that needs many rounds to cross a cell would otherwise never leave its corner.
        strides = np.maximum(
            [robot.max_speed * setting.step_period for robot in robots], setting.grid.resolution
        )
        left = np.where(np.isfinite(distances).any(axis=0), score / setting.prior_std, -np.inf)
        tie = TIE * max(1.0, float(left.max()))
        waiting, unit = np.arange(len(robots)), math.inf
        given: list[int] = []
        while len(waiting):
            # Where little is left to gain, trips get cheaper too, or the robots would stand still.
            if (prize := min(1.0, max(0.0, float(left.max())))) < REPRICING * unit:
                unit = prize
                # A charge too small to matter still sends the nearest robot, and keeps walls infinitely far.
                charges = np.maximum(self.travel_cost * unit / strides, 10 * TIE / setting.grid.resolution)
                gains = left - charges[:, None] * distances
                favourites = gains.argmax(axis=1)
            values = gains[waiting, favourites[waiting]]
            index = int(waiting[np.argmax(values >= values.max() - tie)])
            robot, best = robots[index], gains[index, favourites[index]]
            if best == -np.inf:  # all that it can reach is struck out
                cell = self._furthest_from(given, robot)
            else:
                cell = int(np.argmax(gains[index] >= best - tie))
                # A guessed trip is never too long, so a pair that wins with a known one is the best.
                if distances[index, cell] > trips[index].reach:
                    trips[index] = self._ways.trips(robot.cell, DETOUR * distances[index, cell])
                    distances[index] = trips[index].metres
                    gains[index] = left - charges[index] * distances[index]
                    favourites[index] = gains[index].argmax()
                    continue
            yield robot, cell
            given.append(cell)
            waiting = waiting[waiting != index]
            taken = setting.grid.nearer_than(cell, setting.separation)
            gains[:, taken] = left[taken] = -np.inf
            for other in waiting[left[favourites[waiting]] == -np.inf]:
                favourites[other] = gains[other].argmax()

    def _furthest_from(self, goals: list[int], robot: Peer) -> int:
        """Of the cells with the most room, the nearest."""
        trip = self._setting.distances(robot.cell)
        room = np.where(
            np.isfinite(trip), np.min([self._setting.distances(goal) for goal in goals], axis=0), -1
        )
        return int(np.where(room >= room.max() * (1 - TIE), trip, np.inf).argmin())
