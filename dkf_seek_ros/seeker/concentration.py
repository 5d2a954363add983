"""The paper's evidence: the sums y and Y for each cell, which fade with age and move with the gas."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import ClassVar

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Matrix
from dkf_seek_ros.consensus.channels import Channel, MergeResult
from dkf_seek_ros.consensus.messages import Evidence, Kind, Table
from dkf_seek_ros.sensing.readings import Readings

CONCENTRATION = 0  # the channel
MIN_DISCOUNT = 1e-18  # older evidence weighs less than rounding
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
        """Return y and Y of these enhancements, and how many readings lay outside the area or were huge."""
        cells, enhancements = self.grid.cells_at(readings.points), readings.values
        variances = np.where(readings.variances > 0, readings.variances, noise_variance)
        # Half of what other robots accept, which leaves room for rounding and for sums.
        usable = (cells >= 0) & (np.abs(enhancements) <= MAX_VALUE / 2 * self.prior_std)
        least_variance = 1e6 * self.prior_std**2 / MAX_INFORMATION
        weights = 1 / np.maximum(variances[usable], least_variance)
        read, slots = np.unique(cells[usable], return_inverse=True)
        columns = [
            np.bincount(slots, column, len(read)) for column in (enhancements[usable] * weights, weights)
        ]
        return Table(read, np.column_stack(columns).astype(float)), int((~usable).sum())

    def sums(self, evidence: Sequence[Evidence], round: int) -> Sums:
        """Return what this evidence adds to the filter in `round`."""
        rounds: Counter[int] = Counter()
        for piece in evidence:
            rounds[piece.session] += piece.sequence if piece.kind == Kind.SUMMARY else not piece.part
        unmoved, moved = self._propagate(evidence, round)
        return Sums(unmoved, moved, max([1, *rounds.values()]))

    def information(self, evidence: Sequence[Evidence], round: int) -> float:
        """Return the sum of Y over all cells, discounted up to `round`."""
        return math.fsum(
            self._discount(piece, round) * piece.table(1).columns[piece.keys < self.size, 1].sum()
            for piece in evidence
        )

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return self._as_table(self._propagate(evidence, round))

    def merge(self, held: Table, offered: Table) -> MergeResult:
        ours, theirs = self._as_layers(held), self._as_layers(offered)
        gain = theirs - ours
        more, rounding = gain[..., 1].sum(axis=1), ROUNDING * max(theirs[..., 1].max(), ours[..., 1].max())
        is_lacking = (gain[..., 1] < -rounding).any(axis=1)
        gain[gain[..., 1] <= 0] = 0
        if is_lacking[0] and gain[0].any():
            # Its robot skipped lost pieces, or has a checkpoint of format 1, whose sums were all moved.
            gain[0] *= max(0.0, more[0]) / gain[0, :, 1].sum()
        has_other_wind = is_lacking.any() or more[1] > more[0] + rounding
        if has_other_wind:
            gain[1] = gain[0]
        return MergeResult(self._as_table(ours + gain), self._as_table(gain), not has_other_wind)

    def is_plausible(self, evidence: Evidence) -> bool:
        return evidence.weights.max(initial=0) <= MAX_INFORMATION / self.prior_std**2 and bool(
            (np.abs(evidence.values) / (MAX_VALUE * self.prior_std) <= evidence.weights).all()
        )

    def _propagate(self, evidence: Iterable[Evidence], round: int) -> Floats:
        """Sum the evidence as [layer, cell, (y, Y)], discounted up to `round`. Layer 1 is advected."""
        sums = np.zeros((2, self.size, 2))
        ordered = in_order(piece for piece in evidence if self._discount(piece, round) >= MIN_DISCOUNT)
        version = attrgetter("session", "round", "tag")
        layered = {version(piece) for piece in ordered if (piece.keys[-1:] >= self.size).any()}
        ends = [*(following.round for following in ordered[1:]), round]
        for piece, until in zip(ordered, ends, strict=False):
            faded = self._discount(piece, round) * piece.table(1).columns
            if piece.kind == Kind.SUMMARY and version(piece) in layered:
                sums.reshape(-1, 2)[piece.keys] += faded
            else:
                sums[:, piece.keys] += faded
            for moved in range(max(piece.round, round - MAX_ROUNDS_MOVED), until):
                if (matrix := self.matrix(moved)) is not None:
                    sums[1] = matrix @ sums[1]
        if not self.moves:
            sums[1] = sums[0]
        return sums

    def _discount(self, piece: Evidence, round: int) -> float:
        return self.gamma ** max(0, round - piece.round)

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


def in_order(evidence: Iterable[Evidence]) -> list[Evidence]:
    """Sort pieces alike on every robot, so that equal evidence gives equal sums to the last bit."""
    return sorted(evidence, key=attrgetter("round", "origin", "session", "sequence"))
