"""Measures how much a fixed sensor's baseline wanders, from the stretches in which its readings are smooth.

Gas in the open changes from one minute to the next by about as much as there is of it. Drift is gradual.
The constants were tuned on METEC's metal-oxide sensors of February 2023.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from statistics import fmean

MEAN_SECONDS = 60.0
SMOOTH_MEANS = 6  # in a row, which make a stretch
# A smooth change from one mean to the next is within either of these.
SMOOTH_SIGMAS, SMOOTH_SHARE = 2.0, 0.06  # of the sensor's noise; of the reading
STRETCHES, MIN_STRETCHES, QUANTILE = 240, 5, 0.75


class WanderMeter:
    """Keeps the `wander`: the readings' usual change over a smooth stretch, beyond their noise."""

    def __init__(self) -> None:
        self._readings: list[float] = []
        self._since = math.nan
        self._means: deque[float] = deque(maxlen=SMOOTH_MEANS)
        self._changes: deque[float] = deque(maxlen=STRETCHES)
        self.wander, self.is_smooth = 0.0, False

    def add(self, time: float, reading: float, noise: float) -> None:
        """Take in a reading at `time` seconds, whose standard deviation is `noise`."""
        self._readings.append(reading)
        if abs(time - self._since) < 0.9 * MEAN_SECONDS:
            return
        means, mean = self._means, fmean(self._readings)
        means.append(mean)
        self._readings, self._since = [], time
        limit = max(SMOOTH_SIGMAS * noise, SMOOTH_SHARE * abs(mean))
        self.is_smooth = len(means) == SMOOTH_MEANS and all(abs(b - a) <= limit for a, b in pairwise(means))
        if self.is_smooth:
            self._changes.append(abs(mean - means[0]))
        if len(self._changes) >= MIN_STRETCHES:
            usual = sorted(self._changes)[int(QUANTILE * len(self._changes))]
            self.wander = math.sqrt(max(usual**2 - (2 * noise) ** 2, 0))
