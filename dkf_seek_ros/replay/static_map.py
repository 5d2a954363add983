"""The concentration map of a whole survey, in which the first minute counts as much as the last."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.estimation.mapper import StaticMapper
from dkf_seek_ros.leaks.peaks import SIGNIFICANCE, PeakThresholds, PlumeRegion, Source, find_sources
from dkf_seek_ros.seeker.adaptive import MIN_ENHANCEMENT
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.concentration import CONCENTRATION, ConcentrationChannel

RELATIVE_ERROR = 0.05  # of its enhancement, by which a cell's mean may be off, however often it is read


class StaticMap(Belief):
    """A belief whose evidence neither fades nor moves. A cell whose readings scatter counts for less."""

    def __init__(self, mapper: StaticMapper, channel: ConcentrationChannel) -> None:
        super().__init__(None, channel)
        self._mapper = mapper
        self._sums = np.zeros((channel.size, 4))  # y, Y, the weighted squares, and the rounds

    def _absorb(self, last: int, new: Sequence[Evidence]) -> None:
        for piece in of_channel(CONCENTRATION, new):
            y, information = piece.values, piece.weights
            self._sums[piece.keys] += np.column_stack([y, information, y**2 / information, np.ones(len(y))])

    def _solve(self) -> tuple[Floats, Floats]:
        is_read = self._sums[:, 1] > 0
        y, information, squares, rounds = self._sums[is_read].T
        mean, weights = y / information, np.zeros((2, self.channel.size))
        scatter = (squares / information - mean**2).clip(min=0) / np.maximum(rounds - 1, 1)
        weights[:, is_read] = [mean, np.ones(len(mean))] / (
            np.maximum(1 / information, scatter) + (RELATIVE_ERROR * mean) ** 2
        )
        return self._mapper.maps(*weights)

    def sources(self, separation: float, wind: Point | None = None) -> list[Source]:
        channel, std = self.channel, self.std
        thresholds = PeakThresholds(MIN_ENHANCEMENT * std, SIGNIFICANCE * std, std)
        plumes = None if wind is None else PlumeRegion(wind, np.ones(channel.size, dtype=bool))
        return find_sources(channel.grid, self.mean, std, channel.background, separation, thresholds, plumes)
