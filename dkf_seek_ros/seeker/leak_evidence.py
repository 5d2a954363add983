"""What a robot has gathered about leaks."""

from __future__ import annotations

from collections.abc import Sequence

from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.leaks.estimator import Candidate, LeakEstimator
from dkf_seek_ros.leaks.evidence import BinnedChannel, Contrasts, Samples
from dkf_seek_ros.leaks.findings import Findings

# The channels, as checkpoints store them.
CONCENTRATION, SAMPLES, CONTRASTS, WINDS, FORECASTS, NOTICES = range(6)
MAX_UNSUMMED = 2000  # tables


class LeakEvidence:
    """The fleet's lasting evidence as one robot has gathered it, and the leaks that follow from it."""

    def __init__(self, cells: int, finder: LeakEstimator) -> None:
        self.channels = BinnedChannel(Samples, cells), BinnedChannel(Contrasts, cells)
        self._finder, self._round = finder, 0
        self._tables: tuple[list[tuple[int, Table]], ...] = ([], [])

    def clear(self) -> None:
        self._tables = ([], [])

    def add(self, round: int, gathered: Sequence[Evidence]) -> None:
        self._round = round
        for number, channel, tables in zip((SAMPLES, CONTRASTS), self.channels, self._tables, strict=True):
            pieces = sorted(of_channel(number, gathered), key=lambda one: (one.origin, one.sequence))
            tables += [(piece.round, piece.table(channel.width)) for piece in pieces]
        if max(map(len, self._tables)) > MAX_UNSUMMED:
            self.rows()

    def rows(self) -> tuple[Samples, Contrasts]:
        rows = []
        for channel, tables in zip(self.channels, self._tables, strict=True):
            tables[:] = [(self._round, channel.merged(tables, self._round))]
            rows.append(channel.rows(tables[0][1], self._round))
        return rows[0], rows[1]

    def leads(self) -> tuple[Samples, list[Candidate]]:
        samples, contrasts = self.rows()
        return samples, self._finder.leads(samples, contrasts)

    def findings(self) -> Findings:
        return self._finder.findings(*self.rows())
