"""Where things lie in the view, in metres: the area, warnings above, its legend below, small maps beside."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.ros.view.map_choice import INSETS

ANCHOR_FRAME = "dkf_seek_view"
ROBOTS_ACROSS = 45  # how many robots, as drawn, span the area
FAR_CELLS = 10_000  # cells from zero, beyond which single precision is off by a thousandth of a cell
WARNING_LINES = 3
# All in multiples of `ViewLayout.unit`.
MARGIN, CAPTION_HEIGHT, LEGEND_HEIGHT = 2.5, 5.5, 11.0
INSET_WIDTH, INSET_HEIGHT = 16.0, 11.0
LINE_HEIGHT = 1.3


class Box(NamedTuple):
    """An axis-aligned rectangle, in metres."""

    left: float
    right: float
    bottom: float
    top: float

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.bottom + self.top) / 2


@dataclass(frozen=True)
class ViewLayout:
    """The layout for one grid. Its sizes follow the area's, so that any site looks alike."""

    grid: Grid

    @property
    def area(self) -> Box:
        return Box(*map(float, self.grid.extent))

    @property
    def unit(self) -> float:
        """Return the drawing unit in metres: a letter's height, and a robot's width."""
        return max(self.grid.shape) * self.grid.resolution / ROBOTS_ACROSS

    @property
    def anchor(self) -> Point:
        """Return the origin for RViz, whose single precision resolves only half a metre in UTM."""
        is_far = max(map(abs, self.grid.origin)) > FAR_CELLS * self.grid.resolution
        return (self.area.left, self.area.bottom) if is_far else (0.0, 0.0)

    @property
    def legend(self) -> Box:
        """Return the legend's box, below the area."""
        x, half, top = self.area.centre[0], ROBOTS_ACROSS * self.unit / 2, self.area.bottom - self.unit
        return Box(x - half, x + half, top - LEGEND_HEIGHT * self.unit, top)

    @property
    def verdict(self) -> Box:
        """Return the box for the warnings, the count of leaks and their total, above the area's heading."""
        bottom, height = self.area.top + 2 * self.unit, (WARNING_LINES + 2) * LINE_HEIGHT * self.unit
        return Box(self.legend.left, self.legend.right, bottom, bottom + height)

    def inset(self, index: int) -> Box:
        """Return the box of a small map, counted from the top. Its caption goes below it."""
        rows, columns = self.grid.shape
        cell = self.unit * min(INSET_WIDTH / columns, INSET_HEIGHT / rows)
        pitch = rows * cell + CAPTION_HEIGHT * self.unit
        x = self.legend.right + (MARGIN + INSET_WIDTH / 2) * self.unit
        top = (self.area.top + self.legend.bottom + INSETS * pitch) / 2 - index * pitch
        return Box(x - columns * cell / 2, x + columns * cell / 2, top - rows * cell, top)

    @property
    def bounds(self) -> Box:
        """Return the box round everything that is drawn."""
        margin, last = MARGIN * self.unit, self.inset(INSETS - 1)
        return Box(
            self.legend.left - margin,
            last.centre[0] + INSET_WIDTH * self.unit / 2 + margin,
            min(self.legend.bottom, last.bottom - CAPTION_HEIGHT * self.unit),
            max(self.verdict.top, self.inset(0).top + margin),
        )
