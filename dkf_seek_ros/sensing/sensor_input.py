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
from dkf_seek_ros.sensing.heights import InletHeight
from dkf_seek_ros.sensing.mounts import UNKNOWN_MOUNT, Mounts
from dkf_seek_ros.sensing.poses import Pose, same_frame
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.synchroniser import PoseSynchroniser
from dkf_seek_ros.sensing.wind_frame import ROBOT, WORLD, WindFrame
from dkf_seek_ros.sensing.wind_input import WindInput

MAX_PLACED = 200_000  # between two calls of `take`; beyond that the oldest are dropped
MAX_WIND_FRAMES = 16
WIND_FRAME, SENSOR_HEIGHT = "wind_frame", "sensor_height"  # the codes of warnings


class PoseTransformer:
    """Transforms poses into the world frame. `offset` is their own frame's [x, y, yaw], in m and rad."""

    def __init__(self, frame: str, offset: tuple[float, float, float] | None, is_odometry: bool) -> None:
        self._frame, self._offset = frame, Pose(*offset) if offset else None
        self.yaw = offset[2] if offset else 0.0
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
    `per_ppm` of the field's unit make one ppm. The `mounts` place its sensors.
    """

    def __init__(
        self,
        frame: str,
        setting: Callable[[str], Any],
        carries_positions: bool,
        is_live: bool = True,
        per_ppm: float | None = 1.0,
        mounts: Mounts | None = None,
    ) -> None:
        lag = setting("sensor.lag") or 0.0
        if is_live and lag < 0:
            raise ValueError(f"sensor.lag: must not be negative on a live robot, but is {lag:g}")
        if carries_positions and lag:
            raise ValueError("sensor.lag must be 0 for Readings, which carry their own places")
        self._frame, self._mounts = frame, mounts or Mounts((), frame, "")
        self._inlet_frame = setting("sensor.frame")
        self._height = InletHeight(setting("sensor.height"), setting("pose.ground"))
        scale, offset, curve = (setting(f"sensor.{key}") for key in ("scale", "offset", "power_law"))
        self._calibration = Calibration(scale, offset, curve, per_ppm)
        self._synchroniser = PoseSynchroniser(lag, setting("pose.timeout"), is_live)
        self._placed: deque[tuple[float, ...]] = deque(maxlen=MAX_PLACED if is_live else None)
        self.anemometer = Anemometer.of(setting)
        self._warmup, self._first = setting("sensor.warmup"), math.inf
        self._wind_frame = setting("wind.frame")
        self._winds: dict[str, WindInput] = {}  # by frame

    def add_pose(self, time: float, pose: Pose) -> None:
        self._synchroniser.add_pose(time, pose)
        self._height.observe(pose)

    def add_reading(self, time: float, raw: float, units: int = UNKNOWN, frame: str = "") -> None:
        """Add a raw reading from the inlet's `frame`. Its place follows from the poses. Raises BadReading."""
        self._check_warmup(time)
        mount = self._mounts.of(self._inlet_frame or frame)
        inlet = (mount if mount.is_carried else UNKNOWN_MOUNT).shift
        self._synchroniser.add_reading(time, self._calibration.concentration(raw, units), inlet)

    def add_placed(self, time: float, raw: float, place: Point, frame: str, variance: float) -> None:
        """Add a raw reading that states its own position in `frame`. Raises BadReading."""
        _check_frame("the readings are", frame, self._frame, "set the scenario's `frame`")
        _check_finite("a reading's place", place)
        self._check_warmup(time)
        if not (variance == 0 or values.SMALLEST <= variance <= values.LARGEST):
            raise BadReading(f"noise_variance must be positive, or 0 for the scenario's, not {variance:g}")
        self._placed.append((time, *place, self._calibration.concentration(raw), variance))

    def add_wind(self, time: float, raw: tuple[float, float], is_angle: bool, frame: str) -> None:
        """Add a wind as it was stated in `frame`, which may be empty."""
        if frame not in self._winds and len(self._winds) < MAX_WIND_FRAMES:
            reading = WindFrame(self._wind_frame, self.anemometer.convention is not None)
            self._winds[frame] = WindInput(self.anemometer, is_angle, reading, self._placed.maxlen)
        if frame in self._winds:
            self._winds[frame].new.append((time, *raw))

    def take_winds(self) -> Floats:
        """Return true winds as rows of time, x and y in m/s, NaN if unusable. Call it before `take`."""
        winds = np.zeros((0, 3))
        for frame, source in self._winds.items():
            mount = self._mounts.of(frame)
            source.frame.labelled = (ROBOT if mount.is_carried else WORLD) if frame else None
            winds = np.vstack([winds, source.take(mount, self._synchroniser)])
        return winds[np.argsort(winds[:, 0], kind="stable")]

    def notes(self) -> list[str]:
        """Say what was found out about the wind's frame and the inlet's height."""
        notes = [source.frame.note() for source in self._winds.values()]
        return list(filter(None, [*notes, None if self._height.is_doubtful else self._height.note()]))

    def doubts(self) -> dict[str, str]:
        """Return what makes the winds or the heights doubtful, by the code of its warning."""
        wind = next(filter(None, (source.frame.doubt() for source in self._winds.values())), None)
        doubts = {WIND_FRAME: wind, SENSOR_HEIGHT: self._height.is_doubtful and self._height.note()}
        return {code: text for code, text in doubts.items() if text}

    def take(self) -> Readings:
        """Return the readings since the last call, without a wind."""
        paired, placed = self._synchroniser.take(), np.reshape(self._placed, (-1, 5))
        self._placed.clear()
        self._mounts.refresh()
        rows = np.vstack([np.column_stack([paired[:, :4], np.zeros(len(paired))]), placed])
        z, inlets = np.vstack([paired[:, 4:], np.full((len(placed), 2), np.nan)]).T
        return Readings(rows[:, 1:3], rows[:, 3], rows[:, 4], rows[:, 0], self._height.heights(z, inlets))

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
