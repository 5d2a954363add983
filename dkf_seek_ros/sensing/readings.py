"""Readings that have been checked and placed."""

import math
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point


@dataclass(frozen=True)
class Readings:
    """What one robot read in a round: concentrations in the field's unit, at points in metres."""

    points: Floats  # [reading, xy]
    values: Floats
    variances: Floats | float = 0.0  # 0 is the robot's own
    wind: Point | None = None  # where the air went, in m/s in the world frame; None without an anemometer
    elevation: float | None = None  # of the sensor in metres; None is the scenario's


def mean_wind(winds: Floats) -> Point | None:
    """Of [x, y] rows. NaN only if all are, so that a broken anemometer is told from a silent one."""
    usable = winds[np.isfinite(winds).all(axis=1)]
    x, y = usable.mean(axis=0).tolist() if len(usable) else (math.nan, math.nan)
    return (x, y) if len(winds) else None
