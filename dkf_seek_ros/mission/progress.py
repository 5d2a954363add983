"""How far a survey is, and when it is done."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools
from dkf_seek_ros.leaks.findings import CONFIRMED, Findings
from dkf_seek_ros.leaks.model import SAME_LEAK_CELLS

CLEARED_SHARE = 0.9  # of the ground, on which the target must be met
SPARED_SHARE = 0.05  # of the ground, which may stay uncleared however much lies beside listed leaks
MAX_FENCED_RADIUS = 15.0  # metres; a leak that no robot may reach must be placed as well as this


class Remainder(NamedTuple):
    """The cells that are still to be cleared, and whether they are few enough to end."""

    cells: Bools
    is_done: bool


def cleared_cells(found: Findings, target: float | None, grid: Grid) -> Bools:
    """Mark where no unlisted leak can exceed the `target` rate or, in still air, what has been searched.

    With no target, any detection limit counts.
    """
    if found.searched is not None:
        return found.searched
    if found.smallest_seen is None:
        return np.zeros(grid.size, dtype=bool)
    return found.smallest_seen <= (target or np.inf)


def remainder(
    found: Findings, target: float | None, grid: Grid, ground: Bools, reachable: Bools
) -> Remainder:
    """Return what is left of the `ground` or, with no rates, of the `reachable` cells."""
    uncleared = ~cleared_cells(found, target, grid)
    if found.searched is not None:
        return Remainder(uncleared & reachable, not (uncleared & reachable).any())
    # A second leak this near counts toward the listed one's rate, so no reading can clear the ground.
    beside = np.zeros(grid.size, dtype=bool)
    for leak in found.leaks:
        if target and (leak.rate or 0) > target and grid.contains((leak.x, leak.y)):
            cell = grid.cell_at((leak.x, leak.y))
            is_fenced = not reachable[grid.disk(cell, grid.resolution)].all() and leak.status != CONFIRMED
            reach = max(SAME_LEAK_CELLS * grid.resolution, min(leak.radius, MAX_FENCED_RADIUS) * is_fenced)
            beside[grid.disk(cell, reach)] = True
    left = uncleared & ground & ~beside
    allowed = max(1 - CLEARED_SHARE - beside[ground].mean(), SPARED_SHARE)
    return Remainder(left, target is not None and left[ground].mean() <= allowed)
