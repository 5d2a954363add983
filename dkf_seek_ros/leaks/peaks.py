"""The peaks of an estimate that stand out enough to be called sources."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.grid import TOLERANCE, Grid
from dkf_seek_ros.common.arrays import Floats

SIGNIFICANCE = 3.0  # standard deviations; with 1, an empty field shows several sources
_AROUND = np.ones((3, 3), dtype=bool)


@dataclass(frozen=True)
class Source:
    """A peak of the estimate: its place in metres, its height, and the height's standard deviation."""

    x: float
    y: float
    value: float
    std: float


SourceFinder = Callable[[Floats, Floats], list[Source]]  # from a flat mean and its standard deviation


def find_sources(
    grid: Grid, mean: Floats, std: Floats, background: float, apart: float = 0.0
) -> list[Source]:
    """Peaks well above the background, from which every way to a higher one goes well down first.

    They are ranked by value − std. One nearer than `apart` to a better one is left out: beside a strong
    peak, the smooth prior rings where old readings meet new ones.
    """
    heights = np.where(grid.free, mean.reshape(grid.shape) - background, -np.inf)
    margins = SIGNIFICANCE * std.reshape(grid.shape)
    is_peak = (heights == ndimage.maximum_filter(heights, 3, mode="nearest")) & (heights > margins)
    sources = []
    for cell in np.flatnonzero(is_peak).tolist():
        above = heights >= heights.flat[cell] - margins.flat[cell]
        labels = ndimage.label(above, _AROUND)[0]
        summit = labels == labels.flat[cell]
        is_plateau = not (ndimage.binary_dilation(summit, _AROUND) & ~summit & grid.free).any()
        if not is_plateau and np.where(summit, heights, -np.inf).argmax() == cell:
            sources.append(Source(*grid.centre(cell), float(mean.flat[cell]), float(std.flat[cell])))
    distinct: list[Source] = []
    for source in sorted(sources, key=lambda source: source.std - source.value):
        nearest = min((math.hypot(source.x - one.x, source.y - one.y) for one in distinct), default=math.inf)
        if nearest >= apart * (1 - TOLERANCE):
            distinct.append(source)
    return distinct
