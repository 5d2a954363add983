"""A sensor's background, learned from its own readings."""

from __future__ import annotations

from collections import deque

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints

ROUNDS = 240
PLACES, MIN_PLACES = 1000, 10
MIN_CROWD = 3
LOW_SHARE = 0.05  # the least share of its time that a sensor must spend in clean air


class BackgroundEstimator:
    """Gas only ever adds, so the background is the lowest level at which readings crowd.

    It is sought among the latest rounds, which follows drift. It is sought among the latest places too,
    so that a robot that stays on a source does not take that for clean air.
    """

    def __init__(self) -> None:
        self._rounds: deque[float] = deque(maxlen=ROUNDS)
        self._places: dict[int, float] = {}
        self.level = 0.0

    def learn(self, cells: Ints, values: Floats, noise: float) -> float:
        """From a round's readings and their standard deviation."""
        if len(values):
            self._rounds.append(_lowest_crowd(values, noise))
            for cell, value in zip(cells[-PLACES:].tolist(), values[-PLACES:].tolist(), strict=True):
                self._places.pop(cell, None)
                self._places[cell] = value
            while len(self._places) > PLACES:
                del self._places[next(iter(self._places))]
            self.level = _lowest_crowd(np.array(self._rounds), noise)
            if len(self._places) >= MIN_PLACES:
                self.level = min(self.level, _lowest_crowd(np.array(list(self._places.values())), noise))
        return self.level


def _lowest_crowd(values: Floats, noise: float) -> float:
    """With no crowd yet it is the median, so that one reading far too low makes no gas of the others."""
    ordered = np.sort(values)
    if len(ordered) < MIN_CROWD:
        return float(ordered[-1])
    crowd = max(MIN_CROWD, int(LOW_SHARE * len(ordered)))
    is_crowded = ordered[crowd - 1 :] - ordered[: len(ordered) - crowd + 1] <= 4 * noise
    level = ordered[is_crowded.argmax() + crowd // 2 if is_crowded.any() else len(ordered) // 2]
    for _ in range(4):
        low, high = ordered.searchsorted(level - 2 * noise), ordered.searchsorted(level + 2 * noise, "right")
        level = ordered[(low + high - 1) // 2]
    return float(level)
