"""What robots recorded, from a bag or a table, in one form."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.findings import ResultWarning
from dkf_seek_ros.replay.clocks import Clocks
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.sensing.readings import Readings


@dataclass(frozen=True)
class RobotLog:
    """What one robot did and read, in seconds, metres and the field's unit. Times rise."""

    poses: Floats  # rows of time, x, y
    goals: Floats
    readings: Readings
    winds: Floats  # rows of time, x, y in m/s
    has_disk: bool  # its readings carry their own positions
    dropped: Counter[str]  # readings, by cause
    clocks: Clocks | None = None  # where its gas and its track come from different files
    unplaced: float = -math.inf  # the highest reading that has no place, without lone spikes

    def enhancements(self) -> Floats:
        """Return roughly how far each reading lies above clean air, without lone spikes."""
        values = self.readings.values
        return ndimage.median_filter(values, 3) - np.percentile(values, 20) if len(values) else values

    def within(self, grid: Grid) -> RobotLog:
        """Return the log less its readings outside the grid, which count as dropped."""
        inside = grid.cells_at(self.readings.points) >= 0
        outside = Counter({f"it lies outside the area ({grid.describe_extent()})": int((~inside).sum())})
        return replace(self, readings=self.readings[inside], dropped=self.dropped + outside)


@dataclass(frozen=True)
class Remarks:
    """What is said of the input while it is read."""

    notes: list[str] = field(default_factory=list)
    warnings: list[ResultWarning] = field(default_factory=list)

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(ResultWarning(code, text))


@dataclass(frozen=True)
class FleetLog:
    """The logs of one replay by robot, and the site that they are replayed on."""

    name: str
    site: Site
    logs: dict[str, RobotLog]
    remarks: Remarks
    epoch: datetime | None  # the time at 0 seconds, if it is known
    is_ours: bool = False  # a recording of a simulation, whose step 0 is at time 0
