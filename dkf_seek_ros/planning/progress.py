"""A progress checker that notices a blocked base. It uses the poses alone, so it serves any base."""

from __future__ import annotations

import math
from collections import deque

from dkf_seek_ros.common.arrays import Point

RADIUS = 0.5  # metres, as in Nav2's progress checker; less for a slow robot
MOTION_SHARE = 0.2  # of the radius, from which the base has moved at all
MIN_ROUNDS = 3
RESEND_SHARE = 0.4  # of the patience, after which a base that stands may have lost its goal
MAX_TURNS = 4  # reversals of the goal's direction, after which they no longer excuse a lack of progress
SMOOTHING_SHARE = 0.3  # of the patience, over which noisy poses are averaged
JITTER_SIGMAS = 5.0  # of such an average, by which a robot that stands may seem to move


class PoseSmoother:
    """Estimates the noise of the poses, and averages them over up to `rounds` rounds if it matters."""

    def __init__(self, rounds: int) -> None:
        self._positions: deque[complex] = deque(maxlen=max(3, rounds))
        self._bends: deque[float] = deque(maxlen=40)  # magnitudes of the second differences
        self.jitter = 0.0  # metres by which the mean may seem to move

    def mean(self, position: Point, negligible: float) -> Point:
        """Return the moving average, or the position itself if its jitter is at most `negligible` metres."""
        positions = self._positions
        positions.append(complex(*position))
        if len(positions) > 2:
            self._bends.append(abs(positions[-1] - 2 * positions[-2] + positions[-3]))
        # Pure noise's second differences have a lower quartile of 1.86 σ. Driving adds more.
        std = sorted(self._bends)[len(self._bends) // 4] / 1.86 if len(self._bends) >= 8 else 0.0
        if JITTER_SIGMAS * std <= negligible:
            self.jitter = 0.0
            return position
        mean, self.jitter = sum(positions) / len(positions), JITTER_SIGMAS * std / math.sqrt(len(positions))
        return mean.real, mean.imag


class ProgressChecker:
    """Requires the base to move by a radius within `patience` s. `period` is in s, and `speed` in m/s."""

    def __init__(self, patience: float, period: float, speed: float) -> None:
        self._rounds = max(MIN_ROUNDS, patience / period)
        self._radius, self._stride = min(RADIUS, speed * patience / 4), speed * period
        self._smoother = PoseSmoother(round(SMOOTHING_SHARE * self._rounds))
        self._anchor: Point | None = None
        self._idle_at = (math.inf, math.inf)  # where it has been idle
        self._heading = (0.0, 0.0)
        self._stalled = self._idle = self._turns = 0
        self._has_budged = False
        self.has_set_off = False  # ever
        self.moves = 0  # how often it has covered the radius

    @property
    def is_resend_due(self) -> bool:
        """Whether to send the goal again, which holds for one round in every few seconds of standing."""
        return self._idle > 0 and self._idle % max(2, round(RESEND_SHARE * self._rounds)) == 0

    def has_failed(self, pose: Point, toward: Point | None, is_crowded: bool) -> bool:
        """Update with this round's pose, and return whether the base has run out of time to move.

        `toward` is where the base should be heading, or None if it need not move. The patience is doubled
        before the base's first move, and tripled if it `is_crowded` by another robot.
        """
        position = self._smoother.mean(pose, MOTION_SHARE * self._radius)
        moved = math.dist(position, self._anchor or position)
        jitter = min(self._smoother.jitter, self._stride * self._rounds / 3)
        has_moved = moved >= max(self._radius, jitter)
        if has_moved:
            self.has_set_off, self.moves = True, self.moves + 1
        min_motion = max(MOTION_SHARE * self._radius, jitter)
        self._has_budged |= moved >= min_motion
        if math.dist(position, self._idle_at) >= min_motion:
            self._idle_at, self._idle = position, -1
        heading = (0.0, 0.0) if toward is None else (toward[0] - position[0], toward[1] - position[1])
        # A robot whose goals have turned it back has been moving, though it is where it was.
        has_turned = self._has_budged and heading[0] * self._heading[0] + heading[1] * self._heading[1] <= 0
        self._turns = 0 if has_moved or toward is None else self._turns + has_turned
        if self._anchor is None or toward is None or has_moved or (has_turned and self._turns <= MAX_TURNS):
            self._anchor = position if self._anchor is None or self._has_budged else self._anchor
            self._heading, self._stalled, self._idle, self._has_budged = heading, 0, 0, False
            return False
        self._heading = heading if self._heading == (0.0, 0.0) else self._heading
        self._stalled, self._idle = self._stalled + 1, self._idle + 1
        # A navigator may still be starting, and robots may be making way for each other.
        if self._stalled < self._rounds * (3 if is_crowded else 1 if self.has_set_off else 2):
            return False
        self._heading, self._stalled = (0.0, 0.0), 0
        self._anchor, self._has_budged = position, False
        return True
