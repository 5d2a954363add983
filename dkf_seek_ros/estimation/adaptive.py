"""The default filter: a sparse information filter that adapts to both stationary and drifting gas."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints, Matrix
from dkf_seek_ros.estimation.forecast import Drift
from dkf_seek_ros.estimation.innovations import ERROR, NOISE, ROUNDS, SIGNAL, VOTE, InnovationStats
from dkf_seek_ros.estimation.local import LocalSolver, VarianceCache
from dkf_seek_ros.estimation.prior import SmoothPrior
from dkf_seek_ros.estimation.sparse import NEGLIGIBLE

FLUSH_ROUNDS = 8  # between two flushes of negligible sums
DISTANT_WEIGHT = 0.1  # of innovation statistics far from their cells
VOTE_MARGIN = 2.0  # the fleet's lead in votes, from which gas is taken to drift where nobody has voted
NEIGHBOUR_WEIGHT = 0.1  # of the adjacent cells' sums in a forecast
SHRINK_RATIO = 1.2  # of unmoved to moved information, above which the moved forecast shrinks
MIN_ERROR = 0.003  # in the prior's variance; forecasts that are both this good are a draw
MAX_EXTRA_NOISE = 10.0  # times the stated noise; the smooth prior's variance does not grow in step with it


class AdaptiveFilter:
    """Keeps two copies of the sums ȳ and Ȳ: one where they were read, and one advected with the gas.

    The first suits a lasting leak, whose plume stays in place. The second suits a cloud. Each cell takes the
    copy that has lately predicted the readings around it better. Values are in the field's unit. With
    `local`, it does not solve the whole grid exactly.
    """

    def __init__(self, prior: SmoothPrior, gamma: float, local: LocalSolver | None = None) -> None:
        self._prior, self._gamma, self._shape = prior, gamma, prior.free.shape
        # In the prior's units. No array is changed in place, so copies can share them all.
        self._units = np.array([prior.std, prior.std**2])
        self._unmoved = self._moved = np.zeros((prior.free.size, 2))
        self._stats = InnovationStats(self._shape)
        self._local, self._round = local, 0
        self._A: Matrix | None = None
        self._is_fresh = np.zeros(prior.free.size, dtype=bool)
        self._cache: VarianceCache | None = None
        self._maps: tuple[Floats, Floats] | None = None

    def step(
        self, round: int, unmoved: Floats, moved: Floats, stats: tuple[Ints, Floats], A: Matrix | None
    ) -> None:
        """Add both forms of the sums [cell, (y, Y)] and new innovation statistics; then predict by A.

        `stats` holds the statistics' cells and their values.
        """
        self._round, self._A, self._maps, self._is_fresh = round, A, None, unmoved[:, 1] > 0
        self._unmoved = self._discounted(self._unmoved, unmoved)
        self._moved = self._discounted(self._moved, moved)
        if A is not None:
            self._moved = A @ self._moved
        self._stats = self._stats.updated(self._gamma, *stats)

    @property
    def mean(self) -> Floats:
        return self._solution()[0]

    @property
    def variance(self) -> Floats:
        """The posterior variance, on the assumption of a steady field."""
        return self._solution()[1]

    def update_cache(self) -> None:
        """Update the variance cache without solving for the mean; the next local solve starts from it."""
        self._update_cache(*self._chosen()[1:])

    def variances(self) -> tuple[Floats, Floats]:
        """Return two variances of an unsteady field: of its usual level, and of its fluctuations."""
        error, signal, noise, rounds = (self._pooled(column) for column in (ERROR, SIGNAL, NOISE, ROUNDS))
        share = (error / (signal + noise + NEGLIGIBLE)).clip(0, 1)
        fluctuation = share * self.mean**2
        # To the filter, a fluctuation is noise that the readings did not state.
        extra = np.minimum(fluctuation / self._prior.std**2 * rounds / (noise + NEGLIGIBLE), MAX_EXTRA_NOISE)
        return np.minimum(self.variance * (1 + extra), self._prior.std**2), fluctuation

    def drifts(self) -> Bools:
        """Return which cells take the moved sums: the fleet's vote decides, unless nearby votes differ."""
        return self._stats.nearby(VOTE) + np.clip(self._stats.total(VOTE) - VOTE_MARGIN, -1, 1) > 0

    def innovation_stats(self, cells: Ints, enhancements: Floats, variances: Floats) -> Floats:
        """Return the innovation statistics of readings that the sums do not hold yet.

        They are a vote for drift between −1 and 1; the better forecast's squared error, less the noise; the
        squared enhancement; the noise variance; and 1. Each is weighted by how well the cells were known.
        """
        enhancements, noise = enhancements / self._prior.std, variances / self._prior.std**2
        vote = self._vote(cells, enhancements, noise)
        y, Y = (self._moved if self._stats.total(VOTE) > VOTE_MARGIN else self._unmoved)[cells].T
        weights, Y = _confidence(Y) / len(cells), Y + 1e-9
        error = (enhancements - y / Y) ** 2 - noise - 1 / Y
        signal = np.maximum(enhancements**2, (y / Y) ** 2)
        return np.array([vote, weights @ error, weights @ signal, weights @ noise, weights.sum()])

    def _vote(self, cells: Ints, enhancements: Floats, noise: Floats) -> float:
        """Return a vote from −1 to 1, positive if the moved sums predicted the readings better."""
        y, Y = self._smoothed(self._unmoved, cells)
        moved_y, moved_Y = self._smoothed(self._moved, cells)
        weights = _confidence(Y) / len(cells)
        # Where the wind has blown the moved evidence away, it predicts nothing.
        shrink = np.minimum(1, SHRINK_RATIO * (moved_Y + 1) / (Y + 1))
        forecasts = y / (Y + 1), shrink * moved_y / (moved_Y + 1)
        still, drifting = (weights @ (enhancements - forecast) ** 2 for forecast in forecasts)
        margin = weights @ (MIN_ERROR + 4 * noise) + NEGLIGIBLE
        vote = (still - drifting) / (still + drifting + margin)
        # A plume that has swung away proves nothing for moved evidence that was blown away too.
        return float(vote * (weights @ shrink**2 if vote > 0 else weights.sum()))

    def __deepcopy__(self, memo: dict[int, Any]) -> AdaptiveFilter:
        return copy.copy(self)

    def _discounted(self, held: Floats, new: Floats) -> Floats:
        sums, cells = self._gamma * held, np.flatnonzero(new[:, 1] != 0)
        sums[cells] += new[cells] * self._units
        if self._round % FLUSH_ROUNDS == 0:
            sums[np.abs(sums) < NEGLIGIBLE] = 0  # denormal numbers are slow
        return sums

    def _chosen(self) -> tuple[Floats, Floats, Bools]:
        """Return each cell's chosen ȳ and Ȳ, and which cells drift."""
        drifts = self.drifts()
        y, information = (np.where(drifts, self._moved[:, i], self._unmoved[:, i]) for i in (0, 1))
        return y, information.clip(min=0), drifts

    def _solution(self) -> tuple[Floats, Floats]:
        if self._maps is None:
            y, information, drifts = self._chosen()
            if self._local is None:
                factor = self._prior.solver.factor(information)
                mean, variance = factor.solve(y), factor.inverse_diagonal()
            else:
                mean = self._local.mean(y, information)
                variance = self._update_cache(information, drifts).variance
            self._maps = mean * self._prior.std, variance * self._prior.std**2
        return self._maps

    def _update_cache(self, information: Floats, drifts: Bools) -> VarianceCache:
        assert self._local is not None
        if self._cache is None or self._cache.round != self._round:
            drift = None if self._A is None else Drift(self._A, self._moved[:, 1].copy(), drifts)
            self._cache = self._local.update(self._cache, self._round, information, self._is_fresh, drift)
        return self._cache

    def _pooled(self, column: int) -> Floats:
        """Return a statistic for each cell: its local sum, plus a share of its sum over the grid."""
        return self._stats.nearby(column) + DISTANT_WEIGHT * self._stats.total(column)

    def _smoothed(self, sums: Floats, cells: Ints) -> Floats:
        """Return the cells' sums as [(y, Y), reading], blended with those of their eight neighbours."""
        rows, columns = (
            (index[:, None] + np.arange(-1, 2)).clip(0, side - 1)
            for index, side in zip(np.divmod(cells, self._shape[1]), self._shape, strict=True)
        )
        block = sums[rows[:, :, None] * self._shape[1] + columns[:, None, :]].sum(axis=(1, 2))
        return ((1 - NEIGHBOUR_WEIGHT) * sums[cells] + NEIGHBOUR_WEIGHT * block).T


def _confidence(information: Floats) -> Floats:
    """Return a weight that is near 1 only where the evidence far outweighs the prior."""
    return (information / (information + 1)) ** 4
