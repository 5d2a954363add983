"""The paper's evidence: the sums y and Y for each cell, which fade with age and move with the gas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Matrix
from dkf_seek_ros.consensus.channels import Channel, MergeResult
from dkf_seek_ros.consensus.messages import Evidence, Kind, Table
from dkf_seek_ros.sensing.readings import Readings

FORGOTTEN = 1e-18  # a weight below rounding
MAX_ROUNDS_MOVED = 4096  # older evidence is discounted for the rest of its age, but not moved
ROUNDING = 1e-11  # of the greatest weight in a summary
MAX_VALUE = 1e6  # in prior standard deviations from the background
MAX_INFORMATION = 1e18  # times the prior's


@dataclass(frozen=True)
class Sums:
    """What a round adds to the filter. Late evidence is in it, with the weight of its age."""

    unmoved: Floats  # [cell, (y, Y)], where they were read
    moved: Floats  # with the gas
    rounds: int  # how many rounds of one robot's readings it holds, at the most

    @property
    def y(self) -> Floats:
        return self.moved[:, 0].copy()

    @property
    def information(self) -> Floats:
        """The diagonal of Y."""
        return self.moved[:, 1].copy()


@dataclass(frozen=True)
class ConcentrationChannel(Channel):
    """The channel of y and Y, with cells for keys. `background` and `prior_std` are in the field's unit.

    Robots may believe in different winds, so a summary holds its sums where they were read. These say how
    much of it is new. A second layer of keys has them as the gas has moved them, if that differs.
    """

    grid: Grid
    gamma: float
    matrix: Callable[[int], Matrix | None]  # from a round to the next
    background: float
    prior_std: float
    moves: bool = True  # False where `matrix` is always None
    width: ClassVar[int] = 1
    layers: ClassVar[int] = 2

    @property
    def size(self) -> int:
        return self.grid.size

    def weigh(self, readings: Readings, noise_variance: float) -> tuple[Table, int]:
        """y and Y, counted from the background, and how many readings were unusable."""
        cells, heights = self.grid.cells_at(readings.points), readings.values - self.background
        variances = np.where(np.asarray(readings.variances) > 0, readings.variances, noise_variance)
        # Half of what other robots accept, which leaves room for rounding and for sums.
        usable = (cells >= 0) & (np.abs(heights) <= MAX_VALUE / 2 * self.prior_std)
        least_variance = 1e6 * self.prior_std**2 / MAX_INFORMATION
        weights = np.broadcast_to(1 / np.maximum(variances, least_variance), heights.shape)[usable]
        read, slots = np.unique(cells[usable], return_inverse=True)
        columns = [np.bincount(slots, column, len(read)) for column in (heights[usable] * weights, weights)]
        return Table(read, np.column_stack(columns).astype(float)), int((~usable).sum())

    def sums(self, evidence: Sequence[Evidence], round: int) -> Sums:
        rounds: Counter[int] = Counter()
        for piece in evidence:
            rounds[piece.session] += piece.sequence if piece.kind == Kind.SUMMARY else not piece.part
        unmoved, moved = self._carried(evidence, round)
        return Sums(unmoved, moved, max([1, *rounds.values()]))

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return self._as_table(self._carried(evidence, round))

    def merge(self, held: Table, offered: Table) -> MergeResult:
        ours, theirs = self._as_layers(held), self._as_layers(offered)
        gain = theirs - ours
        more, rounding = gain[..., 1].sum(axis=1), ROUNDING * max(theirs[..., 1].max(), ours[..., 1].max())
        lacks_some = (gain[..., 1] < -rounding).any(axis=1)
        gain[gain[..., 1] <= 0] = 0
        if lacks_some[0] and gain[0].any():
            # Its robot gave up a gap, or has it from a checkpoint of format 1, whose sums were all moved.
            gain[0] *= max(0.0, more[0]) / gain[0, :, 1].sum()
        has_other_wind = lacks_some.any() or more[1] > more[0] + rounding
        if has_other_wind:
            gain[1] = gain[0]
        return MergeResult(self._as_table(ours + gain), self._as_table(gain), not has_other_wind)

    def is_plausible(self, evidence: Evidence) -> bool:
        return evidence.weights.max(initial=0) <= MAX_INFORMATION / self.prior_std**2 and bool(
            (np.abs(evidence.values) / (MAX_VALUE * self.prior_std) <= evidence.weights).all()
        )

    def _carried(self, evidence: Iterable[Evidence], round: int) -> Floats:
        """[layer, cell, (y, Y)] of all this evidence, discounted up to `round`."""
        sums = np.zeros((2, self.size, 2))
        remembered = (one for one in evidence if self.gamma ** max(0, round - one.round) >= FORGOTTEN)
        # In one order on every robot, so that equal evidence gives equal sums to the last bit.
        ordered = sorted(remembered, key=lambda one: (one.round, one.origin, one.session, one.sequence))
        layered = {(one.session, one.round, one.tag) for one in ordered if (one.keys[-1:] >= self.size).any()}
        for one, until in zip(
            ordered, [*(following.round for following in ordered[1:]), round], strict=False
        ):
            faded = self.gamma ** max(0, round - one.round) * one.table(1).columns
            if one.kind == Kind.SUMMARY and (one.session, one.round, one.tag) in layered:
                sums.reshape(-1, 2)[one.keys] += faded
            else:
                sums[:, one.keys] += faded
            for moved in range(max(one.round, round - MAX_ROUNDS_MOVED), until):
                if (matrix := self.matrix(moved)) is not None:
                    sums[1] = matrix @ sums[1]
        if not self.moves:
            sums[1] = sums[0]
        return sums

    def _as_table(self, layers: Floats) -> Table:
        is_kept = layers[..., 1] > 0
        if np.array_equal(*layers):
            is_kept[1] = False
        else:
            is_kept[1, 0] = True  # a second layer must show even when all its gas has blown away
        return Table(np.flatnonzero(is_kept), layers[is_kept])

    def _as_layers(self, table: Table) -> Floats:
        layers = table.spread(np.arange(2 * self.size)).reshape(2, -1, 2)
        if table.keys.max(initial=0) < self.size:
            layers[1] = layers[0]
        return layers
