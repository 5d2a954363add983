"""Brings evidence of earlier rounds up to date: discounted by its age, and moved with the gas."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Matrix
from dkf_seek_ros.consensus.messages import Evidence

FORGOTTEN = 1e-18  # a weight below rounding
MOST_ROUNDS_MOVED = 4096  # older evidence is discounted for the rest of its age, but not moved


@dataclass(frozen=True)
class Carry:
    size: int
    gamma: float
    matrix: Callable[[int], Matrix | None]  # from a round to the next
    kept_rounds: int = 32  # readings this young are never summed up with others

    def total(self, evidence: Iterable[Evidence], round: int) -> Floats:
        """The columns y and Y of all this evidence, as it stands in `round`."""
        sums = np.zeros((self.size, 2))
        remembered = (one for one in evidence if self.gamma ** max(0, round - one.round) >= FORGOTTEN)
        # In one order on every robot, so that equal evidence gives equal sums to the last bit.
        ordered = sorted(remembered, key=lambda one: (one.round, one.origin, one.session, one.sequence))
        for one, until in zip(
            ordered, [*(following.round for following in ordered[1:]), round], strict=False
        ):
            sums[one.cells, 0] += one.y
            sums[one.cells, 1] += one.information
            if until > one.round:
                for moved in range(max(one.round, round - MOST_ROUNDS_MOVED), until):
                    if (matrix := self.matrix(moved)) is not None:
                        sums = matrix @ sums
                sums *= self.gamma ** (until - one.round)
        return sums
