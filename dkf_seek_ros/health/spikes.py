"""An outlier filter for lone readings that no gas could have given."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dkf_seek_ros.health.baseline import Baseline
from dkf_seek_ros.sensing.readings import Readings

# A reading is an outlier if its enhancement exceeds all three of these.
OUTLIER_PRIOR_STDS = 20.0  # a lone burst of a simulated turbulent plume reached 16
OUTLIER_SIGMAS_IN_WIND = 3000.0  # the same burst, for a user who has left prior_std at its default
OUTLIER_FACTOR = 10.0  # times the most that the sensor has shown
FLANK_SHARE = 1 / 30  # of a true burst, which a believable reading beside it reaches
MAX_HELD_ROUNDS = 4
MIN_BACKGROUND_READINGS = 5
MIN_VARIED_READINGS, VARIED_SHARE = 5, 0.05  # so many outliers in a row are gas, if they vary by this share


class SpikeFilter:
    """Holds back an outlier until the next reading shows whether it stood alone, and drops it if so.

    `prior_std` is in the field's unit. A `baseline` with no level yet gets the first readings' median.
    """

    def __init__(self, prior_std: float, baseline: Baseline) -> None:
        self._prior_std, self._baseline = prior_std, baseline
        self._largest = self._previous = 0.0  # of the enhancements that were accepted
        self._held, self._rounds_held = Readings(np.zeros((0, 2)), np.zeros(0)), 0
        self._run: deque[float] = deque(maxlen=1000)  # the enhancements of the outliers in a row
        self.count, self.last = 0, 0.0  # of the spikes: how many, and the last one's value

    @property
    def is_pinned(self) -> bool:
        """Whether the value `last` has kept coming, which is no spike but a stuck sensor."""
        return self._rounds_held > MAX_HELD_ROUNDS

    def screen(self, readings: Readings, noise: float, is_windy: bool) -> Readings:
        """Return the readings less spikes, after any that were held. `noise` is a standard deviation."""
        if not len(readings):
            return readings
        in_wind = OUTLIER_SIGMAS_IN_WIND * noise * is_windy
        limit = max(OUTLIER_PRIOR_STDS * self._prior_std, in_wind, OUTLIER_FACTOR * self._largest)
        baseline, is_known = self._baseline, not math.isnan(self._baseline.level)
        if is_known and not len(self._held):
            enhancements = readings.values - baseline.level
            if (largest := float(np.abs(enhancements).max())) <= limit:
                self._largest, self._previous = max(self._largest, largest), enhancements[-1]
                self._rounds_held = 0
                self._run.clear()
                return readings
        pending = Readings.concatenate([self._held, readings])
        if not is_known and len(pending) < MIN_BACKGROUND_READINGS:
            self._held = pending
            return pending[:0]
        # Gas only adds, so a level far below the first shows that the first was the fault.
        if not is_known or (baseline.stated is None and self.is_pinned and self.last < baseline.level):
            baseline.restart(float(np.median(pending.values)))
        return self._without_spikes(pending, baseline.level, len(readings), limit)

    def _without_spikes(self, readings: Readings, background: float, new: int, limit: float) -> Readings:
        """Drop lone outliers, but hold those at the end. Only the last `new` were not held before."""
        enhancements = readings.values - background
        is_outlier = np.abs(enhancements) > limit
        self._run.extend(enhancements[-new:][is_outlier[-new:]].tolist())
        run, is_lone = np.array(self._run), is_outlier.copy()
        if len(set(self._run)) >= MIN_VARIED_READINGS and np.ptp(run) > VARIED_SHARE * np.abs(run).max():
            is_lone[:] = False
        flank = max(self._previous, enhancements[~is_outlier].max(initial=0))
        for index in np.argsort(enhancements)[np.sort(enhancements) > limit]:
            if flank >= FLANK_SHARE * enhancements[index]:
                is_lone[index], flank = False, enhancements[index]
        is_undecided = np.logical_and.accumulate(is_lone[::-1])[::-1]
        if is_lone.any():
            self.last = float(readings.values[is_lone][-1])
        if not is_undecided.any():
            self._run.clear()
            self._previous = enhancements[-1]
        self.count += int((is_lone & ~is_undecided).sum())
        self._rounds_held = (self._rounds_held * bool(is_undecided.all()) + 1) * bool(is_undecided.any())
        self._held = readings[is_undecided & (not self.is_pinned)]
        self._largest = float(np.abs(enhancements[~is_lone]).max(initial=self._largest))
        return readings[~is_lone]
