"""A sensor that never reads clean air, but one level wherever there is no gas."""

from __future__ import annotations

import math
from collections import deque

from dkf_seek_ros.health.round_summary import BoundingBox, RoundSummary

BAND = 3.0  # standard deviations
FEWEST, ODD_ROUNDS, LONG_ROUNDS = 3, 12, 30
MAX_AWAY = 2  # rounds
CONTRADICTIONS = 4  # places
SUDDEN = 25.0  # standard deviations; a lower level is as even as that along a real plume
CALM = 0.3  # of a step, by which the readings may change just before and after it, and lie off it at the end


class OffsetDetector:
    """The lowest level since the sensor last read clean air. Gas is never the same over `span` metres."""

    def __init__(self, span: float) -> None:
        self._span = span
        self.since: int | None = None
        self.clean_rounds = 0  # in a row
        self._rounds = self._in_a_row = self._age = self._away = 0
        self._is_high, self._run = False, BoundingBox()
        self._restart(math.inf)

    @property
    def is_odd(self) -> bool:
        """It stays at that level. Or the level was high and wide, and it has climbed from there into gas."""
        was_wide = self._rounds >= FEWEST and self._extent.metres >= self._span / 4
        return self._is_high and (self._in_a_row >= ODD_ROUNDS or (was_wide and self._age >= LONG_ROUNDS))

    @property
    def is_wide(self) -> bool:
        return self._rounds >= ODD_ROUNDS and self._extent.metres >= self._span

    @property
    def is_offset(self) -> bool:
        return self.is_level and len(self._contradicted) >= CONTRADICTIONS

    @property
    def is_level(self) -> bool:
        """Over the span, in one run."""
        return self.is_wide and self._run.metres >= self._span

    def take(self, sample: RoundSummary, is_clean_for_others: bool) -> None:
        self.clean_rounds = (self.clean_rounds + 1) * sample.has_clean_air
        if sample.has_clean_air:
            self.since = None
            self._restart(math.inf)
            return
        self.since = sample.round if self.since is None else self.since
        if sample.median < self.level - BAND * sample.noise:
            self._restart(sample.median)
        self._age, self._is_high = sample.round - self.since, abs(self.level) > 2 * sample.margin
        is_at_it = sample.is_flat and sample.median <= self.level + BAND * sample.noise
        if not (is_at_it and abs(self.level) > sample.margin):
            self._in_a_row, self._away = 0, self._away + 1
            return
        # A plume's edge also has one level far and wide, but a robot does not keep to it.
        self._run, self._away = BoundingBox() if self._away > MAX_AWAY else self._run, 0
        self._run.add(sample.place)
        self._rounds, self._in_a_row = self._rounds + 1, self._in_a_row + 1
        self.level += (sample.median - self.level) / self._rounds
        self._extent.add(sample.place)
        if is_clean_for_others and len(self._contradicted) < CONTRADICTIONS:
            self._contradicted.add(int(sample.cells[len(sample.cells) // 2]))

    def _restart(self, level: float) -> None:
        self.level, self._extent, self._run = level, BoundingBox(), BoundingBox()
        self._rounds = self._in_a_row = 0
        self._contradicted: set[int] = set()


class StepDetector:
    """An offset that came in one round. Where there is no gas, the sensor then reads just that step."""

    def __init__(self, span: float) -> None:
        self._span = span
        self._heights: deque[float] = deque(maxlen=3)
        self._size, self._age = 0.0, 0
        self.floor: OffsetDetector | None = None  # since the step

    @property
    def is_odd(self) -> bool:
        return self.floor is not None and self._age >= ODD_ROUNDS

    @property
    def is_offset(self) -> bool:
        floor = self.floor
        return floor is not None and floor.is_level and abs(floor.level - self._size) <= CALM * self._size

    def take(self, sample: RoundSummary) -> None:
        heights, self._age = self._heights, self._age + 1
        heights.append(sample.lowest)
        if len(heights) < 3:
            return
        before, change = heights[1] - heights[0], heights[2] - heights[1]
        if self.floor is None:
            if change >= max(SUDDEN * sample.noise, 2 * sample.margin, abs(before) / CALM):
                self.floor, self._size, self._age = OffsetDetector(self._span), change, 0
        elif heights[2] < (1 - CALM) * self._size or (self._age == 1 and abs(change) > CALM * self._size):
            self.floor = None
        if self.floor is not None:
            self.floor.take(sample, is_clean_for_others=False)
