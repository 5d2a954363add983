"""A wrapper that validates the goals of a user's planner."""

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.planning.interface import Planner, View


class PluginPlanner:
    """Ends the run, with the planner's name, if it chooses anything but a free cell."""

    def __init__(self, planner: Planner, name: str, grid: Grid) -> None:
        self._planner, self._name, self._grid = planner, name, grid

    def choose(self, view: View) -> int:
        goal, grid = self._planner.choose(view), self._grid
        if not isinstance(goal, int | np.integer) or not 0 <= goal < grid.size or not grid.free.flat[goal]:
            raise RunError(
                f"the planner '{self._name}' chose {goal!r}, which is not the number of a free cell"
            )
        return int(goal)
