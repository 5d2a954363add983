"""The default belief, which runs the adaptive filter."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints, Point
from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.estimation.adaptive import AdaptiveFilter
from dkf_seek_ros.leaks.peaks import SIGNIFICANCE, PeakThresholds, PlumeRegion, Source, find_sources
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.concentration import CONCENTRATION
from dkf_seek_ros.seeker.innovations import INNOVATIONS, InnovationChannel

MIN_ENHANCEMENT = 4.0  # standard deviations; with 3, an empty field shows a source now and then
MIN_PROMINENCE = 1.0  # standard deviations of the field's fluctuation, between a peak and a higher one


class AdaptiveBelief(Belief):
    """Feeds an `AdaptiveFilter`. Its `std` includes how much the field fluctuates."""

    _filter: AdaptiveFilter
    _CHANNELS = (CONCENTRATION, INNOVATIONS)

    @property
    def std(self) -> Floats:
        return np.sqrt(np.add(*self._filter.variances()))

    def sources(self, separation: float, wind: Point | None = None) -> list[Source]:
        channel, variances = self.channel, self._filter.variances()
        (level_std, fluctuation), std = np.sqrt(variances), np.sqrt(np.add(*variances))
        prominence = np.hypot(SIGNIFICANCE * level_std, MIN_PROMINENCE * fluctuation)
        thresholds = PeakThresholds(MIN_ENHANCEMENT * level_std, prominence, level_std)
        plumes = None if wind is None else PlumeRegion(wind, ~self._filter.drifts())
        return find_sources(channel.grid, self.mean, std, channel.background, separation, thresholds, plumes)

    def innovations(self, cells: Ints, enhancements: Floats, variances: Floats) -> Floats:
        """Return the innovation statistics of readings that the filter does not hold yet."""
        return self._filter.innovation_stats(cells, enhancements, variances)

    def _step(self, filter: AdaptiveFilter, round: int, evidence: Sequence[Evidence]) -> None:
        sums = self._summed(evidence, round)
        channel = InnovationChannel(self.channel.size, self.channel.gamma)
        innovations = channel.total(of_channel(INNOVATIONS, evidence), round)
        filter.step(round, sums.unmoved, sums.moved, innovations, self.channel.matrix(round))

    def _step_again(self, filter: AdaptiveFilter, round: int, evidence: Sequence[Evidence]) -> None:
        super()._step_again(filter, round, evidence)
        filter.update_cache()
