"""Brings evidence of earlier rounds up to date: discounted by its age, and moved with the gas."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.arrays import Floats, Matrix
from dkf_seek_ros.consensus.messages import Evidence

FORGOTTEN = 1e-18  # a weight below rounding
MOST_ROUNDS_MOVED = 4096  # over one gap; the rest of a longer gap only discounts


@dataclass(frozen=True)
class Carry:
    size: int
    gamma: float
    matrix: Callable[[int], Matrix | None]  # from a round to the next
    kept_rounds: int = 32  # readings this young are never summed up with others

    def total(self, evidence: Iterable[Evidence], round: int) -> Floats:
        """The columns y and Y of all this evidence, as it stands in `round`."""
        sums = np.zeros((self.size, 2))
        reached = None
        # In one order on every robot, so that equal evidence gives equal sums to the last bit.
        for one in sorted(evidence, key=lambda one: (one.round, one.origin, one.session, one.sequence)):
            sums = self._advance(sums, one.round if reached is None else reached, one.round)
            reached = one.round
            sums[one.cells, 0] += one.y
            sums[one.cells, 1] += one.information
        return sums if reached is None else self._advance(sums, reached, round)

    def _advance(self, sums: Floats, since: int, until: int) -> Floats:
        if until <= since:
            return sums
        weight = self.gamma ** (until - since)
        if weight < FORGOTTEN or not sums.any():
            return np.zeros_like(sums)
        for round in range(max(since, until - MOST_ROUNDS_MOVED), until):
            if (matrix := self.matrix(round)) is not None:
                sums = matrix @ sums
        return weight * sums
