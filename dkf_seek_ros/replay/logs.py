"""What robots recorded, from a bag or a table, in one form."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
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

    def within(self, grid: Grid) -> RobotLog:
        """Return the log less its readings outside the grid, which count as dropped."""
        inside = grid.cells_at(self.readings.points) >= 0
        outside = Counter({f"it lies outside the area ({grid.describe_extent()})": int((~inside).sum())})
        return replace(self, readings=self.readings[inside], dropped=self.dropped + outside)


@dataclass(frozen=True)
class FleetLog:
    """The logs of one file by robot, and the site that they are replayed on."""

    name: str
    site: Site
    logs: dict[str, RobotLog]
    is_ours: bool = False  # a recording of a simulation, whose step 0 is at time 0
    notes: list[str] = field(default_factory=list)
    epoch: datetime | None = None  # the time at 0 seconds, if it is known
