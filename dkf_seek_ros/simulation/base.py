"""The simple simulated base: a point that follows the shortest route at its top speed."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.scenario.schema import UnmappedBox
from dkf_seek_ros.simulation.faults import free_share


def drive(
    routes: Routes, position: Point, goal: Point, reach: float, boxes: Sequence[UnmappedBox] = ()
) -> tuple[Point, float]:
    """Drive up to `reach` metres toward the goal, or until a box; return the position and metres driven."""
    driven = 0.0
    for corner in routes.waypoints(position, goal):
        leg = math.dist(position, corner)
        if (free := free_share(position, corner, boxes)) < 1:
            reach = min(reach, driven + free * leg)
        if driven + leg > reach:
            share = (reach - driven) / leg
            x, y = (here + share * (there - here) for here, there in zip(position, corner, strict=True))
            return (x, y), reach
        position, driven = corner, driven + leg
    return position, driven
