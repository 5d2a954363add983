"""The statistics of a round's readings, which the fault detectors share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints, Point
from dkf_seek_ros.sensing.readings import Readings

GAS_SIGMAS, GAS_PRIOR_STDS = 5.0, 0.25  # an enhancement above both is clearly gas
SPAN_CELLS, SPAN_SHARE = 8, 0.35  # the span, but at most this share of the area's diagonal
FLAT_SIGMAS = 1.6  # the most that readings of a constant level scatter


@dataclass(frozen=True)
class RoundSummary:
    """One round's readings, with concentrations in the field's unit and the position in metres."""

    round: int
    position: Point  # of the middle reading
    cells: Ints
    values: Floats
    enhancements: Floats  # above the baseline
    lowest: float  # these three are enhancements
    median: float
    highest: float
    noise: float  # the sensor's standard deviation
    gas_threshold: float  # an enhancement above this is clearly gas

    @cached_property
    def is_flat(self) -> bool:
        """Whether the readings differ by no more than noise explains."""
        spread = self.highest - self.lowest
        return spread <= self.noise or bool(self.enhancements.std() <= FLAT_SIGMAS * self.noise)

    @property
    def has_clean_air(self) -> bool:
        """Whether a reading is below half the gas threshold, and the median not far below the background."""
        return self.lowest <= self.gas_threshold / 2 and self.median >= -self.gas_threshold


def summarise(
    round: int, grid: Grid, readings: Readings, baseline: float, noise: float, prior_std: float
) -> RoundSummary | None:
    """Return the statistics of the readings inside the grid, or None if there are none."""
    cells = grid.cells_at(readings.points)
    if not (inside := cells >= 0).any():
        return None
    values, middle = readings.values[inside], int(inside.sum()) // 2
    lowest, median, highest = (np.sort(values)[[0, middle, -1]] - baseline).tolist()
    x, y = readings.points[inside][middle].tolist()
    threshold = max(GAS_SIGMAS * noise, GAS_PRIOR_STDS * prior_std)
    columns = cells[inside], values, values - baseline
    return RoundSummary(round, (x, y), *columns, lowest, median, highest, noise, threshold)


def span_of(grid: Grid) -> float:
    """Return the span: a distance in metres over which real gas is never constant."""
    return min(SPAN_CELLS, SPAN_SHARE * math.hypot(*grid.shape)) * grid.resolution


class BoundingBox:
    """The axis-aligned box round some positions. Its `diagonal`, in metres, measures their spread."""

    def __init__(self) -> None:
        self._low, self._high = (math.inf, math.inf), (-math.inf, -math.inf)
        self.diagonal = 0.0

    def add(self, position: Point) -> None:
        self._low = min(self._low[0], position[0]), min(self._low[1], position[1])
        self._high = max(self._high[0], position[0]), max(self._high[1], position[1])
        self.diagonal = math.dist(self._low, self._high)
