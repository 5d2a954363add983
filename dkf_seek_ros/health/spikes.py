"""Lone readings that no gas could have given."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.readings import Readings

PRIOR_STDS = 20.0  # a lone burst of a simulated turbulent plume reached 16
NOISES_IN_A_WIND = 3000.0  # the same burst, for a user who has left prior_std at its default
BEYOND_ALL = 10.0  # times the most that the sensor has shown
FLANK = 1 / 30  # of a true burst, which a believable reading beside it reaches
MAX_HELD_ROUNDS = 4
MIN_FOR_A_LEVEL = 3
MIN_VARIED, VARIED = 5, 0.05  # so many far readings in a row are gas, if they vary by this share


class SpikeFilter:
    """Holds back a reading that is far beyond all others, until the next shows whether it stood alone.

    `background` is None where it is not known.
    """

    def __init__(self, prior_std: float, background: float | None) -> None:
        self._prior_std, self._level = prior_std, background
        self._widest = 0.0
        self._held: Floats = np.zeros((0, 4))  # x, y, value and variance
        self._rounds_held, self._before = 0, 0.0
        self._run: deque[float] = deque(maxlen=1000)  # the heights of the far readings in a row
        self._learns = background is None
        self.count, self.last = 0, 0.0

    @property
    def is_pinned(self) -> bool:
        """Whether the value `last` has kept coming, which is no spike but a stuck sensor."""
        return self._rounds_held > MAX_HELD_ROUNDS

    def screen(self, readings: Readings, noise: float, is_windy: bool) -> Readings:
        values = readings.values
        if not len(values):
            return readings
        if self._level is not None and not len(self._held):
            widest = float(np.abs(values - self._level).max())
            if widest <= self._limit(noise, is_windy):
                self._widest, self._before = max(self._widest, widest), values[-1] - self._level
                self._rounds_held = 0
                self._run.clear()
                return readings
        variances = np.broadcast_to(readings.variances, values.shape)
        rows = np.vstack([self._held, np.column_stack([readings.points, values, variances])])
        if self._level is None and len(rows) < MIN_FOR_A_LEVEL:
            self._held, rows = rows, rows[:0]
        else:
            # Gas only adds, so a level far below the first shows that the first was the fault.
            if self._level is None or (self._learns and self.is_pinned and self.last < self._level):
                self._level = float(np.median(rows[:, 2]))
            rows = self._sift(rows, rows[:, 2] - self._level, len(values), self._limit(noise, is_windy))
        return replace(readings, points=rows[:, :2], values=rows[:, 2], variances=rows[:, 3])

    def _limit(self, noise: float, is_windy: bool) -> float:
        return max(
            PRIOR_STDS * self._prior_std, NOISES_IN_A_WIND * noise * is_windy, BEYOND_ALL * self._widest
        )

    def _sift(self, rows: Floats, heights: Floats, new: int, limit: float) -> Floats:
        is_far = np.abs(heights) > limit
        self._run.extend(heights[-new:][is_far[-new:]].tolist())
        run, is_lone = np.array(self._run), is_far.copy()
        if len(set(self._run)) >= MIN_VARIED and np.ptp(run) > VARIED * np.abs(run).max():
            is_lone[:] = False
        flank = max(self._before, heights[~is_far].max(initial=0))
        for index in np.argsort(heights)[np.sort(heights) > limit]:
            if flank >= FLANK * heights[index]:
                is_lone[index], flank = False, heights[index]
        is_open = np.logical_and.accumulate(is_lone[::-1])[::-1]
        if is_lone.any():
            self.last = float(rows[is_lone][-1, 2])
        if not is_open.any():
            self._run.clear()
            self._before = heights[-1]
        self.count += int((is_lone & ~is_open).sum())
        self._rounds_held = (self._rounds_held * bool(is_open.all()) + 1) * bool(is_open.any())
        self._held = rows[is_open & (not self.is_pinned)]
        self._widest = float(np.abs(heights[~is_lone]).max(initial=self._widest))
        return rows[~is_lone]
