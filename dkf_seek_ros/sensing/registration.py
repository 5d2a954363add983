"""The rigid motion between two frames, from one robot's positions in both."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.poses import Pose

PRIOR_SQUARE_METRES = 4.0  # the weight of the expected yaw: that of a drive of about 2 m
OUTLIER_FACTOR = 3.0  # times the median residual


class Registration(NamedTuple):
    """Where the `source` frame lies in the other, and the median residual in metres."""

    source: Pose
    residual: float


def register(source: Floats, target: Floats, yaw: float = 0.0) -> Registration:
    """Fit the motion that takes the [x, y] rows of `source` to `target`. A short path keeps the `yaw`."""
    before, after, is_used = source @ (1, 1j), target @ (1, 1j), np.ones(len(source), dtype=bool)
    for _ in range(3):
        old, new = before[is_used], after[is_used]
        moment = np.vdot(old - old.mean(), new - new.mean()) + cmath.rect(PRIOR_SQUARE_METRES, yaw)
        turn = cmath.exp(1j * cmath.phase(moment))
        shift = new.mean() - turn * old.mean()
        residuals = np.abs(turn * before + shift - after)
        is_used = residuals <= OUTLIER_FACTOR * np.median(residuals)
    return Registration(
        Pose(float(shift.real), float(shift.imag), cmath.phase(turn)), float(np.median(residuals))
    )
