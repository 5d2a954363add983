"""Level poses, and their interpolation."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats

VELOCITY_SECONDS = 1.0  # over which a velocity is taken, since positions jitter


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

    def inverse(self) -> Pose:
        """Return the pose of this pose's frame, relative to this pose."""
        return Pose(0.0, 0.0, -self.yaw).then(Pose(-self.x, -self.y, 0.0, -self.z))


def same_frame(first: str, second: str) -> bool:
    """Compare two frame ids as tf2 does, which ignores a leading slash."""
    return first.lstrip("/") == second.lstrip("/")


def positions_at(times: Floats, positions: Floats, queries: Floats, max_gap: float) -> Floats:
    """Interpolate positions at rising `times` linearly, to one row for each of the `queries`.

    A row is NaN before the first time, after the last, and between two more than `max_gap` s apart.
    """
    found = np.full((len(queries), positions.shape[1]), np.nan)
    if len(times):
        before = np.searchsorted(times, queries, side="right") - 1
        after = np.searchsorted(times, queries, side="left")
        known = (before >= 0) & (after < len(times))
        known[known] = times[after[known]] - times[before[known]] <= max_gap
        for axis in range(positions.shape[1]):
            found[known, axis] = np.interp(queries[known], times, positions[:, axis])
    return found


def headings_at(times: Floats, yaws: Floats, queries: Floats, max_gap: float) -> Floats:
    """Interpolate yaws in radians the short way round. NaN is as in `positions_at`."""
    unwrapped, is_known = yaws.copy(), np.isfinite(yaws)
    unwrapped[is_known] = np.unwrap(yaws[is_known])
    return positions_at(times, unwrapped[:, None], queries, max_gap)[:, 0]


def velocities_at(times: Floats, positions: Floats, queries: Floats, max_gap: float) -> Floats:
    """Return the velocity in m/s about each of the `queries`. NaN is as in `positions_at`."""
    if len(times) < 2:
        return np.full((len(queries), 2), np.nan)
    first, last = ((queries + side * VELOCITY_SECONDS / 2).clip(times[0], times[-1]) for side in (-1, 1))
    start, end = (positions_at(times, positions, ends, max_gap) for ends in (first, last))
    is_known = np.isfinite(positions_at(times, positions, queries, max_gap))
    return np.where(is_known, end - start, np.nan) / np.maximum(last - first, 1e-9)[:, None]
