"""A small map round one robot, with the other robots as obstacles: for going round them and making way."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Bools, Floats, Point
from dkf_seek_ros.driving import polyline
from dkf_seek_ros.driving.configuration_space import ConfigurationSpace, Disk

MAX_CELLS = 45  # from the robot to the map's edge


class LocalMap:
    """The floor with the other robots on it."""

    def __init__(self, floor: ConfigurationSpace, place: Point, reach: float, disks: list[Disk]) -> None:
        """`disks` are where the robot's centre may not go."""
        size = floor.radius / 2
        if floor.grid.has_obstacles:  # cells in line with the floor's, so that no narrow passage is lost
            size = floor.fine.resolution / math.ceil(floor.fine.resolution / size)
        half = min(math.ceil(reach / size), MAX_CELLS)
        x, y = floor.grid.origin + (np.floor(np.subtract(place, floor.grid.origin) / size) - half) * size
        square = Grid.open(2 * half + 1, 2 * half + 1, size, (x, y))
        self._centres = square.centres(np.arange(square.size))
        free = floor.fits(self._centres)
        for centre, radius in disks:
            free &= np.hypot(*(self._centres - centre).T) >= radius
        if not free.any():
            free[square.size // 2] = True
        self._place, self._grid = place, Grid(free.reshape(square.shape), size, square.origin)
        self._routes = Routes(self._grid)
        self._distances = self._routes.distances(square.size // 2)
        self._reachable = np.flatnonzero(np.isfinite(self._distances))

    def can_reach(self, points: Floats) -> Bools:
        cells = self._grid.cells_at(points)
        return (cells >= 0) & np.isfinite(self._distances[cells])

    def holds(self, points: Floats) -> Bools:
        return self._grid.cells_at(points) >= 0

    def way_to(self, point: Floats) -> Floats:
        corners = self._routes.waypoints(self._place, (point[0], point[1]))
        return np.array([self._place, *(corners or [self._place])])

    def way_near(self, point: Floats) -> Floats:
        """To the nearest place to the point, preferring this side of whatever covers it."""
        centres = self._centres[self._reachable]
        best = centres[(np.hypot(*(centres - point).T) + 0.3 * self._trips).argmin()]
        if math.dist(best, point) > math.dist(self._place, point) - self._grid.resolution:
            return np.array([self._place, self._place])  # not worth the move
        return self.way_to(best)

    def way_aside(self, claim: Floats, room: float) -> Floats | None:
        """To the nearest place `room` away from all of the claim, if there is one."""
        centres = self._centres[self._reachable]
        aside = polyline.nearest(centres, claim) >= room
        return self.way_to(centres[aside][self._trips[aside].argmin()]) if aside.any() else None

    def way_from(self, point: Point) -> Floats:
        centres = self._centres[self._reachable]
        return self.way_to(centres[np.hypot(*(centres - point).T).argmax()])

    @property
    def _trips(self) -> Floats:
        return self._distances[self._reachable]
