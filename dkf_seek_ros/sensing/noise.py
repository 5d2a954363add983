"""How much noisier a sensor's readings are than it says, judged by how rough they are."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints

REMEMBERED, FEWEST = 15, 7  # differences; a round that has more is judged by its own
MEDIAN_SQUARE = 0.455  # of a standard normal
DOUBT = 12.0  # over √count: by how much chance may raise the median
FARTHEST = 2.3  # cells between a point sensor's readings that are still compared
_SECOND = np.array([1, -2, 1]) / math.sqrt(6)
_STENCIL = np.outer(_SECOND, _SECOND).ravel()


class NoiseEstimator:
    """Second differences cancel a smooth field, and leave the noise. The grid has this many `columns`.

    They are taken over 3 × 3 cells where a round has read such blocks, and otherwise along the robot's way.
    Their median ignores the few that lie on a sharp peak.
    """

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._block = (columns * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
        self._squares: Floats = np.zeros(0)  # in units of their stated variance
        self._way: deque[tuple[tuple[int, int], float, float]] = deque(maxlen=3)

    def inflation(self, cells: Ints, heights: Floats, variances: Floats) -> float:
        """What to multiply this round's variances by. The cells are rising."""
        if not len(cells):
            return 1.0
        squares = self._across(cells, heights, variances)
        if not len(squares):
            middle = len(cells) // 2
            squares = self._along(int(cells[middle]), heights[middle], variances[middle])
        self._squares = np.concatenate([self._squares, squares])[-max(REMEMBERED, len(squares)) :]
        if (count := len(self._squares)) < FEWEST:
            return 1.0
        excess = float(np.median(self._squares)) / MEDIAN_SQUARE - 1
        # A disturbance does not average out over a disk, as the sensor's own noise does.
        return 1 + excess * len(cells) if excess > DOUBT / math.sqrt(count) else 1.0

    def _across(self, cells: Ints, heights: Floats, variances: Floats) -> Floats:
        if len(cells) < len(_STENCIL):
            return np.zeros(0)
        column = cells % self._columns
        wanted = cells[(column > 0) & (column < self._columns - 1), None] + self._block
        found = cells.searchsorted(wanted).clip(max=len(cells) - 1)
        found = found[(cells[found] == wanted).all(axis=1)]
        return (heights[found] @ _STENCIL) ** 2 / (variances[found] @ _STENCIL**2)

    def _along(self, cell: int, height: float, variance: float) -> Floats:
        place = divmod(cell, self._columns)
        if self._way and math.dist(place, self._way[-1][0]) > FARTHEST:
            self._way.clear()
        self._way.append((place, height, variance))
        if len(self._way) < 3:
            return np.zeros(0)
        _, heights, variances = zip(*self._way, strict=True)
        return np.array([(_SECOND @ heights) ** 2 / (_SECOND**2 @ variances)])
