"""Readings that have been checked and placed."""

from dataclasses import dataclass

from dkf_seek_ros.common.arrays import Floats


@dataclass(frozen=True)
class Readings:
    """What one robot read in a round: concentrations in the field's unit, at points in metres."""

    points: Floats  # [reading, xy]
    values: Floats
    variances: Floats | float = 0.0  # 0 is the robot's own
