"""Regret: what the best placed fleet would stand on, less what this one does."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats


@dataclass(frozen=True)
class RegretScorer:
    """Robots nearer than `separation` metres count once, and heights count from `background`."""

    separation: float
    background: float

    def best(self, grid: Grid, truth: Floats, robots: int) -> float:
        heights = np.where(grid.free.ravel(), truth - self.background, -np.inf)
        total = 0.0
        for _ in range(robots):
            cell = int(heights.argmax())
            if heights[cell] == -np.inf:
                break
            total += heights[cell]
            heights[grid.nearer_than(cell, self.separation)] = -np.inf
        return float(total)

    def achieved(self, grid: Grid, truth: Floats, cells: Iterable[int]) -> float:
        counted = np.logical_not(grid.free.ravel())
        total = 0.0
        for cell in sorted(
            (cell for cell in cells if not counted[cell]), key=lambda cell: (-truth[cell], cell)
        ):
            if not counted[cell]:
                total += truth[cell] - self.background
                counted[grid.nearer_than(cell, self.separation)] = True
        return float(total)
