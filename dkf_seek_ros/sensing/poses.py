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


def true_winds(poses: Floats, winds: Floats, max_gap: float) -> Floats:
    """Winds that a robot felt, turned by its heading and freed of its own motion.

    `poses` has rows of time, x, y and yaw, and `winds` of time, x and y. A row is NaN where no poses, or
    none with a heading, lie around it.
    """
    if len(poses) < 2:
        return np.full((len(winds), 2), np.nan)
    after = np.searchsorted(poses[:, 0], winds[:, 0]).clip(1, len(poses) - 1)
    start, change = poses[after - 1], poses[after] - poses[after - 1]
    share = (winds[:, 0] - start[:, 0]) / change[:, 0]
    yaw = start[:, 3] + share * ((change[:, 3] + math.pi) % math.tau - math.pi)
    yaw[(share < 0) | (share > 1) | (change[:, 0] > max_gap)] = np.nan
    turned = (winds[:, 1] + 1j * winds[:, 2]) * np.exp(1j * yaw)
    return np.column_stack([turned.real, turned.imag]) + change[:, 1:3] / change[:, :1]
