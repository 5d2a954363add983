"""The paper's evidence: the sums y and Y for each cell, which fade with age and move with the gas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Matrix
from dkf_seek_ros.consensus.messages import Evidence, Kind, Table
from dkf_seek_ros.sensing.readings import Readings

FORGOTTEN = 1e-18  # a weight below rounding
MOST_ROUNDS_MOVED = 4096  # older evidence is discounted for the rest of its age, but not moved
MOST_VALUE = 1e6  # in prior standard deviations from the background
MOST_INFORMATION = 1e18  # times the prior's


@dataclass(frozen=True)
class Sums:
    """What a round adds to the filter. Late evidence is in it, with the weight of its age."""

    y: Floats
    information: Floats  # the diagonal of Y
    rounds: int  # how many rounds of one robot's readings it holds, at the most


@dataclass(frozen=True)
class Concentration:
    """The channel of y and Y, with cells for keys. `background` and `prior_std` are in the field's unit."""

    grid: Grid
    gamma: float
    matrix: Callable[[int], Matrix | None]  # from a round to the next
    background: float
    prior_std: float
    width: ClassVar[int] = 1

    @property
    def size(self) -> int:
        return self.grid.size

    def weigh(self, readings: Readings, noise_variance: float) -> tuple[Table, int]:
        """y and Y, counted from the background, and how many readings were unusable."""
        cells, heights = self.grid.cells_at(readings.points), readings.values - self.background
        variances = np.where(np.asarray(readings.variances) > 0, readings.variances, noise_variance)
        # Half of what other robots accept, which leaves room for rounding and for sums.
        usable = (cells >= 0) & (np.abs(heights) <= MOST_VALUE / 2 * self.prior_std)
        least_variance = 1e6 * self.prior_std**2 / MOST_INFORMATION
        weights = np.broadcast_to(1 / np.maximum(variances, least_variance), heights.shape)[usable]
        read, slots = np.unique(cells[usable], return_inverse=True)
        columns = [np.bincount(slots, column, len(read)) for column in (heights[usable] * weights, weights)]
        return Table(read, np.column_stack(columns).astype(float)), int((~usable).sum())

    def sums(self, evidence: Sequence[Evidence], round: int) -> Sums:
        rounds: Counter[int] = Counter()
        for piece in evidence:
            rounds[piece.session] += piece.sequence if piece.kind == Kind.SUMMARY else not piece.part
        y, information = self._carried(evidence, round).T.copy()
        return Sums(y, information, max([1, *rounds.values()]))

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        sums = self._carried(evidence, round)
        return Table(np.arange(self.size), sums).where(sums[:, 1] > 0)

    def is_plausible(self, evidence: Evidence) -> bool:
        return evidence.weights.max(initial=0) <= MOST_INFORMATION / self.prior_std**2 and bool(
            (np.abs(evidence.values) / (MOST_VALUE * self.prior_std) <= evidence.weights).all()
        )

    def _carried(self, evidence: Iterable[Evidence], round: int) -> Floats:
        """The columns y and Y of all this evidence, discounted and moved up to `round`."""
        sums = np.zeros((self.size, 2))
        remembered = (one for one in evidence if self.gamma ** max(0, round - one.round) >= FORGOTTEN)
        # In one order on every robot, so that equal evidence gives equal sums to the last bit.
        ordered = sorted(remembered, key=lambda one: (one.round, one.origin, one.session, one.sequence))
        for one, until in zip(
            ordered, [*(following.round for following in ordered[1:]), round], strict=False
        ):
            sums[one.keys, 0] += one.values
            sums[one.keys, 1] += one.weights
            if until > one.round:
                for moved in range(max(one.round, round - MOST_ROUNDS_MOVED), until):
                    if (matrix := self.matrix(moved)) is not None:
                        sums = matrix @ sums
                sums *= self.gamma ** (until - one.round)
        return sums
