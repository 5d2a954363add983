"""The results of leak estimation."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats

CONFIRMED, SUSPECTED = "confirmed", "suspected"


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


@dataclass(frozen=True)
class Findings:
    """The leaks, with the confirmed and the best supported first, and the map of detection limits."""

    leaks: list[Leak] = field(default_factory=list)
    # For each cell, the detection limit as a rate: NaN if no leak would have shown. None with no wind.
    smallest_seen: Floats | None = None
    notes: list[str] = field(default_factory=list)

    def detection_limits(self, grid: Grid) -> Floats | None:
        """Return the detection limits as [row, column]."""
        return None if self.smallest_seen is None else grid.as_map(self.smallest_seen)


def with_relative_steps(first_round: int, leaks: list[Leak]) -> list[Leak]:
    """Return the leaks with steps counted from `first_round`, since a physical robot counts from 1970."""
    return [replace(leak, step=max(0, leak.step - first_round)) for leak in leaks]
