"""A channel of sums by cell that fade, and do not move."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.consensus.channels import Channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.seeker.concentration import in_order


@dataclass(frozen=True)
class FadingChannel(Channel):
    """Keeps the share `gamma` of its weight from round to round."""

    cells: int
    gamma: float

    @property
    def size(self) -> int:
        return self.cells

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        pieces = in_order(evidence)
        cells = np.unique(np.concatenate([np.zeros(0, dtype=int), *(piece.keys for piece in pieces)]))
        sums = np.zeros((len(cells), self.width + 1))
        for piece in pieces:
            weight = self.gamma ** max(0, round - piece.round)
            sums[np.searchsorted(cells, piece.keys)] += weight * piece.table(self.width).columns
        return Table(cells, sums).where(sums[:, -1] > 0)
