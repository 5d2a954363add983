"""What a leak estimate says."""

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
    """The leaks, the confirmed and the best supported first, and how well the ground is cleared."""

    leaks: list[Leak] = field(default_factory=list)
    # For each cell, the smallest leak that would have shown: NaN if none would have. None with no wind.
    smallest_seen: Floats | None = None
    notes: list[str] = field(default_factory=list)

    def cleared(self, grid: Grid) -> Floats | None:
        """`smallest_seen` as [row, column]."""
        return None if self.smallest_seen is None else grid.as_map(self.smallest_seen)


def counted_from(first_round: int, leaks: list[Leak]) -> list[Leak]:
    """With steps that people can read: a physical robot counts its rounds from 1970."""
    return [replace(leak, step=max(0, leak.step - first_round)) for leak in leaks]
