"""A robot's estimate of the wind: from its own anemometer, else its neighbours', else the scenario."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.leaks.evidence import WindChannel
from dkf_seek_ros.leaks.model import MIN_WIND_SPEED

AVERAGED_SECONDS = 8.0  # about what gas needs from a nearby leak
HELD_SECONDS = 120.0  # many stations report once a minute
# Between walls, air counts as a wind if it has had this median speed for so long, and was seldom calm.
OUTDOOR_SPEED, OUTDOOR_SECONDS = 1.0, 30.0
STALE_ROUNDS = 5  # by which its own wind may be older than its neighbours'

MISSING = "was not known"
INVALID = "was NaN, implausible, or felt with no heading"
WEAK = f"was below {MIN_WIND_SPEED:g} m/s"


class WindEstimator:
    """Keeps a moving average of the wind, in m/s, over rounds of `period` seconds.

    `fallback` returns the scenario's wind for a round, or None. A draught is no wind of the whole site, so
    it counts as calm. What is measured is one if `is_draught`; None decides by its speeds.
    """

    def __init__(
        self,
        period: float,
        fallback: Callable[[int], Point | None],
        is_expected: bool,
        is_draught: bool | None = False,
    ) -> None:
        self._is_draught, self._least_speeds = is_draught, max(1, round(OUTDOOR_SECONDS / period))
        self._speeds: deque[float] = deque(maxlen=20 * self._least_speeds)  # of this robot's own, or heard
        self._fallback, self._is_expected, self.was_measured = fallback, is_expected, False
        self._window = max(1, round(AVERAGED_SECONDS / period))
        self._held_rounds = max(1, round(HELD_SECONDS / period))
        self._own: deque[tuple[int, Point]] = deque()
        self._heard: deque[tuple[int, Point]] = deque(maxlen=10_000)
        self.wind: Point | None = None  # of the last round
        self.problems: Counter[str] = Counter()  # rounds, by cause
        self.present: list[str] = []  # the causes in the last round

    @property
    def matters(self) -> bool:
        """Whether a wind is expected or was ever measured. D-UCB in a still room needs no warning."""
        return self._is_expected or self.was_measured

    def notes(self) -> list[str]:
        """Return a note for each problem with the wind, with the number of rounds that it affected."""
        counts = self.problems.items() if self.matters else ()
        return [f"the wind {cause} in {count:,} round{'s' * (count != 1)}" for cause, count in counts]

    def receive(self, pieces: Iterable[Evidence]) -> None:
        """Store the neighbours' measurements, from evidence of the `WindChannel`."""
        for piece in sorted(pieces, key=lambda piece: (piece.round, piece.origin)):
            if len(piece.keys) and not (self._heard and piece.round < self._heard[-1][0]):
                self._heard.append((piece.round, (piece.values[0], piece.values[1])))

    def update(self, round: int, measured: Point | None, is_needed: bool = True) -> Point | None:
        """Update `wind` for a round, and return the measurement if it is valid.

        A missing or weak wind counts as a problem only if it `is_needed`, which is when gas was read.
        """
        self.present = []
        self.was_measured |= measured is not None
        if measured is not None and not math.hypot(*measured) <= WindChannel.MAX_SPEED:
            self.present.append(INVALID)
            measured = None
        if measured is not None:
            self._own.append((round, measured))
        mean = self._measured(round)
        self.wind = self._fallback(round) if mean is None else (0.0, 0.0) if self._in_draught(mean) else mean
        is_indoors = self._is_draught is not False and self.wind is not None
        if is_needed and directional_wind(self.wind) is None and not is_indoors:
            self.present.append(MISSING if self.wind is None else WEAK)
        self.problems.update(self.present)
        return measured

    def _in_draught(self, mean: Point) -> bool:
        if self._is_draught is not None:
            return self._is_draught
        self._speeds.append(math.hypot(*mean))
        speeds = sorted(self._speeds)
        low, median = speeds[len(speeds) // 4], speeds[len(speeds) // 2]
        return len(self._speeds) < self._least_speeds or low < MIN_WIND_SPEED or median < OUTDOOR_SPEED

    def _measured(self, round: int) -> Point | None:
        """Return the recent mean of this robot's measurements, or of its neighbours' if its own are stale."""
        for winds in (self._own, self._heard):
            while winds and winds[0][0] < winds[-1][0] - self._window:
                winds.popleft()
        own, heard = (winds[-1][0] if winds else -math.inf for winds in (self._own, self._heard))
        newest, winds = (own, self._own) if own >= heard - STALE_ROUNDS else (heard, self._heard)
        if round - newest > self._held_rounds:
            return None
        x, y = np.mean([wind for then, wind in winds if then > newest - self._window], axis=0).tolist()
        return x, y


def directional_wind(wind: Point | None) -> Point | None:
    """Return the wind if it is strong enough to give a plume its direction, or else None."""
    return wind if wind is not None and math.hypot(*wind) >= MIN_WIND_SPEED else None
