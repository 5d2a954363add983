"""Shapes and text as RViz markers, in sizes that suit the area."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Point as PointMessage
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.ros.view.layout import Box, ViewLayout

WHITE, ALERT_COLOUR = "#ffffff", "#ffa23d"
LINE_LETTERS = 100  # as many as span the area
LETTER_WIDTH = 0.45  # of a letter's height, on average
SPACE_WIDTH = 0.4  # of a letter's height
# RViz's font has only ASCII.
_ASCII = str.maketrans({"±": "+/-", "µ": "u", "μ": "u", "×": "x"})
# From the bottom up, a centimetre apart.
LAYERS = (
    "area",
    "zones",
    "airflow",
    "disks",
    "links",
    "paths",
    "goals",
    "sources",
    "ended",
    "suspected",
    "leaks",
    "wind",
    "robots",
    "equipment",
    "names",
    "states",
    "values",
    "rates",
    "alerts",
    "scales",
    "key",
    "total",
    "warnings",
)


class MarkerBuilder:
    """Builds one MarkerArray, which replaces the last. Positions and sizes are in metres."""

    def __init__(self, grid: Grid, frame: str) -> None:
        self.layout, self.frame = ViewLayout(grid), frame
        self.unit = self.layout.unit
        self.message = MarkerArray(markers=[Marker(action=Marker.DELETEALL)])

    def disk(self, layer: str, colour: ColorRGBA, x: float, y: float, radius: float) -> None:
        """Draw a filled circle."""
        marker = self._add(layer, Marker.CYLINDER, colour, x, y)
        marker.scale.x = marker.scale.y = 2 * radius
        marker.scale.z = 0.005

    def line(
        self, layer: str, colour: ColorRGBA, points: Sequence[Point], kind: int = Marker.LINE_STRIP
    ) -> None:
        """Draw a polyline or, with LINE_LIST, a segment for each pair of points."""
        if len(points) > 1:
            self._line(layer, kind, colour, points, self.unit / 7)

    def bar(self, layer: str, colours: list[ColorRGBA], box: Box) -> None:
        """Fill the box with equal stripes, from left to right."""
        y, step = box.centre[1], (box.right - box.left) / len(colours)
        ends = [(box.left + (index + end) * step, y) for index in range(len(colours)) for end in (0, 1)]
        marker = self._line(layer, Marker.LINE_LIST, rgba(WHITE), ends, box.top - box.bottom)
        marker.colors = [colour for colour in colours for _ in (0, 1)]

    def outline(self, layer: str, colour: ColorRGBA, box: Box) -> None:
        """Draw the edges of the box."""
        left, right, bottom, top = box
        self.line(layer, colour, [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])

    def ring(
        self, layer: str, colour: ColorRGBA, x: float, y: float, radius: float, corners: int = 16
    ) -> None:
        """Draw a circle as a regular polygon."""
        angles = (step * math.tau / corners for step in range(corners + 1))
        self.line(layer, colour, [(x + radius * math.cos(a), y + radius * math.sin(a)) for a in angles])

    def diamond(self, layer: str, colour: ColorRGBA, x: float, y: float, radius: float) -> None:
        """Draw a square that stands on a corner."""
        self.ring(layer, colour, x, y, radius, corners=4)

    def cross(self, layer: str, colour: ColorRGBA, x: float, y: float, arm: float) -> None:
        """Draw a diagonal cross."""
        ends = [(x + i * arm, y + j * arm) for i, j in ((-1, -1), (1, 1), (-1, 1), (1, -1))]
        self.line(layer, colour, ends, Marker.LINE_LIST)

    def arrow(self, layer: str, colour: ColorRGBA, x: float, y: float, half: Point) -> None:
        """Draw an arrow centred on (x, y), whose tip is at the offset `half`."""
        marker = self._add(layer, Marker.ARROW, colour, x, y)
        marker.points = [PointMessage(x=sign * half[0], y=sign * half[1]) for sign in (-1, 1)]
        marker.scale.x, marker.scale.y, marker.scale.z = self.unit / 4, self.unit, self.unit

    def text(self, layer: str, colour: ColorRGBA, x: float, y: float, text: str) -> None:
        """Draw text centred on (x, y), reduced to ASCII."""
        marker = self._add(layer, Marker.TEXT_VIEW_FACING, colour, x, y)
        marker.text = unicodedata.normalize("NFKD", text.translate(_ASCII)).encode("ascii", "ignore").decode()
        marker.scale.x, marker.scale.z = SPACE_WIDTH * self.unit, self.unit

    def label(self, layer: str, colour: ColorRGBA, x: float, y: float, text: str) -> None:
        """Draw text as near to (x, y) as it can be while it stays over the area and its legend's width."""
        area, legend = self.layout.area, self.layout.legend
        half = min(LETTER_WIDTH * self.unit * len(text), legend.right - legend.left) / 2
        x = min(max(x, legend.left + half), legend.right - half)
        self.text(layer, colour, x, min(max(y, area.bottom), area.top), text)

    def _line(self, layer: str, kind: int, colour: ColorRGBA, points: Sequence[Point], width: float) -> Any:
        # RViz turns the points into single precision, and only then moves them.
        left, bottom = self.layout.anchor
        marker = self._add(layer, kind, colour, left, bottom)
        marker.points = [PointMessage(x=x - left, y=y - bottom) for x, y in points]
        marker.scale.x = width
        return marker

    def _add(self, layer: str, kind: int, colour: ColorRGBA, x: float, y: float) -> Any:
        marker = Marker(ns=layer, id=len(self.message.markers), type=kind, color=colour)
        marker.header.frame_id = self.frame
        marker.pose.position = PointMessage(x=x, y=y, z=0.01 * (1 + LAYERS.index(layer)))
        self.message.markers.append(marker)
        return marker


def rgba(code: str, opacity: float = 1.0) -> ColorRGBA:
    """Return the colour message for a `#rrggbb` string."""
    red, green, blue = (part / 255 for part in bytes.fromhex(code[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=opacity)
