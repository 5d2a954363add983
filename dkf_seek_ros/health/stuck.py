"""One value, again and again: a sensor that is stuck or saturated, or only coarse."""

from __future__ import annotations

import math
from collections import deque

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.health.round_summary import BoundingBox, RoundSummary

REMEMBERED, FEWEST = 100, 15  # rounds
FINE = 0.8  # the share of distinct values, from which a sensor does not repeat itself by nature
ODD_ROUNDS, FROZEN_ROUNDS = 6, 15
EXCUSED = 3.0  # times the span, where coarse steps or a ceiling may explain the repeats
NEVER_VARIED = 3.0  # margins; a lower first value may be a background that is a little off
CEILING_CELLS = 3


class StuckDetector:
    """Follows the present run of one value. Gas is never the same over `span` metres."""

    def __init__(self, span: float, widest: float) -> None:
        """`widest` is the most metres that may be asked for in this area."""
        self._span, self._widest = span, widest
        self._before: deque[float] = deque(maxlen=REMEMBERED)
        self._place: Point | None = None
        self._flickers = 0  # changes while it stood still
        self._extent = BoundingBox()
        self._is_excused = self._is_frozen = self._is_gas = False
        self._top_cells: set[int] = set()
        self._has_left_top = False
        self.value, self.since, self.rounds = math.nan, 0, 0
        self.top = -math.inf
        self.height, self.has_varied, self.is_saturated = 0.0, False, False

    @property
    def is_odd(self) -> bool:
        return self.rounds >= ODD_ROUNDS and (self._is_gas or self._is_frozen)

    @property
    def is_stuck(self) -> bool:
        # A sensor with no noise stands still when its robot does.
        should_vary = self._flickers >= ODD_ROUNDS or self._extent.metres >= self._span / 4
        if self._is_frozen and self.rounds >= FROZEN_ROUNDS and should_vary:
            return True
        needed = min(EXCUSED * self._span, self._widest) if self._is_excused else self._span
        return self.is_odd and self._extent.metres >= needed

    def take(self, sample: RoundSummary) -> None:
        value, is_one = float(sample.values[-1]), sample.lowest == sample.highest
        if not (is_one and value == self.value):
            self._flickers += sample.place == self._place
            self._before.extend([self.value] * min(self.rounds, ODD_ROUNDS) * (self.value != self.top))
            self.value, self.since, self.rounds, self._extent = value, sample.round, 0, BoundingBox()
        if self.rounds == 1:
            self._classify(sample)
        self.rounds += 1
        self._place = sample.place
        self._extent.add(sample.place)
        self._watch_top(sample)

    def _classify(self, sample: RoundSummary) -> None:
        before, height = self._before, sample.median
        # The lowest that a working sensor has read is its clean air, whatever the scenario says.
        is_least = self.value <= min(before, default=math.inf)
        is_lowest = self.value < self.top and is_least
        self.height, self.has_varied = height, bool(before) or self.value != self.top > -math.inf
        self._is_gas = (
            abs(height) > sample.margin * (1 if self.has_varied else NEVER_VARIED) and not is_lowest
        )
        is_fine = self._has_fine_steps()
        # A sensor may clip at either end of its range.
        is_floor = height >= -5 * sample.noise and is_least
        has_climbed = bool(before) and self.value - before[-1] < height / 2
        is_ceiling = self._is_gas and self.value == self.top and (has_climbed or self._has_left_top)
        self._is_frozen = is_fine and not is_floor and not is_ceiling
        self._is_excused = is_ceiling or (len(set(before)) > 2 and not is_fine)

    def _has_fine_steps(self) -> bool:
        return len(self._before) >= FEWEST and len(set(self._before)) >= FINE * len(self._before)

    def _watch_top(self, sample: RoundSummary) -> None:
        self.is_saturated = False
        if sample.highest <= sample.margin:
            self._has_left_top = bool(self._top_cells)
            return
        highest = float(sample.values.max())
        if highest > self.top:
            self.top, self._top_cells, self._has_left_top = highest, set(), False
        is_top = sample.values == self.top
        self._has_left_top |= not is_top.all()
        if is_top.any():
            if len(self._top_cells) < CEILING_CELLS:
                self._top_cells.update(sample.cells[is_top].tolist())
            is_common = len(self._top_cells) >= CEILING_CELLS and self._has_left_top
            self.is_saturated = is_common and self._has_fine_steps()
