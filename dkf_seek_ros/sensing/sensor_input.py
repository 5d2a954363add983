"""The one path from raw poses and readings to located concentrations, for robots and bags alike."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from dkf_seek_ros.common import values
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.sensing.anemometer import Anemometer
from dkf_seek_ros.sensing.calibration import UNKNOWN, BadReading, Calibration
from dkf_seek_ros.sensing.poses import Pose, same_frame
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.synchroniser import PoseSynchroniser

MAX_PLACED = 200_000  # between two calls of `take`; beyond that the oldest are dropped


class PoseTransformer:
    """Transforms poses into the world frame. `offset` is the odometry frame's [x, y, yaw], in m and rad."""

    def __init__(self, frame: str, offset: tuple[float, float, float] | None, is_odometry: bool) -> None:
        if offset and not is_odometry:
            raise ValueError("pose.offset is for Odometry, which pose.type odometry reads")
        self._frame, self._offset = frame, Pose(*offset) if offset else None
        self._remedy = "set pose.offset=[x, y, yaw]" if is_odometry else "set the scenario's `frame`"

    def in_world(self, pose: Pose, frame: str) -> Pose:
        """Return a pose that was stated in `frame`, in the world frame. Raises BadReading."""
        if self._offset:
            pose = self._offset.then(pose)
        else:
            _check_frame("the pose is", frame, self._frame, self._remedy)
        _check_finite("the position", (pose.x, pose.y))
        return pose


class SensorInput:
    """Calibrates one robot's readings, and pairs them with its poses. Times are in seconds.

    `setting` gives the value of each key in sensing/settings.py. A live robot drops what piles up.
    `per_ppm` of the field's unit make one ppm.
    """

    def __init__(
        self,
        frame: str,
        setting: Callable[[str], Any],
        carries_positions: bool,
        is_live: bool = True,
        per_ppm: float | None = 1.0,
    ) -> None:
        lag = setting("sensor.lag") or 0.0
        if is_live and lag < 0:
            raise ValueError(f"sensor.lag: must not be negative on a live robot, but is {lag:g}")
        if carries_positions and lag:
            raise ValueError("sensor.lag must be 0 for Readings, which carry their own places")
        self._frame = frame
        scale, offset, curve = (setting(f"sensor.{key}") for key in ("scale", "offset", "power_law"))
        self._calibration = Calibration(scale, offset, curve, per_ppm)
        self._synchroniser = PoseSynchroniser(lag, setting("pose.timeout"), is_live)
        self._placed: deque[tuple[float, ...]] = deque(maxlen=MAX_PLACED if is_live else None)
        self.anemometer = Anemometer(setting("wind.convention"), setting("wind.yaw"))
        self._warmup, self._first = setting("sensor.warmup"), math.inf
        self._wind_frame = setting("wind.frame")
        self._winds: deque[tuple[float, ...]] = deque(maxlen=self._placed.maxlen)

    def add_pose(self, time: float, pose: Pose) -> None:
        self._synchroniser.add_position(time, (pose.x, pose.y), pose.yaw)

    def add_reading(self, time: float, raw: float, units: int = UNKNOWN) -> None:
        """Add a raw reading, whose position follows from the poses. Raises BadReading."""
        self._check_warmup(time)
        self._synchroniser.add_reading(time, self._calibration.concentration(raw, units))

    def add_placed(self, time: float, raw: float, place: Point, frame: str, variance: float) -> None:
        """Add a raw reading that states its own position in `frame`. Raises BadReading."""
        _check_frame("the readings are", frame, self._frame, "set the scenario's `frame`")
        _check_finite("a reading's place", place)
        self._check_warmup(time)
        if not (variance == 0 or values.SMALLEST <= variance <= values.LARGEST):
            raise BadReading(f"noise_variance must be positive, or 0 for the scenario's, not {variance:g}")
        self._placed.append((time, *place, self._calibration.concentration(raw), variance))

    def add_wind(self, time: float, raw: tuple[float, float], is_angle: bool, frame: str) -> None:
        """Add a wind. One in the world frame is the true wind, and any other the apparent wind."""
        on_robot = self._wind_frame == "robot" or (
            self._wind_frame == "auto" and not same_frame(frame, self._frame)
        )
        velocity = self.anemometer.velocity(*raw, is_angle, on_robot)
        if on_robot:
            self._synchroniser.add_wind(time, velocity)
        else:
            self._winds.append((time, *velocity))

    def take_winds(self) -> Floats:
        """Return true winds as rows of time, x and y in m/s, NaN if unusable. Call it before `take`."""
        winds = np.vstack([self._synchroniser.take_winds(), np.reshape(self._winds, (-1, 3))])
        self._winds.clear()
        return winds[np.argsort(winds[:, 0], kind="stable")]

    def take(self) -> Readings:
        """Return the readings since the last call, without a wind. Their heights are not known."""
        paired, placed = self._synchroniser.take(), np.reshape(self._placed, (-1, 5))
        self._placed.clear()
        rows = np.vstack([np.column_stack([paired, np.zeros(len(paired))]), placed])
        return Readings(rows[:, 1:3], rows[:, 3], variances=rows[:, 4], times=rows[:, 0])

    def _check_warmup(self, time: float) -> None:
        self._first = min(self._first, time)
        if time - self._first < self._warmup:
            raise BadReading(f"the sensor is warming up, for the {self._warmup:g} s of sensor.warmup")


def _check_frame(subject: str, frame: str, world_frame: str, remedy: str) -> None:
    if not same_frame(frame, world_frame):
        raise BadReading(
            f"{subject} in the frame '{frame}', but the world frame is '{world_frame}': {remedy}"
        )


def _check_finite(subject: str, place: Point) -> None:
    if not (abs(place[0]) < values.LARGEST and abs(place[1]) < values.LARGEST):
        raise BadReading(f"{subject} is NaN or infinite")
