"""Source detection: the peaks of a concentration map that are significant and prominent."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.grid import TOLERANCE, Grid
from dkf_seek_ros.common.arrays import Bools, Floats, Ints, Point, Region

SIGNIFICANCE = 3.0  # standard deviations; with 1, an empty field shows several sources
PLUME_ANGLE = math.radians(20)  # to either side of the wind
FLAT_SHARE = 0.1  # of its enhancement, by which a flat summit may vary
RIDGE_CELLS = 2  # a summit that is flat further upwind than this is a ridge
FIRST_REACH_CELLS = 16  # within which a summit is first looked for
_AROUND = np.ones((3, 3), dtype=bool)


@dataclass(frozen=True)
class Source:
    """A peak of the estimate: its position in metres, and its concentration with a standard deviation."""

    x: float
    y: float
    value: float
    std: float


class PeakThresholds(NamedTuple):
    """What a peak needs to count as a source, for each cell and in the field's unit."""

    significance: Floats  # how far a source must stand above the background
    prominence: Floats  # and above the saddle on every path to a higher peak
    level_std: Floats  # the standard deviation of the usual level


class PlumeRegion(NamedTuple):
    """The wind, and the cells whose gas stays in place in spite of it, as a plume does."""

    wind: Point
    in_plumes: Bools


def find_sources(
    grid: Grid,
    mean: Floats,
    std: Floats,
    background: float,
    apart: float = 0.0,
    thresholds: PeakThresholds | None = None,
    plumes: PlumeRegion | None = None,
) -> list[Source]:
    """Return the peaks that are well above the background and prominent, the surest first.

    A peak within `apart` metres of a surer peak is left out: beside a strong peak, the smooth prior rings
    where old readings meet new ones. With `plumes`, a plume is one source, at its upwind end.
    """
    enhancements = np.where(grid.free, mean.reshape(grid.shape) - background, -np.inf)
    thresholds = thresholds or PeakThresholds(SIGNIFICANCE * std, SIGNIFICANCE * std, std)
    is_peak = (enhancements == ndimage.maximum_filter(enhancements, 3, mode="nearest")).ravel()
    significant = np.flatnonzero(is_peak & (enhancements.ravel() > thresholds.significance)).tolist()
    peaks = [cell for cell in significant if _is_prominent(grid, enhancements, cell, thresholds)]
    if plumes is not None:
        peaks = _heads(grid, enhancements, peaks, thresholds, plumes)
    distinct: list[Source] = []
    for cell in sorted(peaks, key=lambda cell: thresholds.significance[cell] / SIGNIFICANCE - mean[cell]):
        source = Source(*grid.centre(cell), float(mean[cell]), float(std[cell]))
        distances = (math.hypot(source.x - surer.x, source.y - surer.y) for surer in distinct)
        if min(distances, default=math.inf) >= apart * (1 - TOLERANCE):
            distinct.append(source)
    return distinct


def _summit(enhancements: Floats, cell: int, drop: float) -> tuple[Region, Bools]:
    """Return a window round the cell, and its connected cells that are at most `drop` below that cell.

    The window grows until it has a rim round the summit, as far as the grid allows.
    """
    row, column = divmod(cell, enhancements.shape[1])
    reach = FIRST_REACH_CELLS
    while True:
        top, left = max(row - reach, 0), max(column - reach, 0)
        region = np.s_[top : row + reach + 1, left : column + reach + 1]
        labels = ndimage.label(enhancements[region] >= enhancements[row, column] - drop, _AROUND)[0]
        summit = labels == labels[row - top, column - left]
        rows, columns = np.nonzero(summit)
        if max(np.abs(rows + top - row).max(), np.abs(columns + left - column).max()) < reach:
            return region, summit
        reach *= 4


def _cells(grid: Grid, region: Region, marked: Bools) -> Ints:
    """Return the grid's numbers of the cells that are marked in a window."""
    rows, columns = np.nonzero(marked)
    return (rows + region[0].start) * grid.shape[1] + columns + region[1].start


def _is_prominent(grid: Grid, enhancements: Floats, cell: int, thresholds: PeakThresholds) -> bool:
    """Return whether the cell is the highest of its summit, and the summit has lower ground beside it."""
    # However much the field swings, a fall to the background is deep enough.
    deepest = max(thresholds.significance[cell], enhancements.flat[cell] - thresholds.level_std[cell])
    region, summit = _summit(enhancements, cell, min(thresholds.prominence[cell], deepest))
    is_plateau = not (ndimage.binary_dilation(summit, _AROUND) & ~summit & grid.free[region]).any()
    highest = _cells(grid, region, summit)[enhancements[region][summit].argmax()]
    return not is_plateau and bool(highest == cell)


def _heads(
    grid: Grid, enhancements: Floats, peaks: list[int], thresholds: PeakThresholds, plumes: PlumeRegion
) -> list[int]:
    """Move each peak to the upwind end of its flat summit, and drop those in another peak's plume."""
    direction = np.divide(plumes.wind, math.hypot(*plumes.wind))
    along = grid.centres(np.arange(grid.size)) @ direction
    is_sure = enhancements.ravel() > thresholds.significance

    def head(peak: int) -> int:
        drop = max(SIGNIFICANCE * thresholds.level_std[peak], FLAT_SHARE * enhancements.flat[peak])
        cells = _cells(grid, *_summit(enhancements, peak, drop))
        cells = cells[is_sure[cells]]
        first = cells[along[cells] <= along[cells].min() + grid.resolution / 2]
        is_ridge = along[peak] - along[first].min() > RIDGE_CELLS * grid.resolution
        return int(first[enhancements.flat[first].argmax()]) if is_ridge and plumes.in_plumes[peak] else peak

    def feeds(upwind: int, cell: int) -> bool:
        """Return whether the cell is downwind of `upwind`, with no significant dip between them."""
        start, end = grid.centres(np.array([upwind, cell]))
        length = math.dist(start, end)
        if not plumes.in_plumes[cell] or along[cell] - along[upwind] < length * math.cos(PLUME_ANGLE):
            return False
        path = grid.cells_at(np.linspace(start, end, 2 + round(length / grid.resolution)))
        upper_bound = enhancements.flat[path] + 2 * thresholds.level_std[path]
        return bool(upper_bound.min() >= enhancements.flat[cell] - thresholds.prominence[cell])

    heads: list[int] = []
    for cell in sorted(map(head, peaks), key=lambda cell: along[cell]):
        if not any(feeds(upwind, cell) for upwind in heads):
            heads.append(cell)
    return heads
