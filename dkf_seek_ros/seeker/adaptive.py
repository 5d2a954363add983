"""The default belief, and what a robot adds to its evidence for it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.estimation.adaptive import AdaptiveFilter
from dkf_seek_ros.leaks.peaks import SIGNIFICANCE, PeakThresholds, PlumeRegion, Source, find_sources
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.concentration import ConcentrationChannel, Sums
from dkf_seek_ros.seeker.innovations import InnovationChannel
from dkf_seek_ros.seeker.leak_evidence import CONCENTRATION, FORECASTS
from dkf_seek_ros.seeker.out_of_sequence import OutOfSequenceBuffer
from dkf_seek_ros.sensing.noise import NoiseEstimator

SENDING_ROUNDS = 4  # marks are sent this seldom, since beside a full disk they need a packet of their own
MIN_ENHANCEMENT = 4.0  # standard deviations; with 3, an empty field shows a source now and then
MIN_DROP = 1.0  # swings of the field, by which a peak must be parted from a higher one


class AdaptiveBelief(Belief):
    """Feeds an `AdaptiveFilter`. Its `std` includes how much the field has been changing."""

    _filter: AdaptiveFilter
    _CHANNELS = (CONCENTRATION, FORECASTS)

    def __init__(
        self,
        filter: AdaptiveFilter,
        channel: ConcentrationChannel,
        rewinding: OutOfSequenceBuffer | None = None,
    ) -> None:
        super().__init__(filter, channel, rewinding)
        self._forecasts = InnovationChannel(channel.size, channel.gamma)

    @property
    def std(self) -> Floats:
        return np.sqrt(np.add(*self._filter.doubts()))

    def sources(self, apart: float, wind: Point | None = None) -> list[Source]:
        grid, doubts = self.channel.grid, self._filter.doubts()
        (level, swings), std = np.sqrt(doubts), np.sqrt(np.add(*doubts))
        margins = PeakThresholds(
            MIN_ENHANCEMENT * level, np.hypot(SIGNIFICANCE * level, MIN_DROP * swings), level
        )
        air = None if wind is None else PlumeRegion(wind, ~self._filter.drifts())
        return find_sources(grid, self.mean, std, self.channel.background, apart, margins, air)

    def marks(self, weighed: Table) -> Floats:
        y, information = weighed.columns.T
        return self._filter.marks(weighed.keys, y / information, 1 / information)

    def _step(self, filter: AdaptiveFilter, round: int, evidence: Sequence[Evidence], sums: Sums) -> None:
        marks = self._forecasts.total(of_channel(FORECASTS, evidence), round)
        filter.step(round, sums.unmoved, sums.moved, marks, self.channel.matrix(round))

    def _step_again(self, filter: AdaptiveFilter, round: int, evidence: Sequence[Evidence]) -> None:
        super()._step_again(filter, round, evidence)
        filter.keep_up()


class ForecastScorer:
    """Weighs down one robot's rough readings, and marks its belief's forecasts of them."""

    def __init__(self, columns: int) -> None:
        self._roughness = NoiseEstimator(columns)
        self._unsent: dict[int, Floats] = {}

    def judge(self, round: int, weighed: Table, belief: AdaptiveBelief) -> tuple[Table, Table]:
        """The readings' y and Y as they are to count, and the table of `InnovationChannel`."""
        if len(weighed.keys):
            y, information = weighed.columns.T
            trust = 1 / self._roughness.inflation(weighed.keys, y / information, 1 / information)
            if (marks := trust * belief.marks(weighed))[-1] > 0:  # else nothing was known of the place
                cell = int(weighed.keys[len(weighed.keys) // 2])
                self._unsent[cell] = self._unsent.get(cell, 0.0) + marks
            weighed = Table(weighed.keys, trust * weighed.columns)
        cells = [] if round % SENDING_ROUNDS else sorted(self._unsent)
        columns = np.reshape([self._unsent.pop(cell) for cell in cells], (-1, InnovationChannel.width + 1))
        return weighed, Table(np.array(cells, dtype=int), columns)
