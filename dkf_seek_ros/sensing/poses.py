"""Poses in the plane, and where a robot was between two of them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats


class Pose(NamedTuple):
    """A place in metres, and a heading in radians from the x axis."""

    x: float
    y: float
    yaw: float = 0.0

    @classmethod
    def of(cls, position: Any, orientation: Any) -> Pose:
        """From a ROS point and a quaternion of any length; with a length of 0 the yaw is NaN."""
        x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
        sine, cosine = 2 * (w * z + x * y), w * w + x * x - y * y - z * z
        return cls(position.x, position.y, math.atan2(sine, cosine) if sine or cosine else math.nan)

    def then(self, local: Pose) -> Pose:
        """`local`, given in the frame that stands at this pose, in this pose's own frame."""
        cosine, sine = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cosine * local.x - sine * local.y,
            self.y + sine * local.x + cosine * local.y,
            self.yaw + local.yaw,
        )


def same_frame(first: str, second: str) -> bool:
    """tf2 ignores a leading slash."""
    return first.lstrip("/") == second.lstrip("/")


def positions_at(times: Floats, positions: Floats, moments: Floats, max_gap: float) -> Floats:
    """One [x, y] row per moment, interpolated between positions at rising times.

    A row is NaN before the first time, after the last, and between two more than `max_gap` apart.
    """
    found = np.full((len(moments), 2), np.nan)
    if len(times):
        before = np.searchsorted(times, moments, side="right") - 1
        after = np.searchsorted(times, moments, side="left")
        known = (before >= 0) & (after < len(times))
        known[known] = times[after[known]] - times[before[known]] <= max_gap
        for axis in (0, 1):
            found[known, axis] = np.interp(moments[known], times, positions[:, axis])
    return found
