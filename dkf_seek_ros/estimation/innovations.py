"""How well the adaptive filter's forecasts did, in the few cells where robots have stood."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.estimation.sparse import NEGLIGIBLE

VOTE, ERROR, HEIGHT, NOISE, ROUNDS = range(5)
REACH = 8.0  # cells over which marks count in full
_WEIGHTS = np.exp(-0.5 * (np.arange(3 * REACH + 2) / REACH) ** 2)  # by distance
_WEIGHTS[-1] = 0
_WEIGHTS *= np.sqrt(2 * np.pi) * REACH / (2 * _WEIGHTS.sum() - 1)


@dataclass(frozen=True)
class InnovationStats:
    """`values` is [cell, mark], for these rising `cells` of a grid."""

    shape: tuple[int, ...]
    cells: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    values: Floats = field(default_factory=lambda: np.zeros((0, ROUNDS + 1)))

    def after(self, gamma: float, cells: Ints, values: Floats) -> InnovationStats:
        """One round on, with new marks."""
        if not len(cells):
            return InnovationStats(self.shape, self.cells, gamma * self.values)
        merged = np.union1d(self.cells, cells)
        sums = np.zeros((len(merged), ROUNDS + 1))
        sums[np.searchsorted(merged, self.cells)] = gamma * self.values
        sums[np.searchsorted(merged, cells)] += values
        is_kept = np.abs(sums).max(axis=1) > NEGLIGIBLE
        return InnovationStats(self.shape, merged[is_kept], sums[is_kept])

    def total(self, mark: int) -> float:
        return float(self.values[:, mark].sum())

    def nearby(self, mark: int) -> Floats:
        """For each cell of the grid, the sum with weights that fall off as a bell."""
        rows, columns = np.divmod(self.cells, self.shape[1])
        (used_rows, down), (used_columns, across) = _used(rows), _used(columns)
        marks = np.zeros((len(used_rows), len(used_columns)))
        marks[down, across] = self.values[:, mark]
        return (_bells(self.shape[0])[used_rows].T @ (marks @ _bells(self.shape[1])[used_columns])).ravel()


def _used(lines: Ints) -> tuple[Ints, Ints]:
    used = np.flatnonzero(np.bincount(lines))
    return used, used.searchsorted(lines)


@lru_cache(maxsize=2)
def _bells(side: int) -> Floats:
    """[centre, place], as a view of one row."""
    bell = _WEIGHTS.take(np.abs(np.arange(1 - side, side)), mode="clip")
    return sliding_window_view(bell, side)[::-1]
