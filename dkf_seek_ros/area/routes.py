"""Shortest paths and their lengths around the obstacles, by Dijkstra's algorithm."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints, Point

CACHE_CELLS = 4_000_000
MIN_REACH_CELLS = 32


class Trips(NamedTuple):
    """The distances in `metres` to each cell: exact up to `reach`, and lower bounds beyond it."""

    metres: Floats
    reach: float = math.inf


class Routes:
    """Finds and caches shortest paths on one grid, in metres."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        cached = lru_cache(maxsize=max(4, CACHE_CELLS // grid.size))
        self._search, self._near_search = cached(self._shortest_paths), cached(self._near_trips)

    def distances(self, cell: int) -> Floats:
        """Return the metres from this cell to each cell, infinite with no route. Do not write to them."""
        if self.grid.has_obstacles:
            return self._search(self.nearest_free(cell))[0]
        return self._euclidean(cell)

    def trips(self, cell: int, reach: float = 0.0) -> Trips:
        """Return the distances from this cell; on a large map, search little beyond `reach` metres."""
        cells = 2 ** math.ceil(math.log2(max(MIN_REACH_CELLS, reach / self.grid.resolution)))
        if not self.grid.has_obstacles or (3 * cells) ** 2 > self.grid.size:
            return Trips(self.distances(cell))
        return self._near_search(self.nearest_free(cell), cells)

    def nearest(self, cells: Ints) -> tuple[Floats, Ints]:
        """Return the metres from each cell to the nearest of these, and which one that is."""
        lengths, _, nearest = dijkstra(self._graph, indices=cells, min_only=True, return_predecessors=True)
        return lengths * self.grid.resolution, np.where(nearest < 0, cells[0], nearest)

    def distances_from(self, cells: Ints, offsets: Floats) -> Floats:
        """Return for each cell the least, over these cells, of the metres from one plus its offset."""
        graph, size = self._graph, self.grid.size
        least = np.full(size, np.inf)
        np.minimum.at(least, cells, np.maximum(offsets / self.grid.resolution, 0) + 1)
        starts = np.flatnonzero(np.isfinite(least)).astype(np.int32)
        # One more node leads to all the starts. Its edges are a cell too long, since 0 means no edge.
        parts = np.append(graph.data, least[starts]), np.append(graph.indices, starts)
        rows = np.append(graph.indptr, np.int32(len(parts[0])))
        joined = sparse.csr_matrix((*parts, rows), shape=(size + 1, size + 1))
        return (dijkstra(joined, indices=size)[:size] - 1) * self.grid.resolution

    def waypoints(self, start: Point, goal: Point) -> list[Point]:
        """Return the corners of the route, ending with the goal; [] where there is no route.

        The shortest path on the grid is straightened wherever there is a line of sight.
        """
        grid = self.grid
        if not grid.has_obstacles or self.is_clear(start, goal):
            return [goal]
        cell, last = self.nearest_free(grid.cell_at(start)), grid.cell_at(goal)
        distances, toward_goal = self._search(last)
        if not grid.free.flat[last] or math.isinf(distances[cell]):
            return []
        path = [grid.centre(cell)]
        while cell != last:
            cell = int(toward_goal[cell])
            path.append(grid.centre(cell))
        path.append(goal)
        corners = [start]
        for point, following in pairwise(path):
            if not self.is_clear(corners[-1], following):
                corners.append(point)
        return [*corners[1:], goal]

    def is_clear(self, start: Point, end: Point) -> bool:
        """Return whether the straight line keeps a quarter of a cell away from every obstacle."""
        grid = self.grid
        ends = (np.array([start, end]) - grid.origin) / grid.resolution
        shares = np.linspace(0, 1, 2 + int(4 * math.dist(*ends)))[:, None]
        probes = (ends[0] + shares * (ends[1] - ends[0]))[:, None] + _CORNERS
        column, row = np.clip(probes, 0, np.array(grid.shape[::-1]) - 1).astype(int).reshape(-1, 2).T
        return bool(grid.free[row, column].all())

    def nearest_free(self, cell: int) -> int:
        """Return the nearest free cell. A real robot's pose may lie in a cell that a wall only touches."""
        return int(cell) if self.grid.free.flat[cell] else int(self._nearest_free[cell])

    def largest_region(self) -> Ints:
        """Return the cells of the largest connected component of free cells."""
        labels = self.grid.rooms
        return np.flatnonzero(labels == 1 + np.bincount(labels)[1:].argmax())

    @property
    def neighbours(self) -> sparse.csr_matrix:
        """The matrix that is 1 for each pair of cells that are one step apart."""
        return self._graph.sign()

    @cached_property
    def _nearest_free(self) -> Ints:
        indices = ndimage.distance_transform_edt(~self.grid.free, return_distances=False, return_indices=True)
        return np.asarray(np.ravel_multi_index(tuple(indices), self.grid.shape)).ravel()

    @cached_property
    def _euclidean_table(self) -> Floats:
        rows, columns = self.grid.shape
        return np.hypot(*np.ogrid[1 - rows : rows, 1 - columns : columns]) * self.grid.resolution

    def _euclidean(self, cell: int) -> Floats:
        rows, columns = self.grid.shape
        row, column = divmod(cell, columns)
        top, left = rows - 1 - row, columns - 1 - column
        return self._euclidean_table[top : top + rows, left : left + columns].ravel()

    def _near_trips(self, cell: int, cells: int) -> Trips:
        grid, reach = self.grid, cells * self.grid.resolution
        metres = dijkstra(self._graph, indices=cell, limit=cells) * grid.resolution
        lower_bound = np.maximum(self._euclidean(cell), math.nextafter(reach, math.inf))
        np.copyto(metres, lower_bound, where=np.isinf(metres) & (grid.rooms == grid.rooms[cell]))
        return Trips(metres, reach)

    def _shortest_paths(self, cell: int) -> tuple[Floats, Ints]:
        lengths, previous = dijkstra(self._graph, indices=cell, return_predecessors=True)
        return lengths * self.grid.resolution, previous

    @cached_property
    def _graph(self) -> sparse.csr_matrix:
        """The 8-connected graph of free cells, with no edge past the corner of an obstacle."""
        grid = self.grid
        rows, columns = grid.shape
        padded = np.pad(grid.free, 1)

        def free(up: int, across: int) -> np.ndarray:
            return padded[1 + up : 1 + up + rows, 1 + across : 1 + across + columns]

        sources, targets, lengths = [], [], []
        for up, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
            cells = np.flatnonzero(grid.free & free(up, across) & free(up, 0) & free(0, across))
            sources.append(cells)
            targets.append(cells + up * columns + across)
            lengths.append(np.full(len(cells), math.hypot(up, across)))
        ends = np.concatenate(sources).astype(np.int32), np.concatenate(targets).astype(np.int32)
        moves = sparse.csr_matrix((np.concatenate(lengths), ends), shape=(grid.size, grid.size))
        return moves + moves.T


_CORNERS = 0.25 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
