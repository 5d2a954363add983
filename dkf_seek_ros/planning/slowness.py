"""How much longer a base takes than its top speed suggests, as it turns on the spot and slows for goals."""

from __future__ import annotations

import math

from dkf_seek_ros.area.grid import Grid

MEMORY_SECONDS = 40.0
MAX_SLOWNESS = 3.0  # a base that is slower still is blocked


class Slowness:
    """Compares the cells that a robot covers with those that it was asked to. A round lasts `period` s."""

    def __init__(self, grid: Grid, period: float) -> None:
        self._grid, self._period = grid, period
        self._last: tuple[int, int, float] | None = None  # the round, the cell, and the cells asked for
        self._asked = self._covered = 0.0

    @property
    def factor(self) -> float:
        """Return the ratio, from 1 to MAX_SLOWNESS. It goes in halves, since cells measure it coarsely."""
        return min(max(math.floor(2 * self._asked / (self._covered + 1)) / 2, 1.0), MAX_SLOWNESS)

    def note(self, round: int, cell: int, goal: int, speed: float) -> None:
        """Take in a round in which a robot with this top speed, in m/s, was sent from `cell` to `goal`."""
        grid, kept = self._grid, math.exp(-self._period / MEMORY_SECONDS)
        if self._last and self._last[0] == round - 1:
            self._asked = kept * self._asked + self._last[2]
            self._covered = kept * self._covered + grid.cells_apart(self._last[1], cell)
        self._last = round, cell, min(grid.cells_apart(cell, goal), speed * self._period / grid.resolution)
