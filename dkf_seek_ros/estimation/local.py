"""The approximate solve for large grids, whose cost follows the evidence and not the grid's size.

docs/performance.md gives its error bound. Values are in the prior's units, and all maps are flat.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.estimation.forecast import Drift, forecast
from dkf_seek_ros.estimation.multigrid import Multigrid
from dkf_seek_ros.estimation.prior import SmoothPrior
from dkf_seek_ros.estimation.sparse import NEGLIGIBLE
from dkf_seek_ros.estimation.windows import Window, WindowSolver

MEAN_TOLERANCE = 0.002  # the mean is solved until it would change by less
MAX_DEVIATION = 0.05  # by which the logarithm of Y + floor may stray from its line before a new solve
HORIZONS = (4, 8, 16, 32, 64)  # rounds for which a variance may be extrapolated
NEGLIGIBLE_SHARE = 0.002  # of a variance, below which evidence is taken as none
CACHED_WINDOWS = 100
MAX_WHOLE_CELLS = 40_000  # up to here, one whole solve may take the place of many windows
MIN_WHOLE_SHARE = 0.6  # of the cells, from which it is cheaper


@dataclass(frozen=True)
class VarianceCache:
    """The variances in one round, and how they will change if no new evidence comes. Copies may share it."""

    round: int
    variance: Floats  # flat
    log_variance: Floats  # as extrapolated
    slope: Floats  # of `log_variance`, per round
    # A variance goes roughly as 1 / (Y + floor). While that keeps to its own line, the slope is trusted.
    floor: Floats
    expected: Floats  # the logarithm of Y + floor
    trend: Floats  # of `expected`, per round
    is_fresh: Bools  # read in this round


class LocalSolver:
    """Finds the mean by multigrid and the variances in windows, for evidence discounted by `gamma`.

    Each robot has its own. What it caches changes no result.
    """

    def __init__(self, prior: SmoothPrior, gamma: float = 1.0) -> None:
        self._gamma, self._shape = gamma, prior.free.shape
        self._windows, self._multigrid, self._scale = _shared_parts(prior)
        self._area = 1 + 2.1 * prior.length**2  # Σ ρ² over the cells around any cell
        # A round that is run again for late evidence finds most of its windows here.
        self._cached_variances = lru_cache(len(self._windows.lattice) + CACHED_WINDOWS)(self._solve_window)

    def mean(self, sums: Floats, information: Floats) -> Floats:
        """Return the posterior mean for the sums ȳ and the information Ȳ."""
        scale = self._scale
        diagonal, target = information.reshape(self._shape) * scale**2, sums.reshape(self._shape) * scale
        return (scale * self._multigrid.solve(diagonal, target, MEAN_TOLERANCE / scale.max())).ravel()

    def variance(self, information: Floats) -> Floats:
        """Return the posterior variances from scratch, with no `VarianceCache`."""
        information, variance = information.reshape(self._shape), np.ones(self._shape)
        for window in self._windows.lattice:
            if not self._is_empty(information[window.whole]):
                variance[window.core] = self._variances(window, information[window.whole])
        return variance.ravel()

    def update(
        self,
        last: VarianceCache | None,
        round: int,
        information: Floats,
        is_fresh: Bools,
        drift: Drift | None,
    ) -> VarianceCache:
        """Return this round's variances: extrapolated from `last`, and solved again where that is stale.

        `is_fresh` marks the cells that were read in this round.
        """
        information, is_fresh = information.reshape(self._shape), is_fresh.reshape(self._shape)
        windows, last = self._windows, last or self._prior_cache()
        rounds = round - last.round
        cache = VarianceCache(
            round,
            np.empty(information.size),
            last.log_variance + rounds * last.slope,
            last.slope.copy(),
            last.floor.copy(),
            last.expected + rounds * last.trend,
            last.trend.copy(),
            is_fresh,
        )
        deviation = np.log(information + cache.floor) - cache.expected
        stale = _dilated(np.abs(deviation) > MAX_DEVIATION, windows.halo)
        if stale.size <= MAX_WHOLE_CELLS and np.count_nonzero(stale) > MIN_WHOLE_SHARE * stale.size:
            due = [windows.whole_grid]
        else:
            # A schedule by the round brings robots together again, whatever they have solved before.
            turns = range(round - min(rounds, HORIZONS[-1]) + 1, round + 1)  # with those that were skipped
            due = [
                window for turn in turns for window in windows.lattice[turn % HORIZONS[-1] :: HORIZONS[-1]]
            ]
            for window in due:
                stale[window.core] = False
            due += windows.covering(stale)
        for window in due:
            # Where a robot keeps reading, the next round would undo any forecast.
            is_busy = bool(is_fresh[window.core].any() and last.is_fresh[window.core].any())
            self._solve(cache, window, information[window.whole], drift, is_busy)
            deviation[window.core] = 0
        # A variance follows between none and all of the deviation, so half of it halves the worst error.
        np.exp((cache.log_variance - deviation / 2).ravel(), out=cache.variance)
        return cache

    def _prior_cache(self) -> VarianceCache:
        ones, floor = np.ones(self._shape), 1 / self._area
        return VarianceCache(
            0, ones.ravel(), 0 * ones, 0 * ones, floor * ones, math.log(floor) * ones, 0 * ones, ones < 0
        )

    def _variances(self, window: Window, information: Floats) -> Floats:
        if window is self._windows.whole_grid:
            return self._windows.variances(window, information)
        return self._cached_variances(window.whole[0].start, window.whole[1].start, information.tobytes())

    def _solve_window(self, row: int, column: int, information: bytes) -> Floats:
        windows = self._windows
        return windows.variances(windows.at(row, column), np.frombuffer(information).reshape(windows.shape))

    def _is_empty(self, information: Floats) -> bool:
        return bool(information.max() * self._area < NEGLIGIBLE_SHARE)

    def _solve(
        self, cache: VarianceCache, window: Window, information: Floats, drift: Drift | None, is_busy: bool
    ) -> None:
        """Store a window's variances in the cache, with slopes over the longest horizon that is linear."""
        core, inner, is_empty = window.core, window.inner, self._is_empty(information)
        now = information[inner]
        variance = np.ones(now.shape) if is_empty else self._variances(window, information)
        # How far Y moves a variance, if it changes alike in all the cells that correlate with it.
        sensitivity = variance * np.maximum(1, self._area * variance)
        floor = np.maximum(1 / sensitivity - now, NEGLIGIBLE)
        expected = np.log(now + floor)
        cache.log_variance[core] = np.log(variance)
        cache.floor[core], cache.expected[core] = floor, expected
        cache.slope[core] = cache.trend[core] = 0
        if is_empty or is_busy:
            return
        # From the shortest horizon up, so that nothing is forecast beyond the first that is not linear.
        aheads, linear = (HORIZONS[0] // 2, *HORIZONS), None
        later = forecast(information, window.whole, self._shape, self._gamma, drift, aheads)
        changes = ((own, np.log(own[inner] + floor) - expected) for own in later)
        for rounds, ((_, half), (last, whole)) in zip(HORIZONS, pairwise(changes), strict=False):
            if np.abs(half - whole / 2).max() >= 0.9 * MAX_DEVIATION:
                break
            linear = rounds, last, whole
        if linear is not None:
            rounds, last, whole = linear
            cache.slope[core] = np.log(self._variances(window, last) / variance) / rounds
            cache.trend[core] = whole / rounds


@lru_cache(maxsize=1)
def _shared_parts(prior: SmoothPrior) -> tuple[WindowSolver, Multigrid, Floats]:
    windows = WindowSolver(prior.free, prior.length)
    return windows, Multigrid(prior.free, prior.length), 1 / windows.raw_std


def _dilated(marked: Bools, reach: int) -> Bools:
    """Dilate the mask by `reach` rows and columns, skipping lines with nothing marked."""
    wide, rows = np.zeros_like(marked), marked.any(axis=1)
    wide[rows] = ndimage.maximum_filter1d(marked[rows], 2 * reach + 1, axis=1)
    columns = wide.any(axis=0)
    wide[:, columns] = ndimage.maximum_filter1d(wide[:, columns], 2 * reach + 1, axis=0)
    return wide
