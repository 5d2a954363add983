"""A sensor's background, learned from its own readings."""

from __future__ import annotations

from collections import deque

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints

WINDOW_ROUNDS = 240
WINDOW_CELLS, MIN_CELLS = 1000, 10
MIN_MODE_READINGS = 3
MIN_CLEAN_SHARE = 0.05  # the least share of its time that a sensor must spend in clean air


class BackgroundEstimator:
    """Takes the lowest mode of the readings for the background, since gas only ever adds.

    It is sought among the latest rounds, which follows drift. It is sought among the latest cells too,
    so that a robot that stays on a source does not take that for clean air.
    """

    def __init__(self) -> None:
        self._rounds: deque[float] = deque(maxlen=WINDOW_ROUNDS)
        self._cells: dict[int, float] = {}
        self.level = 0.0

    def learn(self, cells: Ints, values: Floats, noise: float) -> float:
        """Take in a round's readings, whose standard deviation is `noise`, and return the background."""
        if len(values):
            self._rounds.append(_lowest_mode(values, noise))
            for cell, value in zip(
                cells[-WINDOW_CELLS:].tolist(), values[-WINDOW_CELLS:].tolist(), strict=True
            ):
                self._cells.pop(cell, None)
                self._cells[cell] = value
            while len(self._cells) > WINDOW_CELLS:
                del self._cells[next(iter(self._cells))]
            self.level = _lowest_mode(np.array(self._rounds), noise)
            if len(self._cells) >= MIN_CELLS:
                self.level = min(self.level, _lowest_mode(np.array(list(self._cells.values())), noise))
        return self.level


def _lowest_mode(values: Floats, noise: float) -> float:
    """Return the lowest dense cluster's median. With none, return that of all, to resist a low outlier."""
    ordered = np.sort(values)
    if len(ordered) < MIN_MODE_READINGS:
        return float(ordered[-1])
    count = max(MIN_MODE_READINGS, int(MIN_CLEAN_SHARE * len(ordered)))
    is_dense = ordered[count - 1 :] - ordered[: len(ordered) - count + 1] <= 4 * noise
    level = ordered[is_dense.argmax() + count // 2 if is_dense.any() else len(ordered) // 2]
    for _ in range(4):
        low, high = ordered.searchsorted(level - 2 * noise), ordered.searchsorted(level + 2 * noise, "right")
        level = ordered[(low + high - 1) // 2]
    return float(level)
