"""A round's readings, as the checks on a sensor see them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from dkf_seek_ros.common.arrays import Floats, Ints, Point

FLAT = 1.6  # the most that readings of one level scatter, in the sensor's standard deviations


@dataclass(frozen=True)
class RoundSummary:
    """All is in the field's unit and in metres."""

    round: int
    place: Point  # of the middle reading
    cells: Ints
    values: Floats
    heights: Floats  # above the background
    lowest: float  # these three are heights
    median: float
    highest: float
    noise: float  # a standard deviation
    margin: float  # from this height on there is clearly gas

    @cached_property
    def is_flat(self) -> bool:
        return self.highest - self.lowest <= self.noise or bool(self.heights.std() <= FLAT * self.noise)

    @property
    def has_clean_air(self) -> bool:
        return self.lowest <= self.margin / 2 and self.median >= -self.margin


class BoundingBox:
    """How far apart some places lie."""

    def __init__(self) -> None:
        self._low, self._high = (math.inf, math.inf), (-math.inf, -math.inf)
        self.metres = 0.0

    def add(self, place: Point) -> None:
        self._low = min(self._low[0], place[0]), min(self._low[1], place[1])
        self._high = max(self._high[0], place[0]), max(self._high[1], place[1])
        self.metres = math.dist(self._low, self._high)
