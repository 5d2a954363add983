"""The one path from raw poses and readings to concentrations at places, for robots and bags alike."""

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
from dkf_seek_ros.sensing.synchroniser import PoseSynchroniser

MAX_PLACED = 200_000  # between two calls of `take`; beyond that the oldest are dropped


class PoseTransformer:
    """Puts poses into the world frame. `offset` is [x, y, yaw] of the odometry's frame, in m and rad."""

    def __init__(self, frame: str, offset: tuple[float, float, float] | None, is_odometry: bool) -> None:
        if offset and not is_odometry:
            raise ValueError("pose.offset is for Odometry, which pose.type odometry reads")
        self._frame, self._offset = frame, Pose(*offset) if offset else None
        self._cure = "set pose.offset=[x, y, yaw]" if is_odometry else "set the scenario's `frame`"

    def in_world(self, pose: Pose, frame: str) -> Pose:
        """Raises BadReading."""
        if self._offset:
            pose = self._offset.then(pose)
        else:
            _check_frame("the pose is", frame, self._frame, self._cure)
        _check_place("the position", (pose.x, pose.y))
        return pose


class SensorInput:
    """Calibrates one robot's readings, and pairs them with its poses. Times are in seconds.

    `setting` gives the value of each key in sensing/settings.py. A live robot drops what piles up.
    """

    def __init__(
        self, frame: str, setting: Callable[[str], Any], carries_places: bool, is_live: bool = True
    ) -> None:
        if carries_places and setting("sensor.lag"):
            raise ValueError("sensor.lag must be 0 for Readings, which carry their own places")
        self._frame = frame
        self._calibration = Calibration(
            *(setting(f"sensor.{key}") for key in ("scale", "offset", "power_law"))
        )
        self._pairing = PoseSynchroniser(setting("sensor.lag"), setting("pose.timeout"), is_live)
        self._placed: deque[tuple[float, ...]] = deque(maxlen=MAX_PLACED if is_live else None)
        self.anemometer = Anemometer(setting("wind.convention"), setting("wind.yaw"))
        self._warmup, self._first = setting("sensor.warmup"), math.inf
        self._wind_frame = setting("wind.frame")
        self._winds: deque[tuple[float, ...]] = deque(maxlen=self._placed.maxlen)

    def add_pose(self, moment: float, pose: Pose) -> None:
        self._pairing.add_position(moment, (pose.x, pose.y), pose.yaw)

    def add_reading(self, moment: float, raw: float, units: int = UNKNOWN) -> None:
        """Raises BadReading."""
        self._check_warmth(moment)
        self._pairing.add_reading(moment, self._calibration.concentration(raw, units))

    def add_placed(self, moment: float, raw: float, place: Point, frame: str, variance: float) -> None:
        """A reading that carries its own place. Raises BadReading."""
        _check_frame("the readings are", frame, self._frame, "set the scenario's `frame`")
        _check_place("a reading's place", place)
        self._check_warmth(moment)
        if not (variance == 0 or values.SMALLEST <= variance <= values.LARGEST):
            raise BadReading(f"noise_variance must be positive, or 0 for the scenario's, not {variance:g}")
        self._placed.append((moment, *place, self._calibration.concentration(raw), variance))

    def add_wind(self, moment: float, raw: tuple[float, float], is_angle: bool, frame: str) -> None:
        """One in the world frame is the true wind; any other is what the robot felt."""
        on_robot = self._wind_frame == "robot" or (
            self._wind_frame == "auto" and not same_frame(frame, self._frame)
        )
        velocity = self.anemometer.velocity(*raw, is_angle, on_robot)
        if on_robot:
            self._pairing.add_wind(moment, velocity)
        else:
            self._winds.append((moment, *velocity))

    def take_winds(self) -> Floats:
        """Rows of moment, x and y in m/s; NaN for one that is of no use. Call it before `take`."""
        winds = np.vstack([self._pairing.take_winds(), np.reshape(self._winds, (-1, 3))])
        self._winds.clear()
        return winds[np.argsort(winds[:, 0], kind="stable")]

    def take(self) -> Floats:
        """Rows of moment, x, y, concentration and variance (0 is the scenario's), since the last call."""
        paired, placed = self._pairing.take(), np.reshape(self._placed, (-1, 5))
        self._placed.clear()
        return np.vstack([np.column_stack([paired, np.zeros(len(paired))]), placed])

    def _check_warmth(self, moment: float) -> None:
        self._first = min(self._first, moment)
        if moment - self._first < self._warmup:
            raise BadReading(f"the sensor is warming up, for the {self._warmup:g} s of sensor.warmup")


def _check_frame(subject: str, frame: str, world_frame: str, cure: str) -> None:
    if not same_frame(frame, world_frame):
        raise BadReading(f"{subject} in the frame '{frame}', but the world frame is '{world_frame}': {cure}")


def _check_place(subject: str, place: Point) -> None:
    if not (abs(place[0]) < values.LARGEST and abs(place[1]) < values.LARGEST):
        raise BadReading(f"{subject} is NaN or infinite")
