"""The results of leak estimation."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common.arrays import Bools, Floats

CONFIRMED, SUSPECTED = "confirmed", "suspected"
UNEXPLAINED_GAS, POOR_FIT, OUTSIDE_AREA = "unexplained_gas", "poor_fit", "outside_area"
SENSOR_RESPONSE, STEADY_GAS = "sensor_response", "steady_gas"
GAS_LIMIT, EXPLOSIVE_GAS, MISSING_EVIDENCE = "gas_limit", "explosive_gas", "missing_evidence"
OVER_RANGE, CLOCK_OFFSET, NOT_EXAMINED = "over_range", "clock_offset", "not_examined"
POSE_FRAME, IMPOSSIBLE_SPEED, NOT_CLEARED = "pose_frame", "impossible_speed", "not_cleared"


@dataclass(frozen=True)
class Leak:
    """A leak within `radius` metres of (x, y), and between two rates, each with a chance of 90 %.

    The rates are None where no wind is known. It has had its `status` since `step`.
    """

    x: float
    y: float
    radius: float
    rate: float | None
    rate_low: float | None
    rate_high: float | None
    status: str
    step: int
    intermittent: bool = False  # it comes and goes, and its rate is that while it is open
    height: float | None = None  # metres above the ground, where it was estimated
    equipment: str | None = None  # the names of what lies within its radius


@dataclass(frozen=True)
class EndedLeak(Leak):
    """A leak that has stopped. It was seen to emit from the step `first` to the step `last`."""

    first: int = 0
    last: int = 0


@dataclass(frozen=True)
class Total:
    """The present rate of the whole site, with its 90 % interval."""

    rate: float
    rate_low: float
    rate_high: float


@dataclass(frozen=True)
class ResultWarning:
    """A reason to doubt a result: a `code` for programs, and a sentence for people."""

    code: str
    text: str


@dataclass(frozen=True)
class Progress:
    """How far a survey is."""

    cleared: float  # the share of the ground that is cleared to the target or, with no rates, searched
    target: float | None  # a rate; with None, any detection limit counts
    waiting: int  # the suspects that wait for a visit
    finished: int | None  # the step at which the mission was done
    has_end: bool  # the scenario says when it is


@dataclass(frozen=True)
class Findings:
    """The leaks, with the confirmed and the best supported first, and the map of detection limits."""

    leaks: list[Leak] = field(default_factory=list)
    # For each cell, the detection limit as a rate: NaN if nothing can be claimed. None with no wind.
    smallest_seen: Floats | None = None
    notes: list[str] = field(default_factory=list)
    ended: list[EndedLeak] = field(default_factory=list)
    total: Total | None = None  # None without rates
    warnings: list[ResultWarning] = field(default_factory=list)
    searched: Bools | None = None  # for each cell, whether it was read nearby in still air
    airflow: Floats | None = None  # [cell, xy] in m/s, where anemometers measured a draught
    zones: Zones | None = None
    progress: Progress | None = None

    def for_trial(self, grid: Grid) -> dict[str, Any]:
        """Return all but the notes by name, with each map as [row, column] or [row, column, xy], or None."""
        return {name: value for name, value in vars(self).items() if name != "notes"} | {
            "smallest_seen": None if self.smallest_seen is None else grid.as_map(self.smallest_seen),
            "searched": None if self.searched is None else self.searched.reshape(grid.shape),
            "airflow": None if self.airflow is None else self.airflow.reshape(*grid.shape, 2),
        }


def with_relative_steps(first_round: int, found: Findings) -> Findings:
    """Return the findings with steps counted from `first_round`, since a physical robot counts from 1970."""

    def relative(step: int) -> int:
        return max(0, step - first_round)

    leaks = [replace(leak, step=relative(leak.step)) for leak in found.leaks]
    ended = [
        replace(leak, step=relative(leak.step), first=relative(leak.first), last=relative(leak.last))
        for leak in found.ended
    ]
    if (progress := found.progress) is not None and progress.finished is not None:
        progress = replace(progress, finished=relative(progress.finished))
    return replace(found, leaks=leaks, ended=ended, progress=progress)
