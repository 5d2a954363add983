"""How well the evidence so far foretold each round's readings. Robots share that, so that all judge alike."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dkf_seek_ros.consensus.channels import Channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.seeker.concentration import MAX_VALUE

MAX_WEIGHT = 1e12


@dataclass(frozen=True)
class InnovationChannel(Channel):
    """The channel of `AdaptiveFilter.marks`, under the cells where robots stood. It fades by `gamma`."""

    cells: int
    gamma: float
    width: ClassVar[int] = 4

    @property
    def size(self) -> int:
        return self.cells

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        # In one order on every robot, so that equal evidence gives equal sums to the last bit.
        pieces = sorted(evidence, key=lambda one: (one.round, one.origin, one.session, one.sequence))
        cells = np.unique(np.concatenate([np.zeros(0, dtype=int), *(one.keys for one in pieces)]))
        sums = np.zeros((len(cells), self.width + 1))
        for one in pieces:
            weight = self.gamma ** max(0, round - one.round)
            sums[np.searchsorted(cells, one.keys)] += weight * one.table(self.width).columns
        return Table(cells, sums).where(sums[:, -1] > 0)

    def is_plausible(self, evidence: Evidence) -> bool:
        columns = evidence.table(self.width).columns
        weights = columns[:, -1:]
        # The weight says how well single cells were known, so it does not bound the vote.
        limits = np.array([MAX_WEIGHT, *[MAX_WEIGHT * MAX_VALUE**2] * 3])
        return bool(weights.max(initial=0) < MAX_WEIGHT and (np.abs(columns[:, :-1]) <= limits).all())
