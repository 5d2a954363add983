"""Time synchronisation of readings and winds with the poses around them."""

import math
from collections import deque

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.poses import Pose, headings_at, positions_at, velocities_at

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
        self._readings: deque[tuple[float, ...]] = deque(maxlen=MAX_WAITING if is_bounded else None)

    def add_pose(self, time: float, pose: Pose) -> None:
        if self._poses and time <= self._poses[-1][0]:
            if time >= self._poses[-1][0] - self._max_gap:
                return  # overtaken on the way
            self._poses.clear()  # the clock was set back
            self._readings.clear()
        self._poses.append((time, *pose))

    def add_reading(self, time: float, value: float, inlet: Floats) -> None:
        """Add a reading from an inlet at this x, y and z in the robot's frame, in metres."""
        self._readings.append((time, value, *inlet))

    @property
    def newest(self) -> float:
        """The time of the last pose, up to which a wind need not wait. With no pose, none need."""
        return self._poses[-1][0] if self._poses else math.inf

    def motion_at(self, times: Floats) -> Floats:
        """Return rows of the robot's yaw and velocity, or NaN. Call it before `take`, which drops poses."""
        poses, gap = np.reshape(self._poses, (-1, 5)), self._max_gap
        yaws = headings_at(poses[:, 0], poses[:, 3], times, gap)
        return np.column_stack([yaws, velocities_at(poses[:, 0], poses[:, 1:3], times, gap)])

    def take(self) -> Floats:
        """Return rows of time, x, y, value, the robot's z and the inlet's, for the newly placed readings."""
        poses, readings = np.reshape(self._poses, (-1, 5)), np.reshape(self._readings, (-1, 5))
        newest = poses[-1, 0] if len(poses) else -math.inf
        sampled = readings[:, 0] - self._lag
        x, y, z = positions_at(poses[:, 0], poses[:, [1, 2, 4]], sampled, self._max_gap).T
        facing = np.exp(1j * headings_at(poses[:, 0], poses[:, 3], sampled, self._max_gap))
        arms = np.nan_to_num(facing) * (readings[:, 2] + 1j * readings[:, 3])
        self._readings.clear()
        self._readings.extend(readings[sampled > newest].tolist())
        # Keep the poses that a reading still on its way may need.
        while len(self._poses) > 1 and self._poses[1][0] < newest - max(self._lag, 0) - 2 * self._max_gap:
            self._poses.popleft()
        rows = [readings[:, 0], x + arms.real, y + arms.imag, readings[:, 1], z, readings[:, 4]]
        return np.column_stack(rows)[~np.isnan(x)]
