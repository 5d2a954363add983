"""The evidence that the Kalman filter takes: the sums y and Y, and the adaptive filter's innovations."""

from __future__ import annotations

import numpy as np

from dkf_seek_ros.common.arrays import Floats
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
        if len(sums.keys):
            y, information = sums.columns.T
            readings = sums.keys, y / information, 1 / information
            weight = 1 / self._noise.inflation(*readings)
            if (stats := weight * belief.innovations(*readings))[-1] > 0:  # else the cells were unknown
                cell = int(sums.keys[len(sums.keys) // 2])
                self._unsent[cell] = self._unsent.get(cell, 0.0) + stats
            sums = Table(sums.keys, weight * sums.columns)
        cells = [] if observation.round % INNOVATION_ROUNDS else sorted(self._unsent)
        columns = np.reshape([self._unsent.pop(cell) for cell in cells], (-1, InnovationChannel.width + 1))
        return {CONCENTRATION: sums, INNOVATIONS: Table(np.array(cells, dtype=int), columns)}
