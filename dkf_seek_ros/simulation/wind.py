"""The true wind, which may wander about the scenario's."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point

SWING_SECONDS = 25.0


class WindModel:
    """`mean` gives a step's wind. On top, each axis wanders smoothly with the deviation `wander`, in m/s."""

    def __init__(
        self, mean: Callable[[int], Point], wander: float, period: float, random: np.random.Generator
    ) -> None:
        self._mean, self._wander, self._random = mean, wander, random
        self._kept = math.exp(-period / SWING_SECONDS)
        self._step = 0
        # A random drift, and the wind that follows it with the same lag.
        self._drift = random.standard_normal(2)
        self._swing = self._drift / 2 + random.standard_normal(2) / 2

    @property
    def wind(self) -> Floats:
        kept = self._kept**2
        return self._mean(self._step) + self._wander * self._swing * (1 + self._kept) / math.sqrt(1 + kept)

    def advance(self) -> None:
        kept = self._kept
        self._drift = kept * self._drift + math.sqrt(1 - kept**2) * self._random.standard_normal(2)
        self._swing = kept * self._swing + (1 - kept) * self._drift
        self._step += 1
