"""Where a leak may still hide, and where to stand to find out."""

from __future__ import annotations

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.estimator import is_windy
from dkf_seek_ros.leaks.evidence import Samples
from dkf_seek_ros.leaks.fit import FLOOR
from dkf_seek_ros.leaks.footprint import Footprint
from dkf_seek_ros.leaks.plume import SIDEWAYS
from dkf_seek_ros.planning.interface import Peer

# All in cells.
RANGE, REACH = 4.0, 24  # downwind, at which a reading says a third as much about a leak; and nothing
CALM_RANGE = 1.5
STALE = 150  # ground is less clear after the time that a robot needs for this far
OVERHEAD = 10  # added to each trip, or robots would only ever creep
LOYALTY = 1.3  # a new goal must be this much better than the one under way
IN_GAS = 0.2  # what a reading says about other leaks when it lies in a plume


class CoveragePlanner:
    """Adds up, for each cell, how well the readings so far would have revealed a leak there."""

    def __init__(self, grid: Grid) -> None:
        def reveals(along: Floats, across: Floats) -> Floats:
            ahead, aside = along / grid.resolution, across / grid.resolution
            spread = 0.5 + (SIDEWAYS * np.maximum(ahead, 0)) ** 2
            return (
                np.exp(-0.5 * (aside**2 + np.minimum(ahead, 0) ** 2) / spread)
                / (1 + (ahead / RANGE) ** 2) ** 1.5
            )

        def in_calm(distance: Floats) -> Floats:
            return np.exp(-0.5 * (distance / grid.resolution / CALM_RANGE) ** 2)

        self._grid, self._footprint = grid, Footprint(grid, REACH, reveals, in_calm)
        self._revealed = np.zeros(grid.size)
        self._since: dict[tuple[int, int], float] = {}  # cells and directions that `_revealed` lacks

    def reset(self, samples: Samples, round: int, pace: float) -> None:
        """`pace` is the rounds that a robot needs for a cell."""
        weights = np.minimum(samples.weight, 2) / (1 + (round - samples.time) / (STALE * pace))
        if is_windy(samples):
            floor = FLOOR * samples.noise
            weights *= IN_GAS + (1 - IN_GAS) * floor / np.maximum(samples.enhancement, floor)
        self._revealed = np.maximum(self._footprint.upwind(samples.cell, samples.direction, weights), 0)
        self._since.clear()

    def note(self, cells: list[int], direction: int) -> None:
        """Where the robots stand now."""
        self._since.update({(cell, direction): 1.0 for cell in cells})

    def best_place(
        self, me: Peer, others: list[Peer], trips: Floats, direction: int, kept: int | None
    ) -> int:
        """The cell that says the most for its trip, once the others have been where they are going."""
        grid, coming = self._grid, dict(self._since)
        for robot in others:
            ends = np.array([grid.centre(robot.cell), grid.centre(robot.goal)])
            way = grid.cells_at(
                np.linspace(ends[0], ends[1], 2 + int(np.abs(ends[1] - ends[0]).max() / grid.resolution))
            )
            coming.update({(cell, direction): 1.0 for cell in way.tolist()})
            # Of two robots bound for one place, the first by name keeps it.
            coming[robot.goal, direction] = 4.0 if robot.name < me.name else 1.0
        cells, directions = np.array(list(coming)).T
        revealed = self._revealed + self._footprint.upwind(cells, directions, np.array(list(coming.values())))
        hidden = grid.free.ravel() / (1 + revealed)
        worth = self._footprint.downwind(hidden, direction) / (trips / grid.resolution + OVERHEAD)
        if kept is not None:
            worth[kept] *= LOYALTY
        worth[me.cell] = 0
        worth[~np.isfinite(trips)] = -1
        return int(np.argmax(worth >= worth.max() * (1 - 1e-9)))
