"""Shows the job in Gazebo: the true sources, the homes, the zones and the leaks that the fleet lists.

Each is an SDF model that nothing can hit.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import count, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import KEEP_OUT, Zones
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.findings import Findings, Leak
from dkf_seek_ros.report.leak_map import zone_marks
from dkf_seek_ros.report.style import LEAK_COLOURS, ZONE_COLOURS, robot_colour
from dkf_seek_ros.simulation.gazebo import sdf
from dkf_seek_ros.simulation.gazebo.models import ModelService

LEGEND = (
    "In Gazebo, orange cones are the true leaks, red fences are keep-outs, and squares are homes. "
    "In a survey, green rings are confirmed leaks, and yellow ones suspects"
)
SOURCE_COLOUR = "#ff8a1f"
ZONES, LISTED = "the-zones", "the-listed-leaks"  # no robot's name has a hyphen
RING_CORNERS = 36


def size(grid: Grid) -> float:
    """Return the metres that a mark needs, to be seen when the whole area is in view."""
    return max(grid.shape) * grid.resolution / 100


def sources(grid: Grid, positions: Iterable[Point]) -> str:
    """Return the model of a cone at each true source."""
    unit, tiers = 1.3 * size(grid), 6  # SDF before Ionic has no cone
    visuals = [
        _visual(
            (x, y, (tier + 0.5) * unit / 2), sdf.cylinder(unit * (1 - tier / tiers), unit / 2), SOURCE_COLOUR
        )
        for x, y in positions
        for tier in range(tiers)
    ]
    return _model("the-true-leaks", visuals)


def homes(grid: Grid, positions: Sequence[Point]) -> str:
    """Return the model of a square at each robot's home, in that robot's colour."""
    half, visuals = max(1.5 * size(grid), 0.25), []
    for index, (x, y) in enumerate(positions):
        corners = [
            (x + east * half, y + north * half) for east, north in ((1, 1), (-1, 1), (-1, -1), (1, -1))
        ]
        visuals += _line(grid, [*corners, corners[0]], robot_colour(index))
    return _model("the-homes", visuals)


def zones(grid: Grid, zones: Zones) -> str:
    """Return the model of a fence round each keep-out, and of lines for the boundary and the equipment."""
    unit, visuals = size(grid), []
    for kind, _, lines, _ in zone_marks(zones, grid):
        for points in (line.tolist() for line in lines):
            corners = points if len(points) > 1 else _ring(points[0], unit)
            visuals += _line(grid, corners, ZONE_COLOURS[kind], 1.5 * unit if kind == KEEP_OUT else 0.0)
    return _model(ZONES, visuals)


def listed_leaks(grid: Grid, leaks: Iterable[Leak]) -> str:
    """Return the model of a ring round each leak, at its radius."""
    unit, visuals = size(grid), []
    for leak in leaks:
        # Rounded, so that Gazebo is not asked to redraw for a change that nobody would see.
        x, y, radius = (unit * round(metres / unit) for metres in (leak.x, leak.y, leak.radius))
        visuals += _line(grid, _ring((x, y), max(radius, 2 * unit)), LEAK_COLOURS[leak.status])
    return _model(LISTED, visuals)


class LiveMarks:
    """Redraws the zones and the listed leaks in a running Gazebo, whose world began with `first_zones`."""

    def __init__(self, grid: Grid, first_zones: Zones, models: ModelService) -> None:
        self._grid, self._models = grid, models
        self._shown = {ZONES: zones(grid, first_zones), LISTED: ""}
        self._folder, self._numbers = TemporaryDirectory(prefix="dkf_seek_"), count()

    def update(self, found: Findings) -> None:
        """Replace each model that these findings change."""
        wanted = {LISTED: listed_leaks(self._grid, found.leaks)}
        wanted |= {} if found.zones is None else {ZONES: zones(self._grid, found.zones)}
        for name, model in wanted.items():
            if model != self._shown[name]:
                if self._shown[name]:
                    self._models.remove(name, name)
                if model:
                    path = Path(self._folder.name, f"{next(self._numbers)}.sdf")
                    path.write_text(sdf.document(model), encoding="utf-8")
                    self._models.create(name, path)
                self._shown[name] = model

    def close(self) -> None:
        self._folder.cleanup()


def _ring(centre: Point, radius: float) -> list[Point]:
    angles = (math.tau * corner / RING_CORNERS for corner in range(RING_CORNERS + 1))
    return [(centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)) for angle in angles]


def _line(grid: Grid, corners: Sequence[Point], colour: str, height: float = 0.0) -> list[str]:
    """Return the visuals of a strip through the corners, flat on the floor unless it has a height."""
    width, visuals = size(grid) / 3, []
    height = height or width / 4
    for (x, y), (to_x, to_y) in pairwise(corners):
        centre, yaw = ((x + to_x) / 2, (y + to_y) / 2, height / 2), math.atan2(to_y - y, to_x - x)
        strip = sdf.box(math.dist((x, y), (to_x, to_y)) + width, width, height)
        visuals.append(_visual(centre, strip, colour, yaw))
    return visuals


def _visual(centre: tuple[float, float, float], shape: str, colour: str, yaw: float = 0.0) -> str:
    pose = " ".join(map(str, (*centre, 0, 0, yaw)))
    return f"<pose>{pose}</pose>{shape}{sdf.material(colour)}<cast_shadows>false</cast_shadows>"


def _model(name: str, visuals: Sequence[str]) -> str:
    """Return a static model of these visuals, or nothing if there are none."""
    body = "".join(f'<visual name="mark_{number}">{visual}</visual>' for number, visual in enumerate(visuals))
    return f'<model name="{name}"><static>true</static><link name="marks">{body}</link></model>' * bool(body)
