"""The warnings, the leaks and the wind as RViz markers."""

from __future__ import annotations

import math
import textwrap

from visualization_msgs.msg import Marker, MarkerArray

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.findings import CONFIRMED, Findings, Leak
from dkf_seek_ros.msg import Leaks
from dkf_seek_ros.report import verdict, wording
from dkf_seek_ros.report.leak_map import airflow_arrows, nearest_in_area
from dkf_seek_ros.report.step_times import length
from dkf_seek_ros.report.style import ENDED, LEAK_COLOURS
from dkf_seek_ros.ros.view.drawing import ALERT_COLOUR, LINE_LETTERS, WHITE, MarkerBuilder, rgba
from dkf_seek_ros.ros.view.layout import LINE_HEIGHT, WARNING_LINES

MAX_FILLED_RADIUS = 12  # in the layout's units; a larger disk would hide the map


def leak_markers(grid: Grid, frame: str, step_period: float, message: Leaks, found: Findings) -> MarkerArray:
    """Return the markers of the findings. `message` gives the round, the wind and the rates' unit.

    A confirmed leak is a filled disk, a suspected one a ring with a "?", and an ended one a grey ring.
    """
    drawing = MarkerBuilder(grid, frame)
    _draw_verdict(drawing, found, message.rate_unit)
    for leak in found.leaks:
        is_confirmed, shade = leak.status == CONFIRMED, LEAK_COLOURS[leak.status]
        label = _size(leak, message.rate_unit) + "?" * (not is_confirmed)
        _draw_leak(drawing, "leaks" if is_confirmed else "suspected", shade, leak, label)
        if is_confirmed:
            radius = min(max(leak.radius, drawing.unit / 2), MAX_FILLED_RADIUS * drawing.unit)
            drawing.disk("leaks", rgba(shade, 0.5), leak.x, leak.y, radius)
    for ended in found.ended:
        # As ages, since a physical robot counts its rounds from 1970.
        first, last = (length((message.round - step) * step_period) for step in (ended.first, ended.last))
        label = f"ended: {_size(ended, message.rate_unit)}, {first} to {last} ago"
        _draw_leak(drawing, ENDED, LEAK_COLOURS[ENDED], ended, label)
    if (speed := math.hypot(message.wind_x, message.wind_y)) > 0:
        left, _, _, top = grid.extent
        x, y, reach = left + 3 * drawing.unit, top - 3 * drawing.unit, 2 * drawing.unit
        half = reach * message.wind_x / speed, reach * message.wind_y / speed
        drawing.arrow("wind", rgba(WHITE), x, y, half)
        drawing.text("wind", rgba(WHITE), x, y - 1.4 * reach, f"wind {speed:.2g} m/s")
    _draw_airflow(drawing, found)
    return drawing.message


def _draw_airflow(drawing: MarkerBuilder, found: Findings) -> None:
    """Draw the mapped airflow as one list of lines, which RViz shows far faster than as many arrows."""
    grid = drawing.layout.grid
    if found.airflow is not None and len(found.airflow) == grid.size:
        ends = [
            (x + ahead * east - aside * north, y + ahead * north + aside * east)
            for x, y, east, north in airflow_arrows(grid, found.airflow).tolist()
            for ahead, aside in ((-1, 0), (1, 0), (0.4, 0.35), (1, 0), (0.4, -0.35), (1, 0))
        ]
        drawing.line("airflow", rgba(WHITE, 0.6), ends, Marker.LINE_LIST)


def _draw_verdict(drawing: MarkerBuilder, found: Findings, rate_unit: str) -> None:
    """Write the warnings above the area, and below them the count of leaks and the total."""
    room = max(1, WARNING_LINES // max(1, len(found.warnings)))
    lines = [
        line
        for warning in found.warnings
        for line in textwrap.wrap(
            verdict.warning_line(warning), LINE_LETTERS, max_lines=room, placeholder=" ..."
        )
    ]
    if len(lines) > WARNING_LINES:
        codes = dict.fromkeys(warning.code for warning in found.warnings[WARNING_LINES - 1 :])
        lines[WARNING_LINES - 1 :] = [f"more warnings, on the leaks topic: {', '.join(codes)}"]
    rows = [("warnings", ALERT_COLOUR, line) for line in lines]
    grid = drawing.layout.grid
    searched = (
        verdict.searched(found, grid)
        if found.searched is not None and len(found.searched) == grid.size
        else ""
    )
    progress = verdict.progress(found, rate_unit) if verdict.has_aim(found) else ""
    if verdict.has_signs_of_leaks(found) or searched or progress:
        headline = ". ".join(
            filter(
                None,
                [verdict.leak_headline(found), verdict.total_sentence(found, rate_unit) * bool(progress)],
            )
        )
        summary = headline, progress or verdict.total(found, rate_unit) or searched
        rows += [("total", WHITE, line) for line in summary if line]
    box, pitch = drawing.layout.verdict, LINE_HEIGHT * drawing.unit
    for index, (layer, shade, line) in enumerate(rows):
        drawing.text(layer, rgba(shade), box.centre[0], box.bottom + (len(rows) - index - 0.5) * pitch, line)


def _draw_leak(drawing: MarkerBuilder, layer: str, shade: str, leak: Leak, label: str) -> None:
    """Draw a leak's ring and label. RViz frames only the area, so an arrow points to one beyond it."""
    grid, unit, colour = drawing.layout.grid, drawing.unit, rgba(shade)
    radius = max(leak.radius, unit / 2)
    is_large = radius > MAX_FILLED_RADIUS * unit
    drawing.ring(layer, colour, leak.x, leak.y, radius, corners=64 if is_large else 16)
    label += (", intermittent" if leak.status == CONFIRMED else ", may be intermittent") * leak.intermittent
    label += "" if leak.height is None else f", {leak.height:.1f} m high"
    if is_large or (radius > 4 * unit and leak.y + radius + unit > grid.extent[3]):  # no room above its ring
        label, radius = f"{label}, within {wording.rate(radius)} m", unit
        drawing.ring(layer, colour, leak.x, leak.y, radius)
    x, y = leak.x, leak.y + radius + unit
    if distance := grid.distance_outside((leak.x, leak.y)):
        x, y = nearest_in_area(grid, leak.x, leak.y)
        half = unit * (leak.x - x) / distance, unit * (leak.y - y) / distance
        drawing.arrow(layer, colour, x - half[0], y - half[1], half)
        label += f", {wording.rate(distance)} m outside"
        y += math.copysign(3 * unit, drawing.layout.area.centre[1] - y)
    drawing.label("rates", colour, x, y, label)


def _size(leak: Leak, rate_unit: str) -> str:
    return "leak" if leak.rate is None else f"{wording.rate(leak.rate)} {rate_unit}"
