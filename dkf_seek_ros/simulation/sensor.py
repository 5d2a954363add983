"""A simulated point sensor that follows the gas slowly and late."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dkf_seek_ros.sensing.response import Response


class SlowSensor:
    """Turns the enhancement at the inlet, once in each step of `period` s, into what the sensor shows.

    It starts in clean air, with an empty tube.
    """

    def __init__(self, response: Response, period: float) -> None:
        self._response, self._period = response, period
        steps, self._fraction = divmod(response.delay / period, 1)
        self._tube: deque[float] = deque(maxlen=math.floor(steps) + 2)
        self._parts = np.zeros(2)

    def read(self, gas: float) -> float:
        """Take in this step's enhancement, and return the sensor's."""
        self._tube.append(gas)
        missing = (self._tube.maxlen or 0) - len(self._tube)
        older, newer = (self._tube[i - missing] if i >= missing else 0.0 for i in (0, 1))
        arrived = newer + self._fraction * (older - newer)
        self._parts = self._response.follow(self._parts, arrived, self._period)
        return float(self._response.shares @ self._parts)
