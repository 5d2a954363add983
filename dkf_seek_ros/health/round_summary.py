"""The statistics of a round's readings, which the fault detectors share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from dkf_seek_ros.common.arrays import Floats, Ints, Point

FLAT_SIGMAS = 1.6  # the most that readings of a constant level scatter


@dataclass(frozen=True)
class RoundSummary:
    """One round's readings, with concentrations in the field's unit and the position in metres."""

    round: int
    position: Point  # of the middle reading
    cells: Ints
    values: Floats
    enhancements: Floats  # above the background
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


class BoundingBox:
    """The axis-aligned box round some positions. Its `diagonal`, in metres, measures their spread."""

    def __init__(self) -> None:
        self._low, self._high = (math.inf, math.inf), (-math.inf, -math.inf)
        self.diagonal = 0.0

    def add(self, position: Point) -> None:
        self._low = min(self._low[0], position[0]), min(self._low[1], position[1])
        self._high = max(self._high[0], position[0]), max(self._high[1], position[1])
        self.diagonal = math.dist(self._low, self._high)
