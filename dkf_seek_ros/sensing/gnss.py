"""Converts satellite fixes to positions in the world frame, and rejects poor fixes and jumps."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.sensing.calibration import BadReading

NO_FIX, UNKNOWN_COVARIANCE, APPROXIMATED_COVARIANCE = -1, 0, 1  # of sensor_msgs
# Metres. nmea_navsat_driver approximates 4 m × HDOP, so the second lets a good fix of HDOP 2.5 pass.
MAX_ERROR, MAX_APPROXIMATED_ERROR = 5.0, 10.0
MIN_JUMP = 2.0  # metres, beyond what the robot can have driven
JUMP_SIGMAS = 4.0  # or this many of the fix's standard deviations
SPEED_MARGIN = 1.5  # times its usual speed, which a robot may reach at any time
MAX_JUMP_SECONDS = 30.0  # after which the new position is believed
SPEED_WINDOW = 7  # seconds over which the usual speed is taken


class Fix(NamedTuple):
    """A satellite fix in degrees, with its standard deviation in metres, and NavSatFix's two codes."""

    latitude: float
    longitude: float
    error: float = 0.0
    status: float = 0
    covariance_type: float = UNKNOWN_COVARIANCE

    @property
    def is_valid(self) -> bool:
        return self.status >= 0 and is_fix(self.latitude, self.longitude)


def is_fix(latitude: float, longitude: float) -> bool:
    """Return whether this is a position on the Earth. Receivers write 0, 0 for none."""
    return abs(latitude) <= 90 and abs(longitude) <= 360 and bool(latitude or longitude)


class GnssFilter:
    """Gates fixes by their stated error, up to `max_error` metres, and by the robot's `speed` in m/s."""

    def __init__(
        self, to_metres: Callable[[float, float], Point], speed: float, max_error: float | None
    ) -> None:
        self._to_metres, self._speed, self._max_error = to_metres, speed, max_error
        self._trusted: tuple[float, Point] | None = None
        self._last: tuple[float, Point] | None = None
        self._jump: tuple[float, float] | None = None  # the step that left the trusted track
        self._speed_origin: tuple[float, Point] | None = None
        self._speeds: deque[float] = deque([0.0], maxlen=SPEED_WINDOW)

    def position(self, time: float, fix: Fix) -> Point:
        """Return x and y of a fix at `time` seconds. Raises BadReading."""
        if fix.status < NO_FIX:
            raise BadReading("the receiver has no fix: its driver leaves the status unknown")
        if not fix.is_valid:
            raise BadReading("the receiver has no fix")
        usual = MAX_APPROXIMATED_ERROR if fix.covariance_type == APPROXIMATED_COVARIANCE else MAX_ERROR
        if not (error := fix.error) < (limit := self._max_error or usual):
            raise BadReading(f"the fix is too poor for pose.max_error, which is {limit:g} m")
        position = self._to_metres(fix.latitude, fix.longitude)
        self._update_speed(time, position)
        step, self._last = self._step(self._last, time, position), (time, position)
        if self._trusted is not None and 0 <= time - self._trusted[0] < MAX_JUMP_SECONDS:
            whole = self._step(self._trusted, time, position)
            self._jump = self._jump or step
            # The time that passes makes a jump no more believable. It is over when the fix jumps back.
            is_back = self._is_possible(*whole, error) and not self._is_possible(*step, error)
            if not (
                self._is_possible(*self._jump, error) or is_back or self._is_possible(whole[0], 0, error)
            ):
                raise BadReading("the fix has jumped further than the robot can have driven")
        self._trusted, self._jump = (time, position), None
        return position

    def _is_possible(self, metres: float, seconds: float, error: float) -> bool:
        reach = SPEED_MARGIN * max(self._speed, statistics.median_low(self._speeds)) * seconds
        return metres <= reach + max(MIN_JUMP, JUMP_SIGMAS * error)

    @staticmethod
    def _step(start: tuple[float, Point] | None, time: float, position: Point) -> tuple[float, float]:
        """Return the metres and the seconds since `start`."""
        return (math.dist(position, start[1]), time - start[0]) if start else (0.0, 0.0)

    def _update_speed(self, time: float, position: Point) -> None:
        """Measure the speed each second, since a sensor on a car does not keep to the scenario's."""
        then, there = self._speed_origin or (math.inf, position)
        if time - then >= 1:
            self._speeds.append(math.dist(position, there) / (time - then))
        if not 0 <= time - then < 1:
            self._speed_origin = time, position
