"""The map for navigation, with the cells that robots have found blocked, each closed for a time."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dkf_seek_ros.area.routes import Routes, Trips
from dkf_seek_ros.common.arrays import Floats, Point

GOAL_TOLERANCE = 0.4  # metres from its goal, at which a base may stop: Nav2 does at 0.25


class NavigationMap:
    """Distances in metres and routes that avoid the closed cells. `mapped` has only the map's obstacles."""

    def __init__(self, mapped: Routes) -> None:
        self.mapped = self.routes = self._unmapped = mapped
        self._until: dict[int, int] = {}  # by cell, the round in which it opens
        self._closed: frozenset[int] = frozenset()

    def distances(self, cell: int) -> Floats:
        return self.routes.distances(cell)

    def trips(self, cell: int, reach: float = 0.0) -> Trips:
        return self.routes.trips(cell, reach)

    def close(self, cell: int, until: int) -> None:
        """Close a cell until a round. The routes follow at the next `begin`."""
        self._until[cell] = until

    def refresh(self, round: int) -> None:
        """Reopen the cells whose time is up, and rebuild the routes if the closed cells have changed."""
        self._until = {cell: until for cell, until in self._until.items() if until > round}
        if self._until.keys() == self._closed:
            return
        self._closed, grid = frozenset(self._until), self.mapped.grid
        is_open = np.ones(grid.shape, dtype=bool)
        is_open.flat[list(self._closed)] = False
        if not self._closed or not (is_open & grid.free).any():
            self.routes = self.mapped
            return
        self.routes = Routes(replace(grid, free=is_open & grid.free))
        self._unmapped = Routes(replace(grid, free=is_open))

    def waypoint(self, position: Point, cell: int) -> Point:
        """Return the goal for a base that knows only the map: the cell's centre, or a corner of a detour."""
        grid = self.mapped.grid
        goal = grid.centre(cell)
        if self.routes is self.mapped:
            return goal
        legs = pairwise([position, *self.mapped.waypoints(position, goal)])
        if all(self._unmapped.is_clear(*leg) for leg in legs):
            return goal
        reached = np.flatnonzero(np.isfinite(self.distances(grid.cell_at(position))))
        goal = grid.centre(reached[np.hypot(*(grid.centres(reached) - goal).T).argmin()])
        corners = self.routes.waypoints(position, goal)
        return next((corner for corner in corners if math.dist(corner, position) > GOAL_TOLERANCE), goal)
