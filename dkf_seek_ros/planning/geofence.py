"""Stops a robot that our goals lead out of the area, whatever the cause."""

from __future__ import annotations

import math

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point

MAX_DRIFT = 1.0  # metres outward, which jitter or a wide turn may explain
RETRIES = 2  # a robot that is back inside goes on, but only so often


class Geofence:
    """Trips when a driven robot gets further outside the area. One that starts outside may drive in."""

    def __init__(self, grid: Grid) -> None:
        self._extent = grid.extent
        self._least, self._trips = math.inf, 0
        self.reason: str | None = None  # why the robot must stand

    def observe(self, position: Point, goal: Point | None) -> bool:
        """Take in a position in metres, with the `goal` that is being driven to. Return whether it trips."""
        (left, right, bottom, top), (x, y) = self._extent, position
        outside = math.hypot(max(left - x, x - right, 0), max(bottom - y, y - top, 0))
        if self.reason and not outside and self._trips <= RETRIES:
            self.reason = None
        self._least = outside if goal is None or self.reason else min(self._least, outside)
        if goal is None or outside <= self._least + MAX_DRIFT:
            return False
        self._trips += 1
        self.reason = (
            f"stopped, since it left the area at x {x:.1f} m, y {y:.1f} m, though its goal was x "
            f"{goal[0]:.1f} m, y {goal[1]:.1f} m. Its navigator may take goals in another frame than its "
            "pose: check "
            "goal.frame, pose.offset and field.datum. Then give the order `resume`"
        )
        return True

    def release(self) -> None:
        self.reason, self._trips = None, 0
