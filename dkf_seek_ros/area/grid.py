"""The area as square cells, numbered row by row, with rows along y."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Bools, Floats, Ints, Point

# Distances that differ by less than this share are equal, so that rounding decides nothing.
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Grid:
    """An occupancy grid of square cells, `resolution` metres wide. Points are [x, y] in metres."""

    free: Bools  # [row, column]; False is an obstacle
    resolution: float
    origin: Point = (0.0, 0.0)  # the outer corner of cell (0, 0)

    @classmethod
    def open(cls, rows: int, columns: int, resolution: float = 1.0, origin: Point = (0.0, 0.0)) -> Grid:
        """Return a grid with no obstacles."""
        return cls(np.ones((rows, columns), dtype=bool), resolution, origin)

    @property
    def shape(self) -> tuple[int, int]:
        return self.free.shape[0], self.free.shape[1]

    @property
    def size(self) -> int:
        return self.free.size

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, in metres."""
        (x, y), (rows, columns) = self.origin, self.shape
        return x, x + columns * self.resolution, y, y + rows * self.resolution

    @cached_property
    def has_obstacles(self) -> bool:
        return not self.free.all()

    @cached_property
    def is_walled(self) -> bool:
        """Whether obstacles close most of the area's edge, as the walls of a building do."""
        return bool(np.concatenate([self.free[[0, -1]].ravel(), self.free[:, [0, -1]].ravel()]).mean() < 0.25)

    @cached_property
    def free_cells(self) -> Ints:
        return np.flatnonzero(self.free)

    @cached_property
    def rooms(self) -> Ints:
        """The label of each cell's connected component of free cells; 0 in obstacles."""
        return ndimage.label(self.free)[0].ravel()

    def describe_extent(self) -> str:
        """Return the extent in words, for a message."""
        return "x from {:.10g} to {:.10g} and y from {:.10g} to {:.10g}".format(*self.extent)

    def contains(self, point: Point) -> bool:
        """Return whether the point lies in the area, edges included."""
        left, right, bottom, top = self.extent
        return left <= point[0] <= right and bottom <= point[1] <= top

    def distances_outside(self, points: Floats) -> Floats:
        """Return the metres from each [x, y] row to the area, which are 0 inside it."""
        return np.hypot(*(points - points.clip(*np.reshape(self.extent, (2, 2)).T)).T)

    def distance_outside(self, point: Point) -> float:
        """Return the metres from the point to the area, which are 0 inside it."""
        return float(self.distances_outside(np.array([point]))[0])

    def cells_apart(self, cell: int, other: int) -> float:
        """Return the straight distance between two cells, in cells."""
        return math.dist(divmod(cell, self.shape[1]), divmod(other, self.shape[1]))

    def cell_at(self, point: Point) -> int:
        """Return the cell that holds the point, or the nearest cell if the point lies outside."""
        rows, columns = self.shape
        column = math.floor((point[0] - self.origin[0]) / self.resolution + TOLERANCE)
        row = math.floor((point[1] - self.origin[1]) / self.resolution + TOLERANCE)
        return min(max(row, 0), rows - 1) * columns + min(max(column, 0), columns - 1)

    def cells_at(self, points: Floats) -> Ints:
        """Return the cell of each [x, y] row; -1 for a point that is outside the area or not finite."""
        scaled = (points - self.origin) / self.resolution + TOLERANCE
        inside = ((scaled >= 0) & (scaled < self.shape[::-1])).all(axis=1)
        column, row = np.where(np.reshape(inside, (-1, 1)), scaled, 0).astype(np.int64).T
        return np.where(inside, row * self.shape[1] + column, -1)

    def centre(self, cell: int) -> Point:
        """Return the cell's centre in metres."""
        row, column = divmod(int(cell), self.shape[1])
        x, y = self.origin
        return x + (column + 0.5) * self.resolution, y + (row + 0.5) * self.resolution

    def centres(self, cells: Ints) -> Floats:
        """Return the cells' centres in metres, as one [x, y] row per cell."""
        rows, columns = np.divmod(cells, self.shape[1])
        return (np.column_stack([columns, rows]) + 0.5) * self.resolution + self.origin

    def as_map(self, values: Floats) -> Floats:
        """Return flat values as [row, column], with NaN in obstacles."""
        return np.where(self.free, np.reshape(values, self.shape), np.nan)

    def disk(self, cell: int, radius: float) -> Ints:
        """Return the free cells whose centres lie within `radius` metres of this cell's, in rising order."""
        cells = self._around(cell, radius / self.resolution * (1 + TOLERANCE))
        return cells[self.free.ravel()[cells]] if self.has_obstacles else cells

    def nearer_than(self, cell: int, distance: float) -> Ints:
        """Return this cell, and all whose centres are strictly nearer to it than `distance` metres."""
        return self._around(cell, distance / self.resolution * (1 - TOLERANCE))

    def _around(self, cell: int, reach: float) -> Ints:
        rows, columns = self.shape
        row, column = divmod(int(cell), columns)
        up, across = _offsets(min(reach, math.hypot(rows, columns)), rows, columns)
        if not (reach <= row < rows - reach and reach <= column < columns - reach):
            inside = (up >= -row) & (up < rows - row) & (across >= -column) & (across < columns - column)
            up, across = up[inside], across[inside]
        return up * columns + across + cell


@lru_cache(maxsize=32)
def _offsets(reach: float, rows: int, columns: int) -> tuple[Ints, Ints]:
    """Return the row and column offsets of a disk whose radius is `reach` cells."""
    tall, wide = min(int(reach), rows - 1), min(int(reach), columns - 1)
    up, across = np.mgrid[-tall : tall + 1, -wide : wide + 1]
    within = up**2 + across**2 <= reach**2
    return up[within], across[within]
