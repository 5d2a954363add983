"""The wind that one robot goes by: its own anemometer's, its neighbours', or the scenario's."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.leaks.evidence import WindChannel

AVERAGED_SECONDS = 8.0  # about what gas needs from a nearby leak
HELD_SECONDS = 120.0  # many stations report once a minute
STALE_ROUNDS = 5  # by which its own wind may be older than its neighbours'
WEAKEST = 0.5  # m/s; below this a plume has no direction

MISSING, INVALID, WEAK = (
    "was not known",
    "was NaN, implausible, or felt with no heading",
    f"was below {WEAKEST:g} m/s",
)


class WindEstimator:
    """Averages the wind, in m/s. `told` gives the scenario's for a round of `period` seconds, or None."""

    def __init__(self, period: float, told: Callable[[int], Point | None], is_expected: bool) -> None:
        self._told, self._is_expected, self._was_measured = told, is_expected, False
        self._rounds = max(1, round(AVERAGED_SECONDS / period))
        self._held = max(1, round(HELD_SECONDS / period))
        self._own: deque[tuple[int, Point]] = deque()
        self._heard: deque[tuple[int, Point]] = deque(maxlen=10_000)
        self.wind: Point | None = None  # of the last round
        self.problems: Counter[str] = Counter()  # rounds, by cause
        self.present: list[str] = []  # the causes in the last round

    @property
    def matters(self) -> bool:
        """Whether anybody expects a wind. D-UCB in a still room needs no word about it."""
        return self._is_expected or self._was_measured

    def notes(self) -> list[str]:
        counts = self.problems.items() if self.matters else ()
        return [f"the wind {cause} in {count:,} round{'s' * (count != 1)}" for cause, count in counts]

    def hear(self, pieces: Iterable[Evidence]) -> None:
        """Of the channel `WindChannel`."""
        for piece in sorted(pieces, key=lambda one: (one.round, one.origin)):
            if len(piece.keys) and not (self._heard and piece.round < self._heard[-1][0]):
                self._heard.append((piece.round, (piece.values[0], piece.values[1])))

    def take(self, round: int, measured: Point | None, is_needed: bool = True) -> Point | None:
        """Begin a round, in which gas was read if `is_needed`. Returns the measurement, if it can be used."""
        self.present = []
        self._was_measured |= measured is not None
        if measured is not None and not math.hypot(*measured) <= WindChannel.FASTEST:
            self.present.append(INVALID)
            measured = None
        if measured is not None:
            self._own.append((round, measured))
        self.wind = self._measured(round) or self._told(round)
        if is_needed and carrying(self.wind) is None:
            self.present.append(MISSING if self.wind is None else WEAK)
        self.problems.update(self.present)
        return measured

    def _measured(self, round: int) -> Point | None:
        for winds in (self._own, self._heard):
            while winds and winds[0][0] < winds[-1][0] - self._rounds:
                winds.popleft()
        own, heard = (winds[-1][0] if winds else -math.inf for winds in (self._own, self._heard))
        newest, winds = (own, self._own) if own >= heard - STALE_ROUNDS else (heard, self._heard)
        if round - newest > self._held:
            return None
        x, y = np.mean([wind for then, wind in winds if then > newest - self._rounds], axis=0).tolist()
        return x, y


def carrying(wind: Point | None) -> Point | None:
    """The wind, if it is strong enough to give a plume its direction."""
    return wind if wind is not None and math.hypot(*wind) >= WEAKEST else None
