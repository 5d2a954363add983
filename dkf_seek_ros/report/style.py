"""The colours and scales that the picture and the page share."""

from collections.abc import Iterable

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats

FIELD_COLOURS = "magma"
UNCERTAINTY_COLOURS = ("#060a14", "#1c3f7a", "#4f8fd6")  # no grey, which is for obstacles
OBSTACLE_COLOUR = "#8b939c"
DETECTION_LIMIT_COLOURS = "YlGnBu_r"  # dark where only a small leak could hide
READING_COLOURS = "plasma"
ZONE_COLOURS = {"boundary": "#ffffff", "keep_out": "#ff5a4d", "equipment": "#9fe3ff"}
ENDED = "ended"
LEAK_COLOURS = {"confirmed": "#3dff8b", "suspected": "#ffd24d", ENDED: "#cfd6e4"}
# Light and cool, to stand out on the dark and warm field.
ROBOT_COLOURS = ("#38d6f5", "#7dea6b", "#ffe14d", "#8fa6ff", "#ff9de2", "#2fd0a8", "#e8edf2", "#c6a0ff")


def robot_colour(index: int) -> str:
    """Return the colour of the robot with this index, as #rrggbb."""
    return ROBOT_COLOURS[index % len(ROBOT_COLOURS)]


def detection_limit_range(limits: Floats) -> tuple[float, float]:
    """Return the colour range of the detection limit's map, as powers of ten at most four apart."""
    known = np.log10(limits[limits > 0])
    low = float(np.floor(np.percentile(known, 2))) if len(known) else 0.0
    return low, float(np.clip(np.ceil(known.max(initial=low)), low + 1, low + 4))


def value_range(maps: Iterable[Floats | None], free: Bools) -> tuple[float, float]:
    """Return one colour range for these maps, which has a width even when they are flat."""
    low, high = np.inf, -np.inf
    for values in maps:
        if values is not None:
            shown = values[free & np.isfinite(values)]
            low, high = min(low, shown.min(initial=np.inf)), max(high, shown.max(initial=-np.inf))
    if low > high:
        return 0.0, 1.0
    if high - low <= 1e-12 * abs(high):
        high = low + (abs(low) or 1.0)
    return float(low), float(high)
