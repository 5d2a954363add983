"""Coverage in a wind: where a leak may still be undetected, and where a reading would best reveal it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.leaks.evidence import CALM, Samples
from dkf_seek_ros.leaks.fit import FLOOR_SIGMAS
from dkf_seek_ros.leaks.footprint import Footprint
from dkf_seek_ros.leaks.model import MeasurementModel
from dkf_seek_ros.planning.interface import Peer

CLOSE_RANGE = 5.0  # metres downwind, at which one reading covers a cell fully
WATCH_RANGE = 40.0  # the same for a large leak that has just opened,
WATCH_CELLS = 15  # which a reading rules out only for the time that a robot needs for this far
WATCH_WEIGHT = 0.06  # of that watch, beside the search for small leaks
STALE_CELLS = 150  # a reading counts for half after the time that a robot needs for this far
OVERHEAD_CELLS = 10  # added to each trip, or robots would only ever creep
HYSTERESIS = 1.3  # a new goal must be this many times as good as the current goal
RECENT_CELLS = 25  # a reading may not yet count toward the end after the time that a robot needs for this far
CLEARED_WEIGHT = 0.1  # of ground that is cleared to the target, while other ground is not
PLUME_WEIGHT = 0.2  # of a reading inside a plume, which says little about other leaks


class CoveragePlanner:
    """Adds up, for each cell, how well the readings so far would have revealed a leak there.

    `ground` returns the cells that are to be cleared; by default, all that are free.
    """

    def __init__(
        self, model: MeasurementModel, sensor_height: float, ground: Callable[[], Bools] | None = None
    ) -> None:
        def coupling(along: Floats, across: Floats) -> Floats:
            plumes = (model.plume(along, across, sensor_height, height) for height in model.test_heights())
            return np.mean([axis * share for axis, share in plumes], axis=0)

        def footprint(metres: float) -> Footprint:
            # Scaled by the best reading from that range on, which is further off for a high leak.
            best = coupling(np.linspace(metres, 40 * CLOSE_RANGE), np.zeros(1)).max()
            return Footprint(grid, lambda *offsets: np.minimum(coupling(*offsets) / best, 1) ** 2)

        self._grid = grid = model.grid
        self._ground = ground or grid.free.ravel
        self._footprint, self._far = footprint(CLOSE_RANGE), footprint(WATCH_RANGE)
        self._coverage = np.zeros(grid.size)
        self._uncleared: Bools | None = None
        self._watched: Floats | None = None  # the recent coverage from afar, while the site seems clean
        self._pending: dict[tuple[int, int], float] = {}  # cells and directions that `_coverage` lacks

    def reset(self, samples: Samples, round: int, pace: float, uncleared: Bools | None = None) -> None:
        """Recompute the coverage from the fleet's samples. `pace` is in rounds per cell.

        Cells that are `uncleared` need new readings, whatever was read before.
        """
        samples = samples.where(samples.direction != CALM)
        weights = np.minimum(samples.weight, 2) / (1 + (round - samples.time) / (STALE_CELLS * pace))
        # A slow sensor's tail hides a small leak, just as a plume does.
        floors = FLOOR_SIGMAS * samples.noise
        usual = np.minimum(floors, np.quantile(floors, 0.1) if len(floors) else 0)
        weights *= PLUME_WEIGHT + (1 - PLUME_WEIGHT) * usual / np.maximum(samples.enhancement, floors)
        self._coverage = np.maximum(self._footprint.upwind(samples.cell, samples.direction, weights), 0)
        self._uncleared = uncleared
        if uncleared is not None:
            weights = np.minimum(samples.weight, 2) * (round - samples.time < RECENT_CELLS * pace)
            recent = self._footprint.upwind(samples.cell, samples.direction, weights)
            self._coverage[uncleared] = np.maximum(recent[uncleared], 0)
        self._pending.clear()
        # On a clean site, a leak that comes and goes could otherwise be closed at every visit.
        age, self._watched = (round - samples.time) / pace, None
        if not samples.has_gas[age < STALE_CELLS].any():
            weights = np.minimum(samples.weight, 2) * np.exp(-age / WATCH_CELLS)
            self._watched = self._far.upwind(samples.cell, samples.direction, weights)

    def mark_read(self, cells: list[int], direction: int) -> None:
        """Count the robots' current cells as read in this wind direction, until the next `reset`."""
        self._pending.update({(cell, direction): 1.0 for cell in cells})

    def best_cell(
        self, me: Peer, others: list[Peer], distances: Floats, direction: int, current: int | None
    ) -> int:
        """Return the cell with the most new coverage for its distance, once the others reach their goals.

        `distances` is in metres from this robot, and `current` is its goal so far.
        """
        grid, planned = self._grid, dict(self._pending)
        for robot in others:
            ends = np.array([grid.centre(robot.cell), grid.centre(robot.goal)])
            steps = 2 + int(np.abs(ends[1] - ends[0]).max() / grid.resolution)
            path = grid.cells_at(np.linspace(ends[0], ends[1], steps))
            planned.update({(cell, direction): 1.0 for cell in path.tolist()})
            # Of two robots bound for the same cell, the first by name keeps it.
            planned[robot.goal, direction] = 4.0 if robot.name < me.name else 1.0
        cells, directions = np.array(list(planned)).T
        readings = cells, directions, np.array(list(planned.values()))
        uncovered = self._ground() / (1 + (self._coverage + self._footprint.upwind(*readings)))
        if self._uncleared is not None:
            uncovered *= np.where(self._uncleared, 1, CLEARED_WEIGHT)
        utility = self._footprint.downwind(uncovered, direction)
        if self._watched is not None:
            unwatched = np.where(self._ground(), np.exp(-self._watched - self._far.upwind(*readings)), 0.0)
            utility += WATCH_WEIGHT * self._far.downwind(unwatched, direction)
        utility /= distances / grid.resolution + OVERHEAD_CELLS
        if current is not None:
            utility[current] *= HYSTERESIS
        utility[me.cell] = 0
        utility[~np.isfinite(distances)] = -1
        return int(np.argmax(utility >= utility.max() * (1 - 1e-9)))
