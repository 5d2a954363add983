"""A robot's heading from its IMU, counted from the true east."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.sensing.mounts import Mount
from dkf_seek_ros.sensing.poses import Pose

STRIDE = 5.0  # metres, over which a course is taken
MIN_STRIDES, MAX_STRIDES = 6, 200
ALIKE = 0.9  # the length of the mean of unit vectors that agree, to about 25°
MIN_CORRECTION, MAX_CORRECTION = math.radians(2), math.radians(135)  # beyond that it drives backwards


def imu_heading(orientation: Sequence[float], mount: Mount) -> float:
    """Return the robot's yaw in radians, from the quaternion of an IMU on this mount. NaN is none."""
    if not 0.5 < math.hypot(*orientation) < 2:
        return math.nan
    east, north, _ = (Rotation.from_quat(orientation) * mount.rotation.inv()).apply([1, 0, 0])
    return math.atan2(north, east)


def likeliest_imu(topics: Iterable[str]) -> str | None:
    """Return the Imu topic with the heading. By REP 145, `data_raw` has none."""
    return min(
        (topic for topic in topics if not topic.endswith("raw")),
        key=lambda topic: (len(topic), topic),
        default=None,
    )


class Compass:
    """Corrects headings by a `declination` in degrees east, or else by the way that the robot really goes."""

    def __init__(self, declination: float | None) -> None:
        self.is_learning = declination is None
        self.correction = -math.radians(declination or 0.0)  # radians, which are added to a heading
        self._is_stated = declination is not None
        self._start: complex | None = None
        self._facing, self._count = 0j, 0
        self._strides: deque[tuple[complex, complex]] = deque(maxlen=MAX_STRIDES)  # course and heading

    def heading(self, position: Point, yaw: float) -> float:
        """Return the true yaw in radians, given the IMU's at this position."""
        if self.is_learning:
            self._observe(complex(*position), yaw)
        return yaw + self.correction

    def note(self) -> str | None:
        if self._is_stated or not self.correction:
            return None
        degrees = -math.degrees(self.correction)
        return f"its heading is off its course, so it is corrected as by pose.declination: {degrees:.0f}"

    def _observe(self, position: complex, yaw: float) -> None:
        if self._start is not None and math.isfinite(yaw):
            self._facing, self._count = self._facing + cmath.exp(1j * yaw), self._count + 1
            if abs(stride := position - self._start) < STRIDE:
                return
            if abs(self._facing) > ALIKE * self._count:
                self._strides.append((stride / abs(stride), self._facing / abs(self._facing)))
                self._learn()
        self._start, self._facing, self._count = position, 0j, 0

    def _learn(self) -> None:
        """Take an angle that holds on every course. That of a drone that flies sideways does not."""
        courses, headings = np.transpose(self._strides)
        if len(courses) < MIN_STRIDES or abs(courses.mean()) > ALIKE:
            return
        agreement, angle = cmath.polar((courses / headings).mean())
        error = math.sqrt(max(2 * (1 - agreement), 0) / len(courses))
        is_shown = agreement > ALIKE and max(MIN_CORRECTION, 3 * error) < abs(angle) < MAX_CORRECTION
        self.correction = angle if is_shown else 0.0


def robot_pose(position: Point, antenna: Mount, yaw: float, compass: Compass) -> Pose:
    """Return the pose of a robot whose antenna is at this position, and whose IMU gives this yaw or NaN."""
    x, y, yaw = *position, compass.heading(position, yaw)
    if antenna.is_carried and math.isfinite(yaw):
        x, y, *_ = Pose(x, y, yaw).then(Pose(*(-antenna.shift[:2]).tolist()))
    return Pose(x, y, yaw, math.nan)
