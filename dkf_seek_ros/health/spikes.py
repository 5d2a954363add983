"""Lone readings that no gas could have given."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.readings import Readings

PRIOR_STDS = 20.0  # a lone burst of a simulated turbulent plume reached 16
NOISES_IN_A_WIND = 3000.0  # the same burst, for a user who has left prior_std at its default
BEYOND_ALL = 10.0  # times the most that the sensor has shown
FLANK = 1 / 30  # of a true burst, which another reading beside it reaches
MOST_HELD_ROUNDS = 4


class Spikes:
    """Holds back a reading that is far beyond all others, until the next shows whether it stood alone.

    `background` is None where it is not known.
    """

    def __init__(self, prior_std: float, background: float | None) -> None:
        self._prior_std, self._level = prior_std, background
        self._widest = 0.0
        self._held: Floats = np.zeros((0, 4))  # x, y, value and variance
        self._rounds_held = 0
        self.count, self.last = 0, 0.0

    @property
    def is_pinned(self) -> bool:
        """Whether the value `last` has kept coming, which is no spike but a stuck sensor."""
        return self._rounds_held > MOST_HELD_ROUNDS

    def screen(self, readings: Readings, noise: float, is_windy: bool) -> Readings:
        values = readings.values
        if not len(values):
            return readings
        self._level = float(np.median(values)) if self._level is None else self._level
        limit = max(
            PRIOR_STDS * self._prior_std, NOISES_IN_A_WIND * noise * is_windy, BEYOND_ALL * self._widest
        )
        widest = float(np.abs(values - self._level).max())
        if widest <= limit and not len(self._held):
            self._widest, self._rounds_held = max(self._widest, widest), 0
            return readings
        variances = np.broadcast_to(readings.variances, values.shape)
        rows = self._sift(
            np.vstack([self._held, np.column_stack([readings.points, values, variances])]), limit
        )
        self._widest = float(np.abs(rows[:, 2] - self._level).max(initial=self._widest))
        return replace(readings, points=rows[:, :2], values=rows[:, 2], variances=rows[:, 3])

    def _sift(self, rows: Floats, limit: float) -> Floats:
        assert self._level is not None
        heights = rows[:, 2] - self._level
        is_lone = np.abs(heights) > limit
        for sign in (1, -1):
            highest = np.unique(sign * heights)[-2:]
            if len(highest) == 2 and highest[0] >= FLANK * highest[1]:
                is_lone &= sign * heights < 0
        is_open = np.logical_and.accumulate(is_lone[::-1])[::-1]
        if is_lone.any():
            self.last = float(rows[is_lone][-1, 2])
        self.count += int((is_lone & ~is_open).sum())
        self._rounds_held = (self._rounds_held * bool(is_open.all()) + 1) * bool(is_open.any())
        self._held = rows[is_open & (not self.is_pinned)]
        return rows[~is_lone]
