"""Regret: the enhancement under the best placed fleet, less that under the actual one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats


@dataclass(frozen=True)
class RegretScorer:
    """Sums enhancements above `background`. Robots nearer to each other than `separation` m count once."""

    separation: float
    background: float

    def best(self, grid: Grid, truth: Floats, robots: int) -> float:
        """Return the score of this many robots, placed greedily on the highest cells."""
        enhancements = np.where(grid.free.ravel(), truth - self.background, -np.inf)
        total = 0.0
        for _ in range(robots):
            cell = int(enhancements.argmax())
            if enhancements[cell] == -np.inf:
                break
            total += enhancements[cell]
            enhancements[grid.nearer_than(cell, self.separation)] = -np.inf
        return float(total)

    def achieved(self, grid: Grid, truth: Floats, cells: Iterable[int]) -> float:
        """Return the score of robots in these cells."""
        counted = np.logical_not(grid.free.ravel())
        total = 0.0
        free_cells = [cell for cell in cells if not counted[cell]]
        for cell in sorted(free_cells, key=lambda cell: (-truth[cell], cell)):
            if not counted[cell]:
                total += truth[cell] - self.background
                counted[grid.nearer_than(cell, self.separation)] = True
        return float(total)
