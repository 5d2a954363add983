"""Detection of a stuck or saturated sensor, without blaming one that only has a coarse resolution."""

from __future__ import annotations

import math
from collections import deque

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.health.round_summary import BoundingBox, RoundSummary

HISTORY_ROUNDS, MIN_HISTORY_ROUNDS = 100, 15  # of earlier values, which show the sensor's resolution
MIN_DISTINCT_SHARE = 0.8  # of earlier values, from which a sensor is too fine to repeat itself by chance
SUSPECT_ROUNDS, FROZEN_ROUNDS = 6, 15
EXCUSED_SPANS = 3.0  # the distance needed where a coarse resolution or saturation may explain the repeats
FIRST_VALUE_FACTOR = 3.0  # times the gas threshold; a lower first value may be a slightly wrong background
SATURATED_CELLS = 3


class StuckDetector:
    """Tracks the current run of identical readings: its `value`, first round `since`, and `rounds`.

    - Suspect: the run has lasted SUSPECT_ROUNDS, and its value is gas or the sensor is frozen. Frozen means
      that a sensor of fine resolution repeats a value which is not an end of its range.
    - Stuck: a suspect run covers `span` metres, over which real gas is never constant. It takes EXCUSED_SPANS
      spans, but at most `max_span` metres, if a coarse resolution or saturation may explain it. A frozen
      sensor is also stuck after FROZEN_ROUNDS, if the robot has moved a quarter of the span or the readings
      used to change while it stood.
    - Saturated: a sensor of fine resolution reads its `maximum`, which is gas, in SATURATED_CELLS cells, and
      has also read less since it first reached that value.
    """

    def __init__(self, span: float, max_span: float) -> None:
        self._span, self._max_span = span, max_span
        self._history: deque[float] = deque(maxlen=HISTORY_ROUNDS)
        self._position: Point | None = None
        self._flickers = 0  # changes of value while the robot stood still
        self._extent = BoundingBox()
        self._is_excused = self._is_frozen = self._is_gas = False
        self._max_cells: set[int] = set()
        self._has_left_max = False
        self.value, self.since, self.rounds = math.nan, 0, 0
        self.maximum = -math.inf  # the highest reading of gas so far
        self.enhancement, self.has_varied, self.is_saturated = 0.0, False, False

    @property
    def is_suspect(self) -> bool:
        return self.rounds >= SUSPECT_ROUNDS and (self._is_gas or self._is_frozen)

    @property
    def is_stuck(self) -> bool:
        # A sensor with no noise stands still when its robot does.
        should_vary = self._flickers >= SUSPECT_ROUNDS or self._extent.diagonal >= self._span / 4
        if self._is_frozen and self.rounds >= FROZEN_ROUNDS and should_vary:
            return True
        needed = min(EXCUSED_SPANS * self._span, self._max_span) if self._is_excused else self._span
        return self.is_suspect and self._extent.diagonal >= needed

    def update(self, summary: RoundSummary) -> None:
        """Extend the run with a round's readings, or start a new run."""
        value, is_constant = float(summary.values[-1]), summary.lowest == summary.highest
        if not (is_constant and value == self.value):
            self._flickers += summary.position == self._position
            if self.value != self.maximum:
                self._history.extend([self.value] * min(self.rounds, SUSPECT_ROUNDS))
            self.value, self.since, self.rounds, self._extent = value, summary.round, 0, BoundingBox()
        if self.rounds == 1:
            self._classify(summary)
        self.rounds += 1
        self._position = summary.position
        self._extent.add(summary.position)
        self._check_saturation(summary)

    def _classify(self, summary: RoundSummary) -> None:
        """Decide, at a value's first repeat, whether it is gas, and whether a good sensor may repeat it."""
        history, self.enhancement = self._history, summary.median
        # The lowest that a working sensor has read is its clean air, whatever the scenario says.
        is_least = self.value <= min(history, default=math.inf)
        is_lowest = self.value < self.maximum and is_least
        self.has_varied = bool(history) or self.value != self.maximum > -math.inf
        threshold = summary.gas_threshold * (1 if self.has_varied else FIRST_VALUE_FACTOR)
        self._is_gas = abs(self.enhancement) > threshold and not is_lowest
        is_fine = self._has_fine_resolution()
        # A sensor may clip at either end of its range.
        is_clipped_low = self.enhancement >= -5 * summary.noise and is_least
        has_climbed = bool(history) and self.value - history[-1] < self.enhancement / 2
        is_clipped_high = self._is_gas and self.value == self.maximum and (has_climbed or self._has_left_max)
        self._is_frozen = is_fine and not is_clipped_low and not is_clipped_high
        self._is_excused = is_clipped_high or (len(set(history)) > 2 and not is_fine)

    def _has_fine_resolution(self) -> bool:
        count = len(self._history)
        return count >= MIN_HISTORY_ROUNDS and len(set(self._history)) >= MIN_DISTINCT_SHARE * count

    def _check_saturation(self, summary: RoundSummary) -> None:
        """Track the highest reading of gas and the cells that gave it, and set `is_saturated`."""
        self.is_saturated = False
        if summary.highest <= summary.gas_threshold:
            self._has_left_max = bool(self._max_cells)
            return
        highest = float(summary.values.max())
        if highest > self.maximum:
            self.maximum, self._max_cells, self._has_left_max = highest, set(), False
        is_max = summary.values == self.maximum
        self._has_left_max |= not is_max.all()
        if is_max.any():
            if len(self._max_cells) < SATURATED_CELLS:
                self._max_cells.update(summary.cells[is_max].tolist())
            is_common = len(self._max_cells) >= SATURATED_CELLS and self._has_left_max
            self.is_saturated = is_common and self._has_fine_resolution()
