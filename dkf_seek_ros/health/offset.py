"""Detection of a zero offset: the sensor reads a constant level, not the background, in clean air."""

from __future__ import annotations

import math
from collections import deque

from dkf_seek_ros.health.round_summary import BoundingBox, RoundSummary

LEVEL_SIGMAS = 3.0  # within which a round's median is at the level
MIN_ROUNDS, SUSPECT_ROUNDS, LONG_ROUNDS = 3, 12, 30
MAX_AWAY_ROUNDS = 2  # off the level, beyond which a run at the level is broken
CONTRADICTING_CELLS = 4
STEP_SIGMAS = 25.0  # the least step; a lower level is as even as that along a real plume
STEP_TOLERANCE = 0.3  # of a step: the most change just before and after it, and the level's distance from it


class OffsetDetector:
    """Tracks the lowest `level` of enhancement from round `since`, the first without clean air.

    A round is at the level if its readings are flat and within LEVEL_SIGMAS of it, and the level exceeds the
    gas threshold in magnitude. The level is an offset once it has held over `span` metres, which real gas
    never does, and other robots read clean air in CONTRADICTING_CELLS of its cells.
    """

    def __init__(self, span: float) -> None:
        self._span = span
        self.since: int | None = None
        self.clean_rounds = 0  # consecutive
        self._rounds = self._streak = self._age = self._away = 0
        self._is_high, self._run = False, BoundingBox()
        self._restart(math.inf)

    @property
    def is_suspect(self) -> bool:
        """Whether the level is above twice the gas threshold, and calls for a test drive.

        It does if the readings stay at it for SUSPECT_ROUNDS, or if they held it over a quarter of the span
        and then climbed into gas, with no clean air for LONG_ROUNDS.
        """
        was_wide = self._rounds >= MIN_ROUNDS and self._extent.diagonal >= self._span / 4
        return self._is_high and (self._streak >= SUSPECT_ROUNDS or (was_wide and self._age >= LONG_ROUNDS))

    @property
    def is_wide(self) -> bool:
        """Whether the level has been read for SUSPECT_ROUNDS and across the span, with or without breaks."""
        return self._rounds >= SUSPECT_ROUNDS and self._extent.diagonal >= self._span

    @property
    def is_offset(self) -> bool:
        return self.is_constant and len(self._contradicted) >= CONTRADICTING_CELLS

    @property
    def is_constant(self) -> bool:
        """Whether the level has also been read across the span in one unbroken run."""
        return self.is_wide and self._run.diagonal >= self._span

    def update(self, summary: RoundSummary, is_clean_for_others: bool) -> None:
        """Update the level with a round's readings. Clean air or a lower level restarts the test."""
        self.clean_rounds = (self.clean_rounds + 1) * summary.has_clean_air
        if summary.has_clean_air:
            self.since = None
            self._restart(math.inf)
            return
        self.since = summary.round if self.since is None else self.since
        if summary.median < self.level - LEVEL_SIGMAS * summary.noise:
            self._restart(summary.median)
        self._age, self._is_high = summary.round - self.since, abs(self.level) > 2 * summary.gas_threshold
        is_at_level = summary.is_flat and summary.median <= self.level + LEVEL_SIGMAS * summary.noise
        if not (is_at_level and abs(self.level) > summary.gas_threshold):
            self._streak, self._away = 0, self._away + 1
            return
        # A plume's edge also has one level far and wide, but a robot does not keep to it.
        self._run, self._away = BoundingBox() if self._away > MAX_AWAY_ROUNDS else self._run, 0
        self._run.add(summary.position)
        self._rounds, self._streak = self._rounds + 1, self._streak + 1
        self.level += (summary.median - self.level) / self._rounds
        self._extent.add(summary.position)
        if is_clean_for_others and len(self._contradicted) < CONTRADICTING_CELLS:
            self._contradicted.add(int(summary.cells[len(summary.cells) // 2]))

    def _restart(self, level: float) -> None:
        self.level, self._extent, self._run = level, BoundingBox(), BoundingBox()
        self._rounds = self._streak = 0
        self._contradicted: set[int] = set()


class StepDetector:
    """Detects an offset that appears within one round, without help from other robots.

    A step is a rise of the lowest enhancement by at least STEP_SIGMAS and twice the gas threshold, with
    little change in the rounds before and after. It is suspect after SUSPECT_ROUNDS, and dismissed if the
    readings fall below it. It is an offset if the sensor then holds a level of the step's size over `span`
    metres, as it would in clean air.
    """

    def __init__(self, span: float) -> None:
        self._span = span
        self._lows: deque[float] = deque(maxlen=3)
        self._size, self._age = 0.0, 0
        self.after: OffsetDetector | None = None  # tracks the level since the step

    @property
    def is_suspect(self) -> bool:
        return self.after is not None and self._age >= SUSPECT_ROUNDS

    @property
    def is_offset(self) -> bool:
        after, tolerance = self.after, STEP_TOLERANCE * self._size
        return after is not None and after.is_constant and abs(after.level - self._size) <= tolerance

    def update(self, summary: RoundSummary) -> None:
        """Look for a step in the last three rounds, or go on testing the step that was found."""
        lows, self._age = self._lows, self._age + 1
        lows.append(summary.lowest)
        if len(lows) < 3:
            return
        before, change = lows[1] - lows[0], lows[2] - lows[1]
        has_fallen_back = lows[2] < (1 - STEP_TOLERANCE) * self._size
        if self.after is None:
            min_step = max(STEP_SIGMAS * summary.noise, 2 * summary.gas_threshold)
            if change >= max(min_step, abs(before) / STEP_TOLERANCE):
                self.after, self._size, self._age = OffsetDetector(self._span), change, 0
        elif has_fallen_back or (self._age == 1 and abs(change) > STEP_TOLERANCE * self._size):
            self.after = None
        if self.after is not None:
            self.after.update(summary, is_clean_for_others=False)
