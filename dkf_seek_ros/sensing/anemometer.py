"""Converts what an anemometer publishes into the velocity of the air."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dkf_seek_ros.common.arrays import Point

CONVENTIONS = ("to", "from", "compass")


@dataclass(frozen=True)
class Anemometer:
    """A driver's `convention`, and the radians by which the sensor is turned to the left on its robot.

    `to` and `from` count as ROS does, anticlockwise from x. `compass` is where the air comes from,
    clockwise from the sensor's front or from north.
    """

    convention: str | None
    yaw: float = 0.0

    def check(self, gives_angles: bool) -> None:
        """Raise ValueError if the convention does not suit the kind of message."""
        if gives_angles and self.convention is None:
            raise ValueError(
                "wind.convention must be set for an Anemometer, since drivers disagree on its direction: "
                f"{', '.join(CONVENTIONS)}"
            )
        if not gives_angles and self.convention == "compass":
            raise ValueError("wind.convention: compass is for an Anemometer's angle; a vector is to or from")

    def velocity(self, first: float, second: float, is_angle: bool, on_robot: bool) -> Point:
        """Convert x and y, or a speed and an angle, to [x, y] in m/s in the robot's frame or the world's."""
        if not math.isfinite(first + second) or (is_angle and first < 0):
            return math.nan, math.nan
        if self.convention == "compass":
            second = (0 if on_robot else math.pi / 2) - second
        x, y = (first * math.cos(second), first * math.sin(second)) if is_angle else (first, second)
        if self.convention in ("from", "compass"):
            x, y = -x, -y
        cosine, sine = (math.cos(self.yaw), math.sin(self.yaw)) if on_robot else (1.0, 0.0)
        return cosine * x - sine * y, sine * x + cosine * y
