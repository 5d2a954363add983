"""Whether the base is getting anywhere. It goes by the poses alone, so it serves any base."""

from __future__ import annotations

import math
from collections import deque

from dkf_seek_ros.common.arrays import Point

RADIUS = 0.5  # metres, as in Nav2's progress checker; less for a slow robot
STIRRING = 0.2  # of the radius
MIN_ROUNDS = 3
WAITING = 0.4  # of the patience, after which a base that stands may have lost its goal
MAX_TURNS = 4  # after which going to and fro is no excuse
SMOOTHED = 0.3  # of the patience, over which noisy poses are averaged
JITTERS = 5.0  # standard deviations of such an average, by which a robot that stands may seem to move


class PoseSmoother:
    """How far the poses scatter, and their mean over up to `rounds` rounds if they do."""

    def __init__(self, rounds: int) -> None:
        self._places: deque[complex] = deque(maxlen=max(3, rounds))
        self._kinks: deque[float] = deque(maxlen=40)
        self.metres = 0.0  # by which the mean may seem to move

    def mean(self, position: Point, negligible: float) -> Point:
        places = self._places
        places.append(complex(*position))
        if len(places) > 2:
            self._kinks.append(abs(places[-1] - 2 * places[-2] + places[-3]))
        # A quarter of the kinks of pure noise lie below 1.86 of its standard deviations. Driving adds more.
        std = sorted(self._kinks)[len(self._kinks) // 4] / 1.86 if len(self._kinks) >= 8 else 0.0
        if JITTERS * std <= negligible:
            self.metres = 0.0
            return position
        mean, self.metres = sum(places) / len(places), JITTERS * std / math.sqrt(len(places))
        return mean.real, mean.imag


class ProgressChecker:
    """A base must move by a radius within `patience` seconds. A round lasts `period`, and `speed` is m/s."""

    def __init__(self, patience: float, period: float, speed: float) -> None:
        self._rounds = max(MIN_ROUNDS, patience / period)
        self._radius, self._stride = min(RADIUS, speed * patience / 4), speed * period
        self._jitter = PoseSmoother(round(SMOOTHED * self._rounds))
        self._anchor: Point | None = None
        self._rest = (math.inf, math.inf)  # where it has been idle
        self._heading = (0.0, 0.0)
        self._stalled = self._idle = self._turns = 0
        self._has_stirred = False
        self.has_set_off = False  # ever
        self.moves = 0  # how often it has covered the radius

    @property
    def is_waiting(self) -> bool:
        """Whether the goal is worth sending again. It is so in one round of each few seconds."""
        return self._idle > 0 and self._idle % max(2, round(WAITING * self._rounds)) == 0

    def has_failed(self, pose: Point, toward: Point | None, is_crowded: bool) -> bool:
        """Once a round. `toward` is where the base should be heading, or None if it need not move."""
        position = self._jitter.mean(pose, STIRRING * self._radius)
        moved = math.dist(position, self._anchor or position)
        jitter = min(self._jitter.metres, self._stride * self._rounds / 3)
        has_moved = moved >= max(self._radius, jitter)
        if has_moved:
            self.has_set_off, self.moves = True, self.moves + 1
        self._has_stirred |= moved >= max(STIRRING * self._radius, jitter)
        if math.dist(position, self._rest) >= max(STIRRING * self._radius, jitter):
            self._rest, self._idle = position, -1
        heading = (0.0, 0.0) if toward is None else (toward[0] - position[0], toward[1] - position[1])
        # A robot whose goals have turned it back has been moving, though it is where it was.
        has_turned = self._has_stirred and heading[0] * self._heading[0] + heading[1] * self._heading[1] <= 0
        self._turns = 0 if has_moved or toward is None else self._turns + has_turned
        if self._anchor is None or toward is None or has_moved or (has_turned and self._turns <= MAX_TURNS):
            self._anchor = position if self._anchor is None or self._has_stirred else self._anchor
            self._heading, self._stalled, self._idle, self._has_stirred = heading, 0, 0, False
            return False
        self._heading = heading if self._heading == (0.0, 0.0) else self._heading
        self._stalled, self._idle = self._stalled + 1, self._idle + 1
        # A navigator may still be starting, and robots may be making way for each other.
        if self._stalled < self._rounds * (3 if is_crowded else 1 if self.has_set_off else 2):
            return False
        self._heading, self._stalled = (0.0, 0.0), 0
        self._anchor, self._has_stirred = position, False
        return True
