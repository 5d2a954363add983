"""What the colours and the symbols mean."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import MarkerArray

from dkf_seek_ros.leaks.findings import CONFIRMED, SUSPECTED
from dkf_seek_ros.report.style import LEAK_COLOURS, OBSTACLE_COLOUR
from dkf_seek_ros.report.wording import bracketed
from dkf_seek_ros.ros.view.drawing import WHITE, MarkerBuilder, rgba
from dkf_seek_ros.ros.view.layout import INSET_WIDTH, Box
from dkf_seek_ros.ros.view.maps import FAINTEST, HIGHEST, ScaledMap
from dkf_seek_ros.scenario.site import Site

# As in config/fleet.rviz. The scales are mixed likewise, so that they match the maps.
MAP_ALPHA, BACKGROUND = 0.7, (24, 24, 28)
STRIPES = 49
TEXT = "#d8dce2"


def legend_markers(
    site: Site, large: str, small: Sequence[str], maps: Mapping[str, ScaledMap]
) -> MarkerArray:
    drawing = MarkerBuilder(site.grid, site.scenario.frame)
    sheet, unit = drawing.sheet, drawing.unit
    x, top = sheet.legend.centre[0], sheet.legend.top
    if large in maps:
        _scale(drawing, x, top, 30 * unit, _title(site, large, is_large=True), maps[large], 5)
    else:
        drawing.text("scales", rgba(TEXT), x, top - unit, f"Waiting for the {large.replace('_', ' ')}")
    for index, name in enumerate(small):
        box = sheet.inset(index)
        drawing.outline("scales", rgba(OBSTACLE_COLOUR), box)
        _scale(
            drawing, box.centre[0], box.bottom, (INSET_WIDTH - 3) * unit, _title(site, name), maps[name], 3
        )
    area = sheet.area
    size = f"{area.right - area.left:.4g} × {area.top - area.bottom:.4g} m"
    drawing.text("scales", rgba(TEXT), x, area.top + 1.2 * unit, f"{site.scenario.origin.name}: {size}")
    _key(drawing, sheet.legend.left, top - 5.3 * unit)
    return drawing.message


def _title(site: Site, name: str, is_large: bool = False) -> str:
    unit = bracketed(site.unit)
    return {
        "smallest_leak": f"Cleared ground: the smallest leak that would have been seen [{site.rate_unit}]"
        if is_large
        else f"Smallest leak seen [{site.rate_unit}]",
        "estimate": f"Estimate{' above background' * site.learns_background}{unit}",
        "true_field": f"True field{unit}",
        "uncertainty": f"Standard deviation{unit}",
        "score": f"D-UCB score{unit}",
    }[name]


def _scale(
    drawing: MarkerBuilder, x: float, top: float, width: float, title: str, map: ScaledMap, ticks: int
) -> None:
    unit, left = drawing.unit, x - width / 2
    drawing.text("scales", rgba(TEXT), x, top - unit, title)
    shades = np.linspace(0, HIGHEST, STRIPES).clip(FAINTEST * map.is_logarithmic)
    drawing.bar(
        "scales",
        [_mixed(shade) for shade in shades],
        Box(left, left + width, top - 2.7 * unit, top - 1.9 * unit),
    )
    if not map.high > map.low:
        return
    if map.is_logarithmic:
        values = np.arange(map.low, map.high + 1, 1 if ticks > 3 else map.high - map.low).tolist()
        labels = [f"{10**value:g}{' or more' * (value == map.high)}" for value in values]
    else:
        values = np.linspace(map.low, map.high, ticks).tolist()
        labels = _distinct(values)
    for value, label in zip(values, labels, strict=False):
        share = (value - map.low) / (map.high - map.low)
        drawing.text("scales", rgba(TEXT), left + share * width, top - 3.5 * unit, label)


def _distinct(values: list[float]) -> list[str]:
    """With as many digits as it takes: a plume may be a small step above its background."""
    spellings = ([f"{value:.{digits}g}" for value in values] for digits in range(3, 18))
    return next((one for one in spellings if len(set(one)) == len(one)), [""] * len(values))


def _mixed(shade: float) -> ColorRGBA:
    """RViz's costmap palette, as it looks over the background."""
    alpha, own = MAP_ALPHA * (shade >= FAINTEST), (shade / 100, 0.0, 1 - shade / 100)
    red, green, blue = (
        alpha * part + (1 - alpha) * back / 255 for part, back in zip(own, BACKGROUND, strict=True)
    )
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def _key(drawing: MarkerBuilder, left: float, y: float) -> None:
    unit, white = drawing.unit, rgba(WHITE)
    drawing.disk("key", rgba(LEAK_COLOURS[CONFIRMED]), left + 2 * unit, y, unit / 2)
    drawing.ring("key", rgba(LEAK_COLOURS[SUSPECTED]), left + 12.5 * unit, y, unit / 2)
    drawing.cross("key", white, left + 23 * unit, y, unit / 2)
    drawing.diamond("key", white, left + 33.5 * unit, y, unit / 2)
    for centre, words in (
        (6.3, "confirmed leak"),
        (16.8, "suspected leak"),
        (26.6, "peak of gas"),
        (37.3, "a robot's goal"),
    ):
        drawing.text("key", rgba(TEXT), left + centre * unit, y, words)
