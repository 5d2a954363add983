"""A planner and an estimator of one's own. Try them from the top of the checkout:

dkf-seek compare demo --trials 4 --case ours \\
    --case sampling planner.policy=examples/plugins.py:Sampling \\
    --case averages filter.method=examples/plugins.py:CellAverages
"""

import numpy as np


class Sampling:
    """Goes to the best cell of one random draw of the field, away from the other robots' goals."""

    def __init__(self, setting):
        self.setting = setting

    def choose(self, view):
        setting = self.setting
        draw = view.mean + view.std * setting.random.standard_normal(len(view.mean))
        for robot in view.robots:
            if robot.name < view.me.name:
                draw[setting.grid.nearer_than(robot.goal, setting.separation)] -= 10 * setting.prior_std
        # The distance is infinite to obstacles, and to cells that cannot be reached.
        return int(np.argmax(draw - 0.1 * setting.prior_std * setting.distances(view.me.cell)))


class CellAverages:
    """Each cell's own fading average, with no regard for its neighbours or the wind."""

    def __init__(self, setting):
        self.keep = setting.options.get("keep", 0.99)
        self.prior = 1 / setting.prior_std**2
        self.y = self.Y = np.zeros(setting.grid.size)

    def step(self, y, Y, A):
        self.y, self.Y = self.keep * self.y + y, self.keep * self.Y + Y
        self.variance = 1 / (self.prior + self.Y)
        self.mean = self.variance * self.y
