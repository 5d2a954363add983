"""The view's legend: a colour bar for each map, and a key to the symbols."""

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
from dkf_seek_ros.ros.view.maps import MAX_SHADE, MIN_SHADE, ScaledMap
from dkf_seek_ros.scenario.site import Site

# As in config/fleet.rviz. The colour bars are blended likewise, so that they match the maps.
MAP_ALPHA, BACKGROUND = 0.7, (24, 24, 28)
STRIPES = 49
TEXT_COLOUR = "#d8dce2"


def legend_markers(
    site: Site, large: str, small: Sequence[str], maps: Mapping[str, ScaledMap]
) -> MarkerArray:
    """Return the legend for the `large` map and the `small` ones."""
    drawing = MarkerBuilder(site.grid, site.scenario.frame)
    layout, unit = drawing.layout, drawing.unit
    x, top = layout.legend.centre[0], layout.legend.top
    if large in maps:
        _colour_bar(drawing, x, top, 30 * unit, _title(site, large, is_large=True), maps[large], 5)
    else:
        name = "detection limit" if large == "smallest_leak" else large.replace("_", " ")
        drawing.text("scales", rgba(TEXT_COLOUR), x, top - unit, f"Waiting for the {name}")
    for index, name in enumerate(small):
        box = layout.inset(index)
        drawing.outline("scales", rgba(OBSTACLE_COLOUR), box)
        width = (INSET_WIDTH - 3) * unit
        _colour_bar(drawing, box.centre[0], box.bottom, width, _title(site, name), maps[name], 3)
    area = layout.area
    size = f"{area.right - area.left:.4g} × {area.top - area.bottom:.4g} m"
    heading = f"{site.scenario.origin.name}: {size}"
    drawing.text("scales", rgba(TEXT_COLOUR), x, area.top + 1.2 * unit, heading)
    _key(drawing, layout.legend.left, top - 5.3 * unit)
    return drawing.message


def _title(site: Site, name: str, is_large: bool = False) -> str:
    unit = bracketed(site.unit)
    return {
        "smallest_leak": f"Detection limit: the smallest leak that would have been seen [{site.rate_unit}]"
        if is_large
        else f"Detection limit [{site.rate_unit}]",
        "estimate": f"Estimate{' above background' * site.learns_background}{unit}",
        "true_field": f"True field{unit}",
        "uncertainty": f"Standard deviation{unit}",
        "score": f"D-UCB score{unit}",
    }[name]


def _colour_bar(
    drawing: MarkerBuilder, x: float, top: float, width: float, title: str, map: ScaledMap, ticks: int
) -> None:
    """Draw a titled colour bar with its tick labels, centred on x."""
    unit, left = drawing.unit, x - width / 2
    drawing.text("scales", rgba(TEXT_COLOUR), x, top - unit, title)
    shades = np.linspace(0, MAX_SHADE, STRIPES).clip(MIN_SHADE * map.is_logarithmic)
    box = Box(left, left + width, top - 2.7 * unit, top - 1.9 * unit)
    drawing.bar("scales", [_blended(shade) for shade in shades], box)
    if not map.high > map.low:
        return
    if map.is_logarithmic:
        values = np.arange(map.low, map.high + 1, 1 if ticks > 3 else map.high - map.low).tolist()
        labels = [f"{10**value:g}{' or more' * (value == map.high)}" for value in values]
    else:
        values = np.linspace(map.low, map.high, ticks).tolist()
        labels = _distinct_labels(values)
    for value, label in zip(values, labels, strict=False):
        fraction = (value - map.low) / (map.high - map.low)
        drawing.text("scales", rgba(TEXT_COLOUR), left + fraction * width, top - 3.5 * unit, label)


def _distinct_labels(values: list[float]) -> list[str]:
    """Format the values with enough digits to differ: an enhancement may be small beside the background."""
    spellings = ([f"{value:.{digits}g}" for value in values] for digits in range(3, 18))
    return next((labels for labels in spellings if len(set(labels)) == len(labels)), [""] * len(values))


def _blended(shade: float) -> ColorRGBA:
    """Return a shade of RViz's costmap palette, blended over the background."""
    alpha, own = MAP_ALPHA * (shade >= MIN_SHADE), (shade / 100, 0.0, 1 - shade / 100)
    r, g, b = (alpha * part + (1 - alpha) * back / 255 for part, back in zip(own, BACKGROUND, strict=True))
    return ColorRGBA(r=r, g=g, b=b, a=1.0)


def _key(drawing: MarkerBuilder, left: float, y: float) -> None:
    unit, white = drawing.unit, rgba(WHITE)
    drawing.disk("key", rgba(LEAK_COLOURS[CONFIRMED]), left + 2 * unit, y, unit / 2)
    drawing.ring("key", rgba(LEAK_COLOURS[SUSPECTED]), left + 12.5 * unit, y, unit / 2)
    drawing.cross("key", white, left + 23 * unit, y, unit / 2)
    drawing.diamond("key", white, left + 33.5 * unit, y, unit / 2)
    for centre, label in (
        (6.3, "confirmed leak"),
        (16.8, "suspected leak"),
        (26.6, "peak of gas"),
        (37.3, "a robot's goal"),
    ):
        drawing.text("key", rgba(TEXT_COLOUR), left + centre * unit, y, label)
