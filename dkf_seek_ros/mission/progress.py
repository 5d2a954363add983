"""How far a survey is, and when it is done."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools
from dkf_seek_ros.leaks.findings import CONFIRMED, NOT_CLEARED, Findings, ResultWarning
from dkf_seek_ros.leaks.model import SAME_LEAK_CELLS

CLEARED_SHARE = 0.9  # of the ground, on which the target must be met
SPARED_SHARE = 0.05  # of the ground, which may stay uncleared however much lies beside listed leaks
MAX_FENCED_RADIUS = 15.0  # metres; a leak that no robot may reach must be placed as well as this
STALL_SECONDS = 300.0  # of searching at least, in which a leak must be confirmed or ground be won
STALL_GAIN = 0.02  # of the ground
SHORT_SHARE = 0.15  # of the ground; with more left at the end, the target was given up


class Remainder(NamedTuple):
    """The cells that are still to be cleared, and whether they are few enough to end."""

    cells: Bools
    is_done: bool


class StallDetector:
    """Tells when a search gains no more, since known plumes hide the ground or keep raising suspects."""

    def __init__(self) -> None:
        self.seconds = 0.0  # for which this robot has searched
        self._least, self._confirmed, self._gained_at = math.inf, 0, 0.0

    def has_stalled(self, found: Findings, left: Bools, ground: Bools) -> bool:
        """Take in the cells that are `left`. A long search may go on for a third of its time with no gain."""
        if (share := float(left[ground].mean())) < self._least - STALL_GAIN:
            self._least, self._gained_at = share, self.seconds
        confirmed = sum(bool(leak.status == CONFIRMED and leak.rate) for leak in found.leaks)
        if confirmed > self._confirmed:
            self._confirmed, self._gained_at = confirmed, self.seconds
        is_covered = (
            found.smallest_seen is not None
            and np.isfinite(found.smallest_seen[ground]).mean() >= CLEARED_SHARE
        )
        is_overdue = self.seconds - self._gained_at >= max(STALL_SECONDS, self.seconds / 3)
        return bool(is_covered and confirmed and is_overdue)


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


def shortfall(
    found: Findings, target: float | None, grid: Grid, ground: Bools, closed: Bools
) -> list[ResultWarning]:
    """Return a warning if a mission that has ended has left much ground above its target."""
    left = remainder(found, target, grid, ground, ~closed).cells
    if (
        found.smallest_seen is None
        or found.searched is not None
        or not target
        or left[ground].mean() <= SHORT_SHARE
    ):
        return []
    reached = np.percentile(np.nan_to_num(found.smallest_seen[left], nan=np.inf), 50, method="lower")
    text = (
        f"the search has ended with {left[ground].mean():.0%} of the ground not cleared to {target:g}, "
        "since it gained no more. "
    )
    text += (
        f"A leak of {reached:.2g} could hide there in the gas of those that are listed: repair them, and "
        "search again"
    )
    return [ResultWarning(NOT_CLEARED, text)]
