"""The channel of innovation statistics: how well the filter predicted each round's readings."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.seeker.concentration import MAX_VALUE
from dkf_seek_ros.seeker.fading_channel import FadingChannel

INNOVATIONS = 4  # the channel
MAX_WEIGHT = 1e12


class InnovationChannel(FadingChannel):
    """Sums the statistics by the cell where a robot stood, so that all robots adapt alike. They fade."""

    width: ClassVar[int] = 4

    def is_plausible(self, evidence: Evidence) -> bool:
        columns = evidence.table(self.width).columns
        weights = columns[:, -1:]
        # The weight is of single cells, so it does not bound the drift vote in column 0.
        limits = np.array([MAX_WEIGHT, *[MAX_WEIGHT * MAX_VALUE**2] * 3])
        return bool(weights.max(initial=0) < MAX_WEIGHT and (np.abs(columns[:, :-1]) <= limits).all())
