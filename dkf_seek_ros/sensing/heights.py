"""The height of a robot's gas inlet above the ground."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.poses import Pose

AIRBORNE = 1.0  # metres; no ground robot's frame is that high
MAX_FLIGHT_HEIGHT = 150.0  # metres; a higher z is an altitude
TAKE_OFF_RUN = 2.0  # metres, within which no slope rises by AIRBORNE


class InletHeight:
    """Tells a flight from a slope, since a pose's z is a height only in a flight.

    A `stated` height in metres wins. With the z of the `ground`, each pose's z counts from that.
    """

    def __init__(self, stated: float | None, ground: float | None) -> None:
        self._stated, self._ground = stated, ground
        self._low, self._high, self._has_flown = math.inf, -math.inf, False
        self._run_start: Pose | None = None

    def observe(self, pose: Pose) -> None:
        if not math.isfinite(pose.z):
            return
        self._low, self._high, start = min(self._low, pose.z), max(self._high, pose.z), self._run_start
        if start is None or math.dist(pose[:2], start[:2]) <= TAKE_OFF_RUN:
            self._has_flown |= pose.z - (start.z if start else 0.0) >= AIRBORNE
        if start is None or math.dist(pose[:2], start[:2]) > TAKE_OFF_RUN:
            self._run_start = pose

    @property
    def follows_z(self) -> bool:
        is_flight = self._has_flown and self._low > -AIRBORNE and self._high <= MAX_FLIGHT_HEIGHT
        return self._stated is None and (self._ground is not None or is_flight)

    def heights(self, z: Floats, inlets: Floats) -> Floats:
        """Return the metres above the ground, from the poses' z and the inlet's. NaN is not known."""
        if self._stated is not None:
            return np.full(len(z), self._stated)
        if self.follows_z:
            return np.maximum(z - (self._ground or 0.0) + inlets, 0)
        return np.where(inlets > 0, inlets, np.nan)

    def note(self) -> str | None:
        """Say how a z that is not near 0 was read."""
        if self._stated is not None or self._ground is not None or max(self._high, -self._low) < AIRBORNE:
            return None
        z = f"its pose's z of {self._low:.1f} to {self._high:.1f} m"
        if self.follows_z:
            return f"{z} is taken as the height of a flight; for a ground robot, set sensor.height"
        return f"{z} is taken for the ground's; for a flight, set pose.ground to the z of the ground"

    @property
    def is_doubtful(self) -> bool:
        """Whether it rose as in a flight, but its z is no height."""
        has_risen = self._has_flown and self._high - self._low > TAKE_OFF_RUN
        return has_risen and self._stated is None and not self.follows_z
