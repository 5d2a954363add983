"""D-UCB goals, by greedy assignment: the best remaining pair of robot and cell is matched in turn.

Every robot computes the same assignment from the same evidence, and takes its own goal from it.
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
REPRICING_SHARE = 0.8  # trips are priced anew once the best score left has fallen to this share
DETOUR_FACTOR = 1.25  # times the straight line, up to which the route to a far cell is searched for first


class DucbPlanner:
    """The D-UCB planner. `travel_cost` is the cost of a round of travel, in prior standard deviations."""

    def __init__(self, setting: Setting, routes: Routes | NavigationMap, travel_cost: float) -> None:
        self._setting, self._routes = setting, routes
        self.travel_cost = travel_cost

    def choose(self, view: View) -> int:
        return next(cell for robot, cell in self.pairs(view.score, view.robots) if robot.name == view.me.name)

    def reachable(self, robot: Peer) -> Bools:
        return np.isfinite(self._routes.trips(robot.cell).metres)

    def pairs(self, score: Floats, robots: list[Peer]) -> Iterator[tuple[Peer, int]]:
        """Yield each robot with its goal, in order of score less travel cost, keeping the goals apart."""
        setting = self._setting
        trips = [self._routes.trips(robot.cell) for robot in robots]
        distances = np.array([trip.metres for trip in trips])
        # A robot that needs many rounds to cross a cell would otherwise never leave its corner.
        per_round = [robot.max_speed * setting.step_period for robot in robots]
        strides = np.maximum(per_round, setting.grid.resolution)
        left = np.where(np.isfinite(distances).any(axis=0), score / setting.prior_std, -np.inf)
        tie = TIE * max(1.0, float(left.max()))
        waiting, unit = np.arange(len(robots)), math.inf
        goals: list[int] = []
        while len(waiting):
            # Where little is left to gain, trips get cheaper too, or the robots would stand still.
            if (top := min(1.0, max(0.0, float(left.max())))) < REPRICING_SHARE * unit:
                unit = top
                # A cost too small to matter still sends the nearest robot, and keeps walls infinitely far.
                costs = np.maximum(self.travel_cost * unit / strides, 10 * TIE / setting.grid.resolution)
                gains = left - costs[:, None] * distances
                best_cells = gains.argmax(axis=1)
            values = gains[waiting, best_cells[waiting]]
            index = int(waiting[np.argmax(values >= values.max() - tie)])
            robot, best = robots[index], gains[index, best_cells[index]]
            if best == -np.inf:  # all that it can reach is struck out
                cell = self._furthest_from(goals, robot)
            else:
                cell = int(np.argmax(gains[index] >= best - tie))
                # A guessed trip is never too long, so a pair that wins with a known one is the best.
                if distances[index, cell] > trips[index].reach:
                    trips[index] = self._routes.trips(robot.cell, DETOUR_FACTOR * distances[index, cell])
                    distances[index] = trips[index].metres
                    gains[index] = left - costs[index] * distances[index]
                    best_cells[index] = gains[index].argmax()
                    continue
            yield robot, cell
            goals.append(cell)
            waiting = waiting[waiting != index]
            taken = setting.grid.nearer_than(cell, setting.separation)
            gains[:, taken] = left[taken] = -np.inf
            for other in waiting[left[best_cells[waiting]] == -np.inf]:
                best_cells[other] = gains[other].argmax()

    def _furthest_from(self, goals: list[int], robot: Peer) -> int:
        """Return the reachable cell that is furthest from the goals. The nearest to the robot wins a tie."""
        distances = self._setting.distances(robot.cell)
        to_goals = np.min([self._setting.distances(goal) for goal in goals], axis=0)
        clearance = np.where(np.isfinite(distances), to_goals, -1)
        return int(np.where(clearance >= clearance.max() * (1 - TIE), distances, np.inf).argmin())
