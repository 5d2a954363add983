"""Innovation statistics: how well the adaptive filter predicted the readings where robots have stood."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.estimation.sparse import NEGLIGIBLE

VOTE, ERROR, SIGNAL, NOISE, ROUNDS = range(5)
KERNEL_CELLS = 8.0  # the standard deviation of the Gaussian kernel that spreads the statistics
_WEIGHTS = np.exp(-0.5 * (np.arange(3 * KERNEL_CELLS + 2) / KERNEL_CELLS) ** 2)  # by distance
_WEIGHTS[-1] = 0
_WEIGHTS *= np.sqrt(2 * np.pi) * KERNEL_CELLS / (2 * _WEIGHTS.sum() - 1)


@dataclass(frozen=True)
class InnovationStats:
    """Discounted sums of the statistics, as `values` [cell, statistic] for the sorted `cells` of a grid."""

    shape: tuple[int, ...]
    cells: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    values: Floats = field(default_factory=lambda: np.zeros((0, ROUNDS + 1)))

    def updated(self, gamma: float, cells: Ints, values: Floats) -> InnovationStats:
        """Return the statistics one round later: discounted by `gamma`, with the new values added."""
        if not len(cells):
            return InnovationStats(self.shape, self.cells, gamma * self.values)
        merged = np.union1d(self.cells, cells)
        sums = np.zeros((len(merged), ROUNDS + 1))
        sums[np.searchsorted(merged, self.cells)] = gamma * self.values
        sums[np.searchsorted(merged, cells)] += values
        is_kept = np.abs(sums).max(axis=1) > NEGLIGIBLE
        return InnovationStats(self.shape, merged[is_kept], sums[is_kept])

    def total(self, statistic: int) -> float:
        """Return a statistic's sum over the grid."""
        return float(self.values[:, statistic].sum())

    def nearby(self, statistic: int) -> Floats:
        """Return a statistic's Gaussian-weighted sum around each cell of the grid."""
        rows, columns = np.divmod(self.cells, self.shape[1])
        (used_rows, down), (used_columns, across) = _used(rows), _used(columns)
        table = np.zeros((len(used_rows), len(used_columns)))
        table[down, across] = self.values[:, statistic]
        spread = table @ _kernels(self.shape[1])[used_columns]
        return (_kernels(self.shape[0])[used_rows].T @ spread).ravel()


def _used(lines: Ints) -> tuple[Ints, Ints]:
    """Return the distinct rows or columns, and each entry's index among them."""
    used = np.flatnonzero(np.bincount(lines))
    return used, used.searchsorted(lines)


@lru_cache(maxsize=2)
def _kernels(side: int) -> Floats:
    """Return the Gaussian weights along one axis, as a [centre, position] view of a single row."""
    kernel = _WEIGHTS.take(np.abs(np.arange(1 - side, side)), mode="clip")
    return sliding_window_view(kernel, side)[::-1]
