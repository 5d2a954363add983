"""From one anemometer's raw readings to true winds."""

from __future__ import annotations

from collections import deque

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.anemometer import Anemometer
from dkf_seek_ros.sensing.mounts import Mount
from dkf_seek_ros.sensing.synchroniser import PoseSynchroniser
from dkf_seek_ros.sensing.wind_frame import WORLD, WindFrame


class WindInput:
    """Keeps up to `most` rows of time and two raw numbers, until the poses around them have come."""

    def __init__(self, anemometer: Anemometer, is_angle: bool, frame: WindFrame, most: int | None) -> None:
        self._anemometer, self._is_angle, self.frame = anemometer, is_angle, frame
        self.new: deque[tuple[float, float, float]] = deque(maxlen=most)
        self._waiting = np.zeros((0, 5))

    def take(self, mount: Mount, poses: PoseSynchroniser) -> Floats:
        """Return true winds as rows of time, x and y in m/s, NaN if unusable."""
        raw = np.reshape(self.new, (-1, 3))
        self.new.clear()
        new = np.column_stack([raw[:, 0], self._anemometer.vectors(raw[:, 1:], self._is_angle, mount)])
        winds = np.vstack([self._waiting, new])
        winds = winds[np.argsort(winds[:, 0], kind="stable")]
        is_early = winds[:, 0] > poses.newest
        self._waiting, winds = winds[is_early][-(self.new.maxlen or 0) :], winds[~is_early]
        self.frame.observe(paired := np.column_stack([winds, poses.motion_at(winds[:, 0])]))
        return new[:, :3] if self.frame.reading == WORLD else self.frame.true_winds(paired)
