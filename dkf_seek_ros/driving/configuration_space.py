"""The configuration space of a round robot: obstacles inflated by its radius, and shortest paths in it."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Bools, Floats, Point
from dkf_seek_ros.driving import polyline

WALL_GAP = 0.05  # metres between the body and an obstacle or the area's edge
PLANNING_MARGIN = 0.04  # metres more when planning, so that a path can be driven with some error
MAX_CELLS = 100_000  # a finer grid would take longer to search than a command lasts

Disk = tuple[Point, float]  # centre and radius, in metres


class ConfigurationSpace:
    """The positions that the centre of a robot of `radius` metres may take, and paths between them."""

    def __init__(self, grid: Grid, radius: float) -> None:
        self.grid, self.radius = grid, radius
        self._routes = lru_cache(maxsize=4)(self._routes_avoiding)
        self._last_request: tuple[Point, tuple[Disk, ...]] | None = None
        self._last_path = np.zeros((0, 2))
        left, right, bottom, top = grid.extent
        margin = radius + WALL_GAP + PLANNING_MARGIN
        self._low, self._high = np.array([left, bottom]) + margin, np.array([right, top]) - margin

    @property
    def has_room(self) -> bool:
        """Return whether the robot fits anywhere in the area."""
        return bool((self._low <= self._high).all() and (not self.grid.has_obstacles or self.fine.free.any()))

    @cached_property
    def fine(self) -> Grid:
        """Return the inflated grid: cells of about a third of the radius, free where the centre may be."""
        grid = self.grid
        split = max(1, min(math.ceil(3 * grid.resolution / self.radius), math.isqrt(MAX_CELLS // grid.size)))
        size = grid.resolution / split
        free = np.pad(grid.free.repeat(split, axis=0).repeat(split, axis=1), 1)
        to_wall = (ndimage.distance_transform_edt(free)[1:-1, 1:-1] - 0.5) * size
        return Grid(to_wall >= self.radius + WALL_GAP + PLANNING_MARGIN, size, grid.origin)

    def fits(self, points: Floats) -> Bools:
        """Return whether the robot's centre may be at each point."""
        fits = np.asarray(((points >= self._low) & (points <= self._high)).all(axis=1))
        return fits & self.fine.free.ravel()[self.fine.cells_at(points)] if self.grid.has_obstacles else fits

    def path(self, start: Point, goal: Point, avoiding: tuple[Disk, ...] = ()) -> Floats:
        """Return the waypoints from the start to the goal, or to the reachable position nearest to it.

        The path avoids a door that the `avoiding` disks close, if there is another.
        """
        x, y = np.clip(goal, self._low, self._high)
        inside = float(x), float(y)
        if not self.grid.has_obstacles:
            return np.array([start, inside])
        if (rest := self._rest_of_last_path(start, goal, avoiding)) is not None:
            return rest
        self._last_request, self._last_path = (goal, avoiding), self._search(start, inside, avoiding)
        return self._last_path

    def takes_long(self, start: Point, goal: Point, avoiding: tuple[Disk, ...]) -> bool:
        """Return whether `path` would search for longer than a robot should drive without steering."""
        large = self.grid.has_obstacles and self.grid.size > MAX_CELLS
        return large and self._rest_of_last_path(start, goal, avoiding) is None

    def _rest_of_last_path(self, start: Point, goal: Point, avoiding: tuple[Disk, ...]) -> Floats | None:
        """Return the rest of the cached path, if the request is the same and the robot is still on it."""
        if self._last_request != (goal, avoiding):
            return None
        near = np.flatnonzero(polyline.distances_to_segments(self._last_path, start) < self.radius / 2)
        return np.vstack([start, self._last_path[near[-1] + 1 :]]) if len(near) else None

    def _search(self, start: Point, goal: Point, avoiding: tuple[Disk, ...]) -> Floats:
        """Return the path round the disks if it ends where the plain path does, and else the plain path."""
        plain = self._shortest_path(self._routes(()), start, goal)
        if avoiding and self._routes(avoiding).grid.free.any():
            detour = self._shortest_path(self._routes(avoiding), start, goal)
            if math.dist(detour[-1], plain[-1]) <= self.fine.resolution:
                return detour
        return plain

    def walls_near(self, point: Point, reach: float) -> tuple[Floats, Floats]:
        """Return unit vectors to the edges and blocked cells within `reach`, and the gaps in metres."""
        grid, (x, y) = self.grid, point
        left, right, bottom, top = grid.extent
        toward, distances = _EDGE_NORMALS, np.array([x - left, right - x, y - bottom, top - y])
        if grid.has_obstacles:
            row, column = divmod(grid.cell_at(point), grid.shape[1])
            cells = math.ceil((reach + self.radius + WALL_GAP) / grid.resolution)
            first_row, first_column = max(row - cells, 0), max(column - cells, 0)
            blocked = np.argwhere(~grid.free[first_row : row + cells + 1, first_column : column + cells + 1])
            indices = np.add(blocked[:, ::-1], (first_column, first_row))
            corners = indices * grid.resolution + grid.origin - point
            offsets = np.clip(0.0, corners, corners + grid.resolution)
            apart = np.hypot(*offsets.T)
            outside = apart > 0  # a pose may lie in a cell that a wall only touches
            toward = np.vstack([toward, offsets[outside] / apart[outside, None]])
            distances = np.concatenate([distances, apart[outside]])
        gaps = distances - self.radius - WALL_GAP
        return toward[gaps < reach], gaps[gaps < reach]

    def _routes_avoiding(self, disks: tuple[Disk, ...]) -> Routes:
        fine = self.fine
        free = fine.free.copy()
        for centre, radius in disks:
            free.flat[fine.nearer_than(fine.cell_at(centre), radius)] = False
        return Routes(Grid(free, fine.resolution, fine.origin))

    def _shortest_path(self, routes: Routes, start: Point, goal: Point) -> Floats:
        """Return the shortest path, with the goal moved into the start's connected region if need be."""
        fine = routes.grid
        regions = _regions(fine)
        region = regions[routes.nearest_free(fine.cell_at(start))]
        if regions[fine.cell_at(goal)] != region:
            centres = fine.centres(np.flatnonzero(regions == region))
            x, y = centres[np.hypot(*(centres - goal).T).argmin()]
            goal = float(x), float(y)
        return np.array([start, *routes.waypoints(start, goal)])


@lru_cache(maxsize=8)
def _regions(grid: Grid) -> np.ndarray:
    """Return the label of each cell's connected free region."""
    return np.asarray(ndimage.label(grid.free)[0]).ravel()


_EDGE_NORMALS = np.array([[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]])
