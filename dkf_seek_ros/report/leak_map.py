"""What is drawn on a map of leaks: their labels, the zones, the airflow, and how far the map must reach."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import BOUNDARY, EQUIPMENT, Zones, outlines
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.leaks.findings import Leak
from dkf_seek_ros.report import style, wording
from dkf_seek_ros.report.results import Trial

MARGIN = 1.1  # times a leak's radius, so that its circle does not touch the frame
ARROWS = 24  # along the longer side
MIN_DRAWN_SPEED = 0.02  # m/s
MAX_ZONES, MAX_NAMED_ZONES = 2000, 60  # more names would hide the map
MAX_WIDENING = 2  # times the area's longer side; on a wider map the area is too small to read


class LeakMark(NamedTuple):
    """A leak with its label on a map. Its `kind` is a key of style.LEAK_COLOURS."""

    leak: Leak
    label: str
    kind: str


def leak_marks(trial: Trial, limit: int) -> list[LeakMark]:
    """Return marks for the first `limit` present leaks, and then for as many ended ones."""
    present = [
        LeakMark(leak, f"{rank}{wording.INTERMITTENT_MARK * leak.intermittent}", leak.status)
        for rank, leak in enumerate(trial.leaks[:limit], 1)
    ]
    return present + [
        LeakMark(leak, wording.ended_rank(rank), style.ENDED)
        for rank, leak in enumerate(trial.ended[:limit], 1)
    ]


class ZoneMark(NamedTuple):
    """A zone or a piece of equipment on a map. Its `kind` is a key of style.ZONE_COLOURS."""

    kind: str
    name: str
    lines: list[Floats]  # of [x, y] in metres; a point has one row
    label_at: Point  # the middle of its lower edge


def zone_marks(zones: Zones | None, grid: Grid) -> list[ZoneMark]:
    """Return marks for the zones and the equipment, in no more detail than a map shows."""
    places, marks = zones.places() if zones else [], []
    keep_outs = set(zones.keep_outs if zones else ())
    for kind, place in places[:MAX_ZONES]:
        if kind != EQUIPMENT or place not in keep_outs:
            left, bottom, right, _ = place.shape.bounds
            is_named = kind != BOUNDARY and len(places) <= MAX_NAMED_ZONES
            is_named &= grid.contains(label_at := ((left + right) / 2, bottom))
            lines = outlines(place.shape.simplify(grid.resolution / 20))
            marks.append(ZoneMark(kind, place.name * is_named, lines, label_at))
    return marks


def airflow_arrows(grid: Grid, airflow: Floats | None) -> Floats:
    """Return arrows for the known airflow, as rows of a centre and the offset of the tip, in metres."""
    if airflow is None:
        return np.zeros((0, 4))
    stride = math.ceil(max(grid.shape) / ARROWS)
    cells = np.arange(grid.size).reshape(grid.shape)[stride // 2 :: stride, stride // 2 :: stride].ravel()
    velocity = airflow.reshape(-1, 2)[cells]
    speeds = np.hypot(*velocity.T)
    is_drawn = grid.free.ravel()[cells] & (speeds > MIN_DRAWN_SPEED)
    cells, velocity, speeds = cells[is_drawn], velocity[is_drawn], speeds[is_drawn, None]
    lengths = 0.5 * stride * grid.resolution * np.sqrt(speeds / speeds.max(initial=0))
    return np.hstack([grid.centres(cells), velocity / speeds * lengths])


def nearest_in_area(grid: Grid, x: float, y: float) -> Point:
    """Return the point of the area that is nearest to (x, y)."""
    left, right, bottom, top = grid.extent
    return float(min(max(x, left), right)), float(min(max(y, bottom), top))


def extent_with(grid: Grid, leaks: Iterable[Leak]) -> tuple[float, float, float, float]:
    """Return left, right, bottom and top of the box round the area and the leaks' circles, in metres."""
    left, right, bottom, top = grid.extent
    for leak in leaks:
        # A small circle far away needs room too, since it is drawn no smaller than a few pixels.
        reach = MARGIN * leak.radius + (MARGIN - 1) * grid.distance_outside((leak.x, leak.y))
        left, right = min(left, leak.x - reach), max(right, leak.x + reach)
        bottom, top = min(bottom, leak.y - reach), max(top, leak.y + reach)
    return left, right, bottom, top


def is_much_wider(extent: tuple[float, float, float, float], grid: Grid) -> bool:
    """Return whether a map of this extent makes the area so small that it needs a view of its own."""
    left, right, bottom, top = extent
    return max(right - left, top - bottom) > MAX_WIDENING * max(grid.shape) * grid.resolution
