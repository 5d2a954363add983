"""The fleet and the sources as RViz markers."""

from __future__ import annotations

import textwrap
from collections import deque
from collections.abc import Callable

from visualization_msgs.msg import Marker, MarkerArray

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.msg import Report, Sources
from dkf_seek_ros.report.leak_map import zone_marks
from dkf_seek_ros.report.style import OBSTACLE_COLOUR, ZONE_COLOURS, robot_colour
from dkf_seek_ros.ros.view.alerts import Alert
from dkf_seek_ros.ros.view.drawing import ALERT_COLOUR, LINE_LETTERS, WHITE, MarkerBuilder, rgba

PATH_POINTS = 3000  # shared by the whole fleet, so that a message stays small
SILENT_ROUNDS = 5  # a robot that is this far behind the others is drawn grey
ALERT_LINES = 3


class FleetMarkers:
    """Each robot's last report, path and alert, to be drawn."""

    def __init__(
        self, grid: Grid, frame: str, names: list[str], sensor_radius: Callable[[str], float]
    ) -> None:
        self._grid, self._frame, self._names, self._sensor_radius = grid, frame, names, sensor_radius
        self.reports: dict[str, Report] = {}
        self.paths: dict[str, deque[Point]] = {}
        self.alerts: dict[str, Alert] = {}
        self.activities: dict[str, str] = {}

    def add(self, report: Report) -> None:
        """Store a report, and extend the robot's path."""
        last = self.reports.get(report.name)
        if last is None or report.round < last.round:  # a new run
            self.paths[report.name] = deque(maxlen=max(10, PATH_POINTS // len(self._names)))
        path = self.paths[report.name]
        if not path or path[-1] != (report.x, report.y):
            path.append((report.x, report.y))
        self.reports[report.name] = report

    def live(self) -> dict[str, Report]:
        """Return the last reports of the robots that have not fallen silent."""
        newest = max((report.round for report in self.reports.values()), default=0)
        return {name: last for name, last in self.reports.items() if newest - last.round < SILENT_ROUNDS}

    def markers(self) -> MarkerArray:
        """Return the markers of the area's outline, the radio links, the robots and their alerts."""
        drawing, live = MarkerBuilder(self._grid, self._frame), self.live()
        drawing.outline("area", rgba(OBSTACLE_COLOUR), drawing.layout.area)
        links = {tuple(sorted((name, other))) for name in live for other in live[name].neighbours}
        ends = [live[name] for link in sorted(links) if set(link) <= live.keys() for name in link]
        drawing.line("links", rgba(WHITE, 0.3), [(end.x, end.y) for end in ends], Marker.LINE_LIST)
        names = [*self._names, *sorted(self.reports.keys() - self._names)]
        for index, name in enumerate(names):
            if name in self.reports:
                self._draw_robot(drawing, name, robot_colour(index) if name in live else None)
        silent = {name: Alert("silent", f"{name}: is no longer heard") for name in self.reports.keys() - live}
        self._draw_alerts(drawing, self.alerts | silent)
        return drawing.message

    def _draw_alerts(self, drawing: MarkerBuilder, alerts: dict[str, Alert]) -> None:
        unit, legend, colour = drawing.unit, drawing.layout.legend, rgba(ALERT_COLOUR)
        for name in sorted(alerts.keys() & self.reports.keys()):
            x, y = self.reports[name].x, self.reports[name].y
            drawing.ring("alerts", colour, x, y, 0.9 * unit)
            drawing.text("alerts", colour, x, y - 1.6 * unit, alerts[name].label)
        messages = [alerts[name].message for name in sorted(alerts)]
        lines = [textwrap.shorten(message, LINE_LETTERS, placeholder=" ...") for message in messages]
        if len(lines) > ALERT_LINES:
            lines[ALERT_LINES - 1 :] = [f"{len(lines) - ALERT_LINES + 1} more robots: see /diagnostics"]
        for index, line in enumerate(lines):
            drawing.text("alerts", colour, legend.centre[0], legend.bottom + (3.8 - 1.4 * index) * unit, line)

    def _draw_robot(self, drawing: MarkerBuilder, name: str, shade: str | None) -> None:
        """Draw a robot with its path, sensor disk and goal. A silent one has no `shade`, disk or goal."""
        report, colour = self.reports[name], rgba(shade or OBSTACLE_COLOUR)
        drawing.disk("robots", colour, report.x, report.y, drawing.unit / 2)
        drawing.text("names", colour, report.x, report.y + 1.3 * drawing.unit, name)
        drawing.line("paths", rgba(shade or OBSTACLE_COLOUR, 0.3), list(self.paths[name]))
        if shade:
            alert = self.alerts.get(name)
            if (activity := self.activities.get(name)) and not (alert and alert.label == activity):
                below = 2.9 if alert else 1.3
                drawing.text("states", colour, report.x, report.y - below * drawing.unit, activity)
            reach = max(self._sensor_radius(name), self._grid.resolution / 2)
            drawing.disk("disks", rgba(shade, 0.15), report.x, report.y, reach)
            drawing.diamond("goals", colour, report.goal_x, report.goal_y, 0.7 * drawing.unit)


def zone_markers(grid: Grid, frame: str, zones: Zones) -> MarkerArray:
    """Return the outlines of the boundary, the keep-outs and the equipment, with their names."""
    drawing = MarkerBuilder(grid, frame)
    for kind, name, lines, (x, y) in zone_marks(zones, grid):
        colour = rgba(ZONE_COLOURS[kind])
        for line in lines:
            if len(line) == 1:
                drawing.diamond("zones", colour, float(line[0, 0]), float(line[0, 1]), drawing.unit / 3)
            drawing.line("zones", colour, [(x, y) for x, y in line.tolist()])
        if name:
            drawing.label("equipment", colour, x, y - drawing.unit, name)
    return drawing.message


def source_markers(grid: Grid, frame: str, sources: Sources) -> MarkerArray:
    """Return a cross for each peak of the concentration, labelled with its rank and value."""
    drawing, colour = MarkerBuilder(grid, frame), rgba(WHITE)
    arm = drawing.unit
    found = zip(sources.x, sources.y, sources.value, sources.std, strict=False)
    for rank, (x, y, value, std) in enumerate(found, start=1):
        drawing.cross("sources", colour, x, y, arm)
        drawing.text("values", colour, x, y - 1.8 * arm, f"#{rank}: {value:.3g} ± {std:.2g}")
    return drawing.message
