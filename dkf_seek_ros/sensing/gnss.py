"""From satellite fixes to places in the world frame, less those that are not to be trusted."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Callable

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.sensing.calibration import BadReading

MIN_JUMP = 2.0  # metres, beyond what the robot can have driven
JUMP_ERRORS = 4.0  # or this many of the fix's standard deviations
HASTE = 1.5  # times its usual speed, which a robot may reach at any time
LONGEST_DOUBT = 30.0  # seconds, after which the new place is believed
SPEEDS = 7  # seconds over which the usual speed is taken


def is_fix(latitude: float, longitude: float) -> bool:
    return abs(latitude) <= 90 and abs(longitude) <= 360 and bool(latitude or longitude)


class GnssFilter:
    """`to_metres` takes latitude and longitude. `speed` is the robot's in m/s; `max_error` is in metres."""

    def __init__(self, to_metres: Callable[[float, float], Point], speed: float, max_error: float) -> None:
        self._to_metres, self._speed, self._max_error = to_metres, speed, max_error
        self._trusted: tuple[float, Point] | None = None
        self._last: tuple[float, Point] | None = None
        self._jump: tuple[float, float] | None = None  # the step that left the trusted way
        self._timed: tuple[float, Point] | None = None
        self._speeds: deque[float] = deque([0.0], maxlen=SPEEDS)

    def place(self, moment: float, latitude: float, longitude: float, error: float) -> Point:
        """Raises BadReading."""
        if not is_fix(latitude, longitude):
            raise BadReading("the receiver has no fix")
        if not error < self._max_error:
            raise BadReading(f"the fix is too poor for pose.max_error, which is {self._max_error:g} m")
        place = self._to_metres(latitude, longitude)
        self._time(moment, place)
        step, self._last = self._step(self._last, moment, place), (moment, place)
        if self._trusted is not None and 0 <= moment - self._trusted[0] < LONGEST_DOUBT:
            whole = self._step(self._trusted, moment, place)
            self._jump = self._jump or step
            # The time that passes makes a jump no more believable. It is over when the fix jumps back.
            is_back = self._is_possible(*whole, error) and not self._is_possible(*step, error)
            if not (
                self._is_possible(*self._jump, error) or is_back or self._is_possible(whole[0], 0, error)
            ):
                raise BadReading("the fix has jumped further than the robot can have driven")
        self._trusted, self._jump = (moment, place), None
        return place

    def _is_possible(self, metres: float, seconds: float, error: float) -> bool:
        reach = HASTE * max(self._speed, statistics.median_low(self._speeds)) * seconds
        return metres <= reach + max(MIN_JUMP, JUMP_ERRORS * error)

    @staticmethod
    def _step(start: tuple[float, Point] | None, moment: float, place: Point) -> tuple[float, float]:
        """Its metres and seconds."""
        return (math.dist(place, start[1]), moment - start[0]) if start else (0.0, 0.0)

    def _time(self, moment: float, place: Point) -> None:
        """A sensor on a car or in a hand does not keep to the scenario's speed."""
        then, there = self._timed or (math.inf, place)
        if moment - then >= 1:
            self._speeds.append(math.dist(place, there) / (moment - then))
        if not 0 <= moment - then < 1:
            self._timed = moment, place
