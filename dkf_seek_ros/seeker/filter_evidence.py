"""The evidence that the Kalman filter takes: the sums y and Y, and the adaptive filter's innovations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.seeker.adaptive import AdaptiveBelief
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.concentration import CONCENTRATION, ConcentrationChannel
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.innovations import INNOVATIONS, InnovationChannel
from dkf_seek_ros.seeker.sensor_pipeline import Observation
from dkf_seek_ros.sensing.noise import NoiseEstimator

INNOVATION_ROUNDS = 4  # between two sendings, since beside a full disk they need a packet of their own


class FilterEvidence(EvidenceHandler):
    """Shares y and Y. For the adaptive filter, it down-weights noisy readings and scores the forecasts."""

    def __init__(self, channel: ConcentrationChannel) -> None:
        self.channels = {CONCENTRATION: channel, INNOVATIONS: InnovationChannel(channel.size, channel.gamma)}
        self._noise = NoiseEstimator(channel.grid.shape[1])
        self._unsent: dict[int, Floats] = {}  # innovation statistics, by the cell where the robot stood

    def encode(self, observation: Observation, belief: Belief) -> dict[int, Table]:
        sums = observation.sums
        if not isinstance(belief, AdaptiveBelief):
            return {CONCENTRATION: sums}
        weight = self._weight(sums)
        if len(sums.keys) and (stats := weight * belief.innovations(*_means(sums)))[-1] > 0:
            cell = int(sums.keys[len(sums.keys) // 2])
            self._unsent[cell] = self._unsent.get(cell, 0.0) + stats
        cells = [] if observation.round % INNOVATION_ROUNDS else sorted(self._unsent)
        columns = np.reshape([self._unsent.pop(cell) for cell in cells], (-1, InnovationChannel.width + 1))
        weighted = Table(sums.keys, weight * sums.columns)
        return {CONCENTRATION: weighted, INNOVATIONS: Table(np.array(cells, dtype=int), columns)}

    def restate(self, observations: Sequence[Observation], belief: Belief) -> list[Mapping[int, Table]]:
        """Return y and Y alone, since the forecasts of those rounds are gone."""
        self._unsent.clear()
        adapts, tables = isinstance(belief, AdaptiveBelief), (past.sums for past in observations)
        return [
            {CONCENTRATION: Table(sums.keys, self._weight(sums) * sums.columns) if adapts else sums}
            for sums in tables
        ]

    def _weight(self, sums: Table) -> float:
        return 1 / self._noise.inflation(*_means(sums))


def _means(sums: Table) -> tuple[Ints, Floats, Floats]:
    """Return the cells, with the mean and the variance of each."""
    y, information = sums.columns.T
    return sums.keys, y / information, 1 / information
