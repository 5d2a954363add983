"""Time synchronisation of readings and winds with the poses around them."""

import math
from collections import deque

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.sensing.poses import positions_at, true_winds

MAX_POSES = 100_000
MAX_WAITING = 10_000  # beyond that the oldest readings are dropped


class PoseSynchroniser:
    """Places a reading at time t where the robot was at t − `lag`. All times are in seconds.

    A reading waits for the first pose after that time, and is dropped if the poses around it are more than
    `max_gap` apart.
    """

    def __init__(self, lag: float, max_gap: float, is_bounded: bool = True) -> None:
        self._lag, self._max_gap = lag, max_gap
        self._poses: deque[tuple[float, ...]] = deque(maxlen=MAX_POSES if is_bounded else None)
        self._readings: deque[tuple[float, float]] = deque(maxlen=MAX_WAITING if is_bounded else None)
        self._winds: deque[tuple[float, ...]] = deque(maxlen=self._readings.maxlen)

    def add_position(self, time: float, position: Point, yaw: float = math.nan) -> None:
        if self._poses and time <= self._poses[-1][0]:
            if time >= self._poses[-1][0] - self._max_gap:
                return  # overtaken on the way
            self._poses.clear()  # the clock was set back
            self._readings.clear()
            self._winds.clear()
        self._poses.append((time, *position, yaw))

    def add_reading(self, time: float, value: float) -> None:
        self._readings.append((time, value))

    def add_wind(self, time: float, apparent: Point) -> None:
        self._winds.append((time, *apparent))

    def take_winds(self) -> Floats:
        """Return true winds as rows of time, x and y in m/s. Call it before `take`, which drops old poses."""
        poses, winds = np.reshape(self._poses, (-1, 4)), np.reshape(self._winds, (-1, 3))
        is_early = winds[:, 0] > (poses[-1, 0] if len(poses) else -math.inf)
        self._winds.clear()
        self._winds.extend(winds[is_early].tolist())
        winds = winds[~is_early]
        return np.column_stack([winds[:, 0], true_winds(poses, winds, self._max_gap)])

    def take(self) -> Floats:
        """Return rows of time, x, y and value, for the readings that have been placed since the last call."""
        poses, readings = np.reshape(self._poses, (-1, 4)), np.reshape(self._readings, (-1, 2))
        newest = poses[-1, 0] if len(poses) else -math.inf
        sampled = readings[:, 0] - self._lag
        points = positions_at(poses[:, 0], poses[:, 1:3], sampled, self._max_gap)
        self._readings.clear()
        self._readings.extend(readings[sampled > newest].tolist())
        # Keep the poses that a reading still on its way may need.
        while len(self._poses) > 1 and self._poses[1][0] < newest - max(self._lag, 0) - 2 * self._max_gap:
            self._poses.popleft()
        return np.column_stack([readings[:, 0], points, readings[:, 1]])[~np.isnan(points[:, 0])]
