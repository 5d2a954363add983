"""The peaks of an estimate that stand out enough to be called sources."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from dkf_seek_ros.arrays import Floats
from dkf_seek_ros.results import Source
from dkf_seek_ros.world.grid import Grid

SIGNIFICANCE = 3.0  # standard deviations; with 1, an empty field shows several sources
_AROUND = np.ones((3, 3), dtype=bool)


def find_sources(grid: Grid, mean: Floats, std: Floats, background: float) -> list[Source]:
    """Peaks well above the background, from which every way to a higher one goes well down first.

    They are ranked by value − std.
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
    return sorted(sources, key=lambda source: source.std - source.value)
