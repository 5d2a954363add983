"""Level poses, and their interpolation."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats


class Pose(NamedTuple):
    """A position in metres, and a heading in radians from the x axis. An unknown yaw or z is NaN."""

    x: float
    y: float
    yaw: float = 0.0
    z: float = 0.0

    @classmethod
    def of(cls, position: Any, orientation: Any) -> Pose:
        """Convert a ROS point and a quaternion of any length. With a length of 0, the yaw is NaN."""
        x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
        sine, cosine = 2 * (w * z + x * y), w * w + x * x - y * y - z * z
        return cls(
            position.x, position.y, math.atan2(sine, cosine) if sine or cosine else math.nan, position.z
        )

    def then(self, local: Pose) -> Pose:
        """Compose the poses: return `local`, which is relative to this pose, in this pose's frame."""
        cosine, sine = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cosine * local.x - sine * local.y,
            self.y + sine * local.x + cosine * local.y,
            self.yaw + local.yaw,
            self.z + local.z,
        )


def same_frame(first: str, second: str) -> bool:
    """Compare two frame ids as tf2 does, which ignores a leading slash."""
    return first.lstrip("/") == second.lstrip("/")


def positions_at(times: Floats, positions: Floats, queries: Floats, max_gap: float) -> Floats:
    """Interpolate positions at rising `times` linearly, to one [x, y] row for each of the `queries`.

    A row is NaN before the first time, after the last, and between two more than `max_gap` s apart.
    """
    found = np.full((len(queries), 2), np.nan)
    if len(times):
        before = np.searchsorted(times, queries, side="right") - 1
        after = np.searchsorted(times, queries, side="left")
        known = (before >= 0) & (after < len(times))
        known[known] = times[after[known]] - times[before[known]] <= max_gap
        for axis in (0, 1):
            found[known, axis] = np.interp(queries[known], times, positions[:, axis])
    return found


def true_winds(poses: Floats, winds: Floats, max_gap: float) -> Floats:
    """Turn apparent winds into true ones in m/s: rotate them by the heading, and add the robot's velocity.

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
