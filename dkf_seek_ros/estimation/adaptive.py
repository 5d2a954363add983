"""The default filter: the sparse one, for gas that stays in place and gas that drifts alike."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints, Matrix
from dkf_seek_ros.estimation.forecast import Drift
from dkf_seek_ros.estimation.innovations import ERROR, HEIGHT, NOISE, ROUNDS, VOTE, InnovationStats
from dkf_seek_ros.estimation.local import LocalSolver, VarianceCache
from dkf_seek_ros.estimation.prior import SmoothPrior
from dkf_seek_ros.estimation.sparse import NEGLIGIBLE

FLUSHING_ROUNDS = 8
ELSEWHERE = 0.1  # what marks count for far from their cells
MAJORITY = 2.0  # the fleet's lead in votes, from which gas is taken to drift where nobody has voted
NEIGHBOUR = 0.1  # the weight of the next cells' sums in a forecast
KEPT = 1.2  # a forecast shrinks once the unmoved sums hold this many times the information of the moved
MIN_ERROR = 0.003  # in the prior's variance; forecasts that are both this good are a draw
MAX_UNSTATED = 10.0  # times the stated noise; the variance of the smooth prior does not grow in step with it


class AdaptiveFilter:
    """Keeps ȳ and Ȳ twice: where they were read, and moved with the gas.

    The first suits a lasting leak, whose plume stays in place. The second suits a cloud. Each cell takes the
    one that has lately foretold the readings around it better. All is in the field's unit.
    With `local`, it does not solve the whole grid exactly.
    """

    def __init__(self, prior: SmoothPrior, gamma: float, local: LocalSolver | None = None) -> None:
        self._prior, self._gamma, self._shape = prior, gamma, prior.free.shape
        # In the prior's units. No array is changed in place, so copies can share them all.
        self._units = np.array([prior.std, prior.std**2])
        self._unmoved = self._moved = np.zeros((prior.free.size, 2))
        self._marks = InnovationStats(self._shape)
        self._local, self._round = local, 0
        self._A: Matrix | None = None
        self._is_fresh = np.zeros(prior.free.size, dtype=bool)
        self._outlook: VarianceCache | None = None
        self._maps: tuple[Floats, Floats] | None = None

    def step(
        self, round: int, unmoved: Floats, moved: Floats, marks: tuple[Ints, Floats], A: Matrix | None
    ) -> None:
        """Take in [cell, (y, Y)] in both forms, and new marks with their cells; then move on by A."""
        self._round, self._A, self._maps, self._is_fresh = round, A, None, unmoved[:, 1] > 0
        self._unmoved, self._moved = self._faded(self._unmoved, unmoved), self._faded(self._moved, moved)
        if A is not None:
            self._moved = A @ self._moved
        self._marks = self._marks.after(self._gamma, *marks)

    @property
    def mean(self) -> Floats:
        return self._solution()[0]

    @property
    def variance(self) -> Floats:
        """Of a field that holds still."""
        return self._solution()[1]

    def keep_up(self) -> None:
        """In the place of a solve: what the next round's local one goes on from."""
        self._look_out(*self._chosen()[1:])

    def doubts(self) -> tuple[Floats, Floats]:
        """The variances of a field that does not hold still: of its usual level, and of its swings."""
        errors, heights, noises, rounds = (self._pooled(column) for column in (ERROR, HEIGHT, NOISE, ROUNDS))
        share = (errors / (heights + noises + NEGLIGIBLE)).clip(0, 1)
        swings = share * self.mean**2
        # To the filter, a swing is noise that the readings did not state.
        unstated = np.minimum(swings / self._prior.std**2 * rounds / (noises + NEGLIGIBLE), MAX_UNSTATED)
        return np.minimum(self.variance * (1 + unstated), self._prior.std**2), swings

    def drifts(self) -> Bools:
        """The cells that take the moved sums. The fleet's lead settles it, unless the votes nearby differ."""
        return self._marks.nearby(VOTE) + np.clip(self._marks.total(VOTE) - MAJORITY, -1, 1) > 0

    def marks(self, cells: Ints, heights: Floats, variances: Floats) -> Floats:
        """How well the sums foretold these readings, which they do not hold yet.

        The marks are a vote for drift between −1 and 1; the better forecast's squared error, less the noise;
        the squared height; the noise; and 1. Each counts only as far as the place was known.
        """
        heights, noise = heights / self._prior.std, variances / self._prior.std**2
        vote = self._vote(cells, heights, noise)
        y, known = (self._moved if self._marks.total(VOTE) > MAJORITY else self._unmoved)[cells].T
        weights, known = _sureness(known) / len(cells), known + 1e-9
        error = (heights - y / known) ** 2 - noise - 1 / known
        height = np.maximum(heights**2, (y / known) ** 2)
        return np.array([vote, weights @ error, weights @ height, weights @ noise, weights.sum()])

    def _vote(self, cells: Ints, heights: Floats, noise: Floats) -> float:
        (y, known), (moved_y, moved_known) = (
            self._around(one, cells) for one in (self._unmoved, self._moved)
        )
        weights = _sureness(known) / len(cells)
        # Where the wind has blown the moved evidence away, it foretells nothing.
        kept = np.minimum(1, KEPT * (moved_known + 1) / (known + 1))
        forecasts = y / (known + 1), kept * moved_y / (moved_known + 1)
        still, drifting = (weights @ (heights - forecast) ** 2 for forecast in forecasts)
        doubt = weights @ (MIN_ERROR + 4 * noise) + NEGLIGIBLE
        vote = (still - drifting) / (still + drifting + doubt)
        # A plume that has swung away proves nothing for moved evidence that was blown away too.
        return float(vote * (weights @ kept**2 if vote > 0 else weights.sum()))

    def __deepcopy__(self, memo: dict[int, Any]) -> AdaptiveFilter:
        return copy.copy(self)

    def _faded(self, held: Floats, new: Floats) -> Floats:
        sums, cells = self._gamma * held, np.flatnonzero(new[:, 1] != 0)
        sums[cells] += new[cells] * self._units
        if self._round % FLUSHING_ROUNDS == 0:
            sums[np.abs(sums) < NEGLIGIBLE] = 0  # denormal numbers are slow
        return sums

    def _chosen(self) -> tuple[Floats, Floats, Bools]:
        """ȳ and Ȳ, and the cells that drift."""
        drifts = self.drifts()
        y, information = (np.where(drifts, self._moved[:, one], self._unmoved[:, one]) for one in (0, 1))
        return y, information.clip(min=0), drifts

    def _solution(self) -> tuple[Floats, Floats]:
        if self._maps is None:
            y, information, drifts = self._chosen()
            if self._local is None:
                factor = self._prior.solver.factor(information)
                mean, variance = factor.solve(y), factor.inverse_diagonal()
            else:
                mean = self._local.mean(y, information)
                variance = self._look_out(information, drifts).variance
            self._maps = mean * self._prior.std, variance * self._prior.std**2
        return self._maps

    def _look_out(self, information: Floats, drifts: Bools) -> VarianceCache:
        assert self._local is not None
        if self._outlook is None or self._outlook.round != self._round:
            drift = None if self._A is None else Drift(self._A, self._moved[:, 1].copy(), drifts)
            self._outlook = self._local.outlook(
                self._outlook, self._round, information, self._is_fresh, drift
            )
        return self._outlook

    def _pooled(self, column: int) -> Floats:
        return self._marks.nearby(column) + ELSEWHERE * self._marks.total(column)

    def _around(self, sums: Floats, cells: Ints) -> Floats:
        """[(y, Y), reading], with a little of the eight next cells'."""
        rows, columns = (
            (place[:, None] + np.arange(-1, 2)).clip(0, side - 1)
            for place, side in zip(np.divmod(cells, self._shape[1]), self._shape, strict=True)
        )
        block = sums[rows[:, :, None] * self._shape[1] + columns[:, None, :]].sum(axis=(1, 2))
        return ((1 - NEIGHBOUR) * sums[cells] + NEIGHBOUR * block).T


def _sureness(information: Floats) -> Floats:
    """Near 1 only where the evidence far outweighs the prior."""
    return (information / (information + 1)) ** 4
