"""Estimates how much noisier a sensor's readings are than it states."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints

WINDOW, MIN_DIFFERENCES = 15, 7  # differences; a round that has more is judged by its own
MEDIAN_SQUARE = 0.455  # of a standard normal
CHANCE_EXCESS = 12.0  # over √count: by how much chance may raise the median
MAX_STEP_CELLS = 2.3  # cells between a point sensor's readings that are still compared
_SECOND_DIFFERENCE = np.array([1, -2, 1]) / math.sqrt(6)
_STENCIL = np.outer(_SECOND_DIFFERENCE, _SECOND_DIFFERENCE).ravel()


class NoiseEstimator:
    """Measures the noise by second differences, which cancel a smooth field, on a grid of `columns`.

    They are taken over 3 × 3 cells where a round has read such blocks, and otherwise along the robot's path.
    Their median ignores the few that lie on a sharp peak.
    """

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._block = (columns * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
        self._squares: Floats = np.zeros(0)  # in units of their stated variance
        self._path: deque[tuple[tuple[int, int], float, float]] = deque(maxlen=3)

    def inflation(self, cells: Ints, enhancements: Floats, variances: Floats) -> float:
        """Return the factor for this round's variances, at least 1. The cells must be in rising order."""
        if not len(cells):
            return 1.0
        squares = self._over_blocks(cells, enhancements, variances)
        if not len(squares):
            middle = len(cells) // 2
            squares = self._along_path(int(cells[middle]), enhancements[middle], variances[middle])
        self._squares = np.concatenate([self._squares, squares])[-max(WINDOW, len(squares)) :]
        if (count := len(self._squares)) < MIN_DIFFERENCES:
            return 1.0
        excess = float(np.median(self._squares)) / MEDIAN_SQUARE - 1
        # A disturbance does not average out over a disk, as the sensor's own noise does.
        return 1 + excess * len(cells) if excess > CHANCE_EXCESS / math.sqrt(count) else 1.0

    def _over_blocks(self, cells: Ints, enhancements: Floats, variances: Floats) -> Floats:
        if len(cells) < len(_STENCIL):
            return np.zeros(0)
        column = cells % self._columns
        wanted = cells[(column > 0) & (column < self._columns - 1), None] + self._block
        found = cells.searchsorted(wanted).clip(max=len(cells) - 1)
        found = found[(cells[found] == wanted).all(axis=1)]
        return (enhancements[found] @ _STENCIL) ** 2 / (variances[found] @ _STENCIL**2)

    def _along_path(self, cell: int, enhancement: float, variance: float) -> Floats:
        position = divmod(cell, self._columns)
        if self._path and math.dist(position, self._path[-1][0]) > MAX_STEP_CELLS:
            self._path.clear()
        self._path.append((position, enhancement, variance))
        if len(self._path) < 3:
            return np.zeros(0)
        _, enhancements, variances = zip(*self._path, strict=True)
        return np.array([(_SECOND_DIFFERENCE @ enhancements) ** 2 / (_SECOND_DIFFERENCE**2 @ variances)])
