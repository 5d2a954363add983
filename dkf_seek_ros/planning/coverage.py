"""Coverage planning: where a leak may still be undetected, and where a reading would best reveal it."""

from __future__ import annotations

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.evidence import CALM, Samples
from dkf_seek_ros.leaks.fit import FLOOR_SIGMAS
from dkf_seek_ros.leaks.footprint import Footprint
from dkf_seek_ros.leaks.model import MeasurementModel
from dkf_seek_ros.planning.interface import Peer

CLOSE_RANGE = 5.0  # metres downwind, at which one reading covers a cell fully
STALE_CELLS = 150  # a reading counts for half after the time that a robot needs for this far
OVERHEAD_CELLS = 10  # added to each trip, or robots would only ever creep
HYSTERESIS = 1.3  # a new goal must be this many times as good as the current goal
PLUME_WEIGHT = 0.2  # of a reading inside a plume, which says little about other leaks


class CoveragePlanner:
    """Adds up, for each cell, how well the readings so far would have revealed a leak there."""

    def __init__(self, model: MeasurementModel, sensor_height: float) -> None:
        def coupling(along: Floats, across: Floats) -> Floats:
            plumes = (model.plume(along, across, sensor_height, height) for height in model.test_heights())
            return np.mean([axis * share for axis, share in plumes], axis=0)

        # Scaled by the best reading from that range on, which is further off for a leak far above or below.
        close = coupling(np.linspace(CLOSE_RANGE, 40 * CLOSE_RANGE), np.zeros(1)).max()
        self._grid = grid = model.grid
        self._footprint = Footprint(
            grid, lambda *offsets: np.minimum(coupling(*offsets) / close, 1) ** 2, model.in_calm
        )
        self._coverage = np.zeros(grid.size)
        self._pending: dict[tuple[int, int], float] = {}  # cells and directions that `_coverage` lacks

    def reset(self, samples: Samples, round: int, pace: float) -> None:
        """Recompute the coverage from the fleet's samples. `pace` is in rounds per cell."""
        weights = np.minimum(samples.weight, 2) / (1 + (round - samples.time) / (STALE_CELLS * pace))
        floor = FLOOR_SIGMAS * samples.noise
        in_wind = PLUME_WEIGHT + (1 - PLUME_WEIGHT) * floor / np.maximum(samples.enhancement, floor)
        weights *= np.where(samples.direction == CALM, 1, in_wind)
        self._coverage = np.maximum(self._footprint.upwind(samples.cell, samples.direction, weights), 0)
        self._pending.clear()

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
        added = self._footprint.upwind(cells, directions, np.array(list(planned.values())))
        uncovered = grid.free.ravel() / (1 + (self._coverage + added))
        costs = distances / grid.resolution + OVERHEAD_CELLS
        utility = self._footprint.downwind(uncovered, direction) / costs
        if current is not None:
            utility[current] *= HYSTERESIS
        utility[me.cell] = 0
        utility[~np.isfinite(distances)] = -1
        return int(np.argmax(utility >= utility.max() * (1 - 1e-9)))
