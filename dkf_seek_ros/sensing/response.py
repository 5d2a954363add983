"""How a gas sensor follows the gas: late, and with first-order lags that differ on the way up and down.

This is the usual model of a metal-oxide sensor: Monroy, González-Jiménez and Blanco, Sensors 12 (2012).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats


class Response(NamedTuple):
    """A sensor's time constants and delay, in seconds. All are 0 for an ideal sensor.

    A real sensor often has a `tail`: a share of its reading that recovers with a longer time constant.
    """

    rise: float = 0.0
    recovery: float = 0.0
    delay: float = 0.0
    tail: tuple[float, float] = (0.0, 0.0)  # the share, and its seconds

    @property
    def is_slow(self) -> bool:
        return bool(self.rise or self.recovery or self.tail[0])

    @property
    def shares(self) -> Floats:
        """The shares of the reading that its main part and its tail have."""
        return np.array([1 - self.tail[0], self.tail[0]])

    @property
    def mean_recovery(self) -> float:
        """The seconds that the main part and the tail take to recover, weighted by their shares."""
        return (1 - self.tail[0]) * self.recovery + self.tail[0] * self.tail[1]

    def gains(self, seconds: float) -> tuple[float, Floats]:
        """Return how much of the way to the gas the parts go in this time: up, and each of them down."""
        up, *down = gain(seconds, np.array([self.rise, self.recovery, self.tail[1]]))
        return float(up), np.array(down)

    def follow(self, parts: Floats, gas: float, seconds: float) -> Floats:
        """Return the main part and the tail after this time in a constant enhancement of `gas`."""
        up, down = self.gains(seconds)
        return parts + np.where(gas > parts, up, down) * (gas - parts)


class StatedResponse(NamedTuple):
    """What a user has stated of a `Response`. None is left to be learned."""

    rise: float | None = None
    recovery: float | None = None
    delay: float | None = None
    tail: tuple[float, float] | None = None

    def over(self, other: StatedResponse) -> StatedResponse:
        """Return these values, with the other's where there is none."""
        return other._replace(**self._given())

    def completed(self, learned: Response) -> Response:
        """Return these values, with the learned ones where there is none."""
        return learned._replace(**self._given())

    def _given(self) -> dict:
        return {name: value for name, value in self._asdict().items() if value is not None}


class SensorTail(NamedTuple):
    """How much less a reading tells while the sensor recovers, as standard deviations beyond its own."""

    noise: float = 0.0  # of what clean air would seem to hold
    hidden: float = 0.0  # of the gas


NOTHING_STATED, NO_TAIL = StatedResponse(), SensorTail()


def gain(seconds: Floats | float, time_constant: Floats | float) -> Floats:
    """Return the share of a step that a first-order lag has followed after this time."""
    return -np.expm1(-seconds / np.maximum(time_constant, 1e-9))
