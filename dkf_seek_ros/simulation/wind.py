"""The true wind, which may wander about the scenario's."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point

CORRELATION_SECONDS = 25.0


class WindModel:
    """The wind `mean(step)`, plus a second-order Gauss-Markov process on each axis with std `wander` m/s."""

    def __init__(
        self, mean: Callable[[int], Point], wander: float, period: float, random: np.random.Generator
    ) -> None:
        self._mean, self._wander, self._random = mean, wander, random
        self._decay = math.exp(-period / CORRELATION_SECONDS)
        self._step = 0
        # An Ornstein-Uhlenbeck process, and its low-pass filtered copy, with the same time constant.
        self._forcing = random.standard_normal(2)
        self._filtered = self._forcing / 2 + random.standard_normal(2) / 2

    @property
    def wind(self) -> Floats:
        """The wind at the present step, as [x, y] in m/s."""
        decay, deviation = self._decay, self._wander * self._filtered
        return self._mean(self._step) + deviation * (1 + decay) / math.sqrt(1 + decay**2)

    def advance(self) -> None:
        """Move on by one step of `period` seconds."""
        decay = self._decay
        self._forcing = decay * self._forcing + math.sqrt(1 - decay**2) * self._random.standard_normal(2)
        self._filtered = decay * self._filtered + (1 - decay) * self._forcing
        self._step += 1
