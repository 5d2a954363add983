"""A small grid round one robot, with the other robots as obstacles, for passing them and giving way."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Bools, Floats, Point
from dkf_seek_ros.driving import polyline
from dkf_seek_ros.driving.configuration_space import ConfigurationSpace, Disk

MAX_HALF_WIDTH = 45  # cells from the robot to the map's edge


class LocalMap:
    """A square window of the configuration space, centred on the robot, with the other robots blocked out."""

    def __init__(self, space: ConfigurationSpace, position: Point, reach: float, disks: list[Disk]) -> None:
        """Map up to `reach` metres round `position`. The robot's centre may not enter the `disks`."""
        size = space.radius / 2
        if space.grid.has_obstacles:  # align the cells with the fine grid, so that no narrow passage is lost
            size = space.fine.resolution / math.ceil(space.fine.resolution / size)
        half = min(math.ceil(reach / size), MAX_HALF_WIDTH)
        x, y = space.grid.origin + (np.floor(np.subtract(position, space.grid.origin) / size) - half) * size
        square = Grid.open(2 * half + 1, 2 * half + 1, size, (x, y))
        centres = square.centres(np.arange(square.size))
        free = space.fits(centres)
        for centre, radius in disks:
            free &= np.hypot(*(centres - centre).T) >= radius
        if not free.any():
            free[square.size // 2] = True
        self._position, self._grid = position, Grid(free.reshape(square.shape), size, square.origin)
        self._routes = Routes(self._grid)
        self._distances = self._routes.distances(square.size // 2)
        reachable = np.isfinite(self._distances)
        self._reachable, self._lengths = centres[reachable], self._distances[reachable]

    def can_reach(self, points: Floats) -> Bools:
        """Return whether a path leads to each point."""
        cells = self._grid.cells_at(points)
        return (cells >= 0) & np.isfinite(self._distances[cells])

    def contains(self, points: Floats) -> Bools:
        """Return whether each point lies on the map."""
        return self._grid.cells_at(points) >= 0

    def path_to(self, point: Floats) -> Floats:
        """Return the shortest path from the robot to the point."""
        waypoints = self._routes.waypoints(self._position, (point[0], point[1]))
        return np.array([self._position, *(waypoints or [self._position])])

    def path_near(self, point: Floats) -> Floats:
        """Return a path to a position near the point, preferring this side of whatever covers it."""
        best = self._reachable[(np.hypot(*(self._reachable - point).T) + 0.3 * self._lengths).argmin()]
        if math.dist(best, point) > math.dist(self._position, point) - self._grid.resolution:
            return np.array([self._position, self._position])  # not worth the move
        return self.path_to(best)

    def path_aside(self, claim: Floats, clearance: float) -> Floats | None:
        """Return a path to the nearest position `clearance` metres from all of the claim, or None."""
        aside = polyline.nearest_distances(self._reachable, claim) >= clearance
        return self.path_to(self._reachable[aside][self._lengths[aside].argmin()]) if aside.any() else None

    def path_away_from(self, point: Point) -> Floats:
        """Return a path to the reachable position that is farthest from the point."""
        return self.path_to(self._reachable[np.hypot(*(self._reachable - point).T).argmax()])
