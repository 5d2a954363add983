"""The peaks of an estimate that stand out enough to be called sources."""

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
LEVEL = 0.1  # of its height, by which a level summit may vary
RIDGE_CELLS = 2  # a summit that is level further upwind than this is a ridge
FIRST_REACH = 16  # cells within which a summit is first looked for
_AROUND = np.ones((3, 3), dtype=bool)


@dataclass(frozen=True)
class Source:
    """A peak of the estimate: its place in metres, its height, and the height's standard deviation."""

    x: float
    y: float
    value: float
    std: float


class PeakThresholds(NamedTuple):
    """For each cell, in the field's unit."""

    least: Floats  # how far a source must stand above the background
    drop: Floats  # and above the way to a higher one
    doubt: Floats  # the standard deviation of the usual level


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
    margins: PeakThresholds | None = None,
    air: PlumeRegion | None = None,
) -> list[Source]:
    """Peaks well above the background, from which every way to a higher one goes well down first.

    A peak nearer than `apart` to a surer one is left out: beside a strong peak, the smooth prior rings where
    old readings meet new ones. With `air`, a plume is one source, at its head.
    """
    enhancements = np.where(grid.free, mean.reshape(grid.shape) - background, -np.inf)
    margins = margins or PeakThresholds(SIGNIFICANCE * std, SIGNIFICANCE * std, std)
    is_peak = (enhancements == ndimage.maximum_filter(enhancements, 3, mode="nearest")).ravel()
    peaks = [
        cell
        for cell in np.flatnonzero(is_peak & (enhancements.ravel() > margins.least)).tolist()
        if _stands_out(grid, enhancements, cell, margins)
    ]
    if air is not None:
        peaks = _heads(grid, enhancements, peaks, margins, air)
    distinct: list[Source] = []
    for cell in sorted(peaks, key=lambda cell: margins.least[cell] / SIGNIFICANCE - mean[cell]):
        source = Source(*grid.centre(cell), float(mean[cell]), float(std[cell]))
        nearest = min((math.hypot(source.x - one.x, source.y - one.y) for one in distinct), default=math.inf)
        if nearest >= apart * (1 - TOLERANCE):
            distinct.append(source)
    return distinct


def _summit(enhancements: Floats, cell: int, drop: float) -> tuple[Region, Bools]:
    """The cells joined to this one above the drop, in a region that has a rim round them where it can."""
    row, column = divmod(cell, enhancements.shape[1])
    reach = FIRST_REACH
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
    rows, columns = np.nonzero(marked)
    return (rows + region[0].start) * grid.shape[1] + columns + region[1].start


def _stands_out(grid: Grid, enhancements: Floats, cell: int, margins: PeakThresholds) -> bool:
    # However much the field swings, the background is a way down.
    deepest = max(margins.least[cell], enhancements.flat[cell] - margins.doubt[cell])
    region, summit = _summit(enhancements, cell, min(margins.drop[cell], deepest))
    is_plateau = not (ndimage.binary_dilation(summit, _AROUND) & ~summit & grid.free[region]).any()
    return not is_plateau and bool(
        _cells(grid, region, summit)[enhancements[region][summit].argmax()] == cell
    )


def _heads(
    grid: Grid, enhancements: Floats, peaks: list[int], margins: PeakThresholds, air: PlumeRegion
) -> list[int]:
    """Each peak moves upwind as far as its summit is level, and is left out if it is in another's plume."""
    direction = np.divide(air.wind, math.hypot(*air.wind))
    along = grid.centres(np.arange(grid.size)) @ direction
    is_sure = enhancements.ravel() > margins.least

    def head(peak: int) -> int:
        drop = max(SIGNIFICANCE * margins.doubt[peak], LEVEL * enhancements.flat[peak])
        cells = _cells(grid, *_summit(enhancements, peak, drop))
        cells = cells[is_sure[cells]]
        first = cells[along[cells] <= along[cells].min() + grid.resolution / 2]
        is_ridge = along[peak] - along[first].min() > RIDGE_CELLS * grid.resolution
        return int(first[enhancements.flat[first].argmax()]) if is_ridge and air.in_plumes[peak] else peak

    def feeds(upwind: int, cell: int) -> bool:
        start, end = grid.centres(np.array([upwind, cell]))
        length = math.dist(start, end)
        if not air.in_plumes[cell] or along[cell] - along[upwind] < length * math.cos(PLUME_ANGLE):
            return False
        way = grid.cells_at(np.linspace(start, end, 2 + round(length / grid.resolution)))
        could_be = enhancements.flat[way] + 2 * margins.doubt[way]
        return bool(could_be.min() >= enhancements.flat[cell] - margins.drop[cell])

    heads: list[int] = []
    for cell in sorted(map(head, peaks), key=lambda cell: along[cell]):
        if not any(feeds(upwind, cell) for upwind in heads):
            heads.append(cell)
    return heads
