"""The true wind, which may wander about the scenario's."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point

CORRELATION_SECONDS = 25.0


class LocalWind(NamedTuple):
    """A wind that differs from cell to cell, as [frame, cell, xy] in m/s. The site's wind adds to it."""

    frames: Floats
    gusts: Floats | None = None  # [cell, site's axis, xy]: what 1 m/s of the site's wind adds; None is itself

    def at(self, frame: int, cells: int | slice, site_wind: Floats) -> Floats:
        gust = site_wind if self.gusts is None else site_wind @ self.gusts[cells]
        return gust + np.nan_to_num(self.frames[frame, cells])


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
