"""The fleet, the sources and the leaks as RViz markers, in sizes that suit the area."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.findings import CONFIRMED
from dkf_seek_ros.msg import Leaks, Report, Sources
from dkf_seek_ros.report.style import LEAK_COLOURS, OBSTACLE_COLOUR, robot_colour
from dkf_seek_ros.ros.wire import leaks_of

PATH_POINTS = 3000  # shared by the whole fleet, so that a message stays small
SILENT_ROUNDS = 5  # a robot that is this far behind the others is drawn grey
ROBOTS_ACROSS = 45  # how many robots, as drawn, span the area
WHITE = "#ffffff"
# From the bottom up, a centimetre apart.
LAYERS = (
    "area",
    "disks",
    "links",
    "paths",
    "goals",
    "sources",
    "suspected",
    "leaks",
    "wind",
    "robots",
    "names",
    "values",
    "rates",
)


class Drawing:
    """One picture, which replaces the last."""

    def __init__(self, grid: Grid, frame: str) -> None:
        left, right, bottom, top = grid.extent
        self.unit = max(right - left, top - bottom) / ROBOTS_ACROSS
        self.frame = frame
        self.message = MarkerArray(markers=[Marker(action=Marker.DELETEALL)])

    def disk(self, layer: str, colour: ColorRGBA, x: float, y: float, radius: float) -> None:
        marker = self._add(layer, Marker.CYLINDER, colour, x, y)
        marker.scale.x = marker.scale.y = 2 * radius
        marker.scale.z = 0.005

    def line(self, layer: str, colour: ColorRGBA, points: list[Point], kind: int = Marker.LINE_STRIP) -> None:
        if len(points) > 1:
            marker = self._add(layer, kind, colour)
            marker.points = points
            marker.scale.x = self.unit / 7

    def ring(self, layer: str, colour: ColorRGBA, x: float, y: float, radius: float) -> None:
        angles = (step * math.tau / 16 for step in range(17))
        self.line(
            layer, colour, [Point(x=x + radius * math.cos(a), y=y + radius * math.sin(a)) for a in angles]
        )

    def arrow(self, layer: str, colour: ColorRGBA, x: float, y: float, half: tuple[float, float]) -> None:
        marker = self._add(layer, Marker.ARROW, colour, x, y)
        marker.points = [Point(x=sign * half[0], y=sign * half[1]) for sign in (-1, 1)]
        marker.scale.x, marker.scale.y, marker.scale.z = self.unit / 4, self.unit, self.unit

    def text(self, layer: str, colour: ColorRGBA, x: float, y: float, words: str) -> None:
        marker = self._add(layer, Marker.TEXT_VIEW_FACING, colour, x, y)
        marker.text = words
        marker.scale.x, marker.scale.z = self.unit / 3, self.unit  # a space's width, and a letter's height

    def _add(self, layer: str, kind: int, colour: ColorRGBA, x: float = 0.0, y: float = 0.0) -> Any:
        marker = Marker(ns=layer, id=len(self.message.markers), type=kind, color=colour)
        marker.header.frame_id = self.frame
        marker.pose.position = Point(x=x, y=y, z=0.01 * (1 + LAYERS.index(layer)))
        self.message.markers.append(marker)
        return marker


class FleetPicture:
    """Each robot's last report, and the way that it came."""

    def __init__(
        self, grid: Grid, frame: str, names: list[str], sensor_radius: Callable[[str], float]
    ) -> None:
        self._grid, self._frame, self._names, self._sensor_radius = grid, frame, names, sensor_radius
        self.reports: dict[str, Report] = {}
        self.paths: dict[str, deque[Point]] = {}

    def add(self, report: Report) -> None:
        last = self.reports.get(report.name)
        if last is None or report.round < last.round:  # a new run
            self.paths[report.name] = deque(maxlen=max(10, PATH_POINTS // len(self._names)))
        path = self.paths[report.name]
        if not path or (path[-1].x, path[-1].y) != (report.x, report.y):
            path.append(Point(x=report.x, y=report.y))
        self.reports[report.name] = report

    def live(self) -> dict[str, Report]:
        newest = max((report.round for report in self.reports.values()), default=0)
        return {name: one for name, one in self.reports.items() if newest - one.round < SILENT_ROUNDS}

    def markers(self) -> MarkerArray:
        drawing, live = Drawing(self._grid, self._frame), self.live()
        left, right, bottom, top = map(float, self._grid.extent)
        corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
        drawing.line("area", _colour(OBSTACLE_COLOUR), [Point(x=x, y=y) for x, y in corners])
        links = {tuple(sorted((name, other))) for name, one in live.items() for other in one.neighbours}
        ends = [live[name] for link in sorted(links) if set(link) <= live.keys() for name in link]
        drawing.line(
            "links", _colour(WHITE, 0.3), [Point(x=end.x, y=end.y) for end in ends], Marker.LINE_LIST
        )
        names = [*self._names, *sorted(self.reports.keys() - self._names)]
        for index, name in enumerate(names):
            if name in self.reports:
                self._draw_robot(drawing, name, robot_colour(index) if name in live else None)
        return drawing.message

    def _draw_robot(self, drawing: Drawing, name: str, shade: str | None) -> None:
        report, colour = self.reports[name], _colour(shade or OBSTACLE_COLOUR)
        drawing.disk("robots", colour, report.x, report.y, drawing.unit / 2)
        drawing.text("names", colour, report.x, report.y + 1.3 * drawing.unit, name)
        drawing.line("paths", _colour(shade or OBSTACLE_COLOUR, 0.6), list(self.paths[name]))
        if shade:
            reach = max(self._sensor_radius(name), self._grid.resolution / 2)
            drawing.disk("disks", _colour(shade, 0.15), report.x, report.y, reach)
            drawing.ring("goals", colour, report.goal_x, report.goal_y, 0.7 * drawing.unit)


def source_markers(grid: Grid, frame: str, sources: Sources) -> MarkerArray:
    drawing, colour = Drawing(grid, frame), _colour(WHITE)
    arm = drawing.unit
    found = zip(sources.x, sources.y, sources.value, sources.std, strict=False)
    for rank, (x, y, value, std) in enumerate(found, start=1):
        cross = [Point(x=x + i * arm, y=y + j * arm) for i, j in ((-1, -1), (1, 1), (-1, 1), (1, -1))]
        drawing.line("sources", colour, cross, Marker.LINE_LIST)
        # RViz has no letter for ±.
        drawing.text("values", colour, x, y - 1.8 * arm, f"#{rank}:{value:.3g}+/-{std:.2g}")
    return drawing.message


def leak_markers(grid: Grid, frame: str, message: Leaks) -> MarkerArray:
    """A confirmed leak is a filled disk of its radius, and a suspected one a ring with a question mark."""
    drawing = Drawing(grid, frame)
    for leak in leaks_of(message):
        is_confirmed, radius = leak.status == CONFIRMED, max(leak.radius, drawing.unit / 2)
        shade = LEAK_COLOURS[leak.status]
        drawing.ring("leaks" if is_confirmed else "suspected", _colour(shade), leak.x, leak.y, radius)
        if is_confirmed:
            drawing.disk("leaks", _colour(shade, 0.5), leak.x, leak.y, radius)
        words = "leak" if leak.rate is None else f"{leak.rate:.2g} {message.rate_unit}"
        drawing.text(
            "rates", _colour(shade), leak.x, leak.y + radius + drawing.unit, words + "?" * (not is_confirmed)
        )
    if (speed := math.hypot(message.wind_x, message.wind_y)) > 0:
        left, _, _, top = grid.extent
        x, y, reach = left + 3 * drawing.unit, top - 3 * drawing.unit, 2 * drawing.unit
        drawing.arrow(
            "wind", _colour(WHITE), x, y, (reach * message.wind_x / speed, reach * message.wind_y / speed)
        )
        drawing.text("wind", _colour(WHITE), x, y - 1.4 * reach, f"{speed:.1f} m/s")
    return drawing.message


def _colour(shade: str, opacity: float = 1.0) -> ColorRGBA:
    red, green, blue = (part / 255 for part in bytes.fromhex(shade[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=opacity)
