"""Rounds on the wall clock: round k begins k periods after 1970, so robots need not agree on a start."""

from __future__ import annotations

import math

from dkf_seek_ros.common.limits import MAX_ROBOTS

MAX_OFFSET_PERIODS = 1.25  # a clock further ahead than this is wrong, and is not followed
OFFSET_DECAY = 0.01  # seconds of offset a second, so that a fast clock that has left is forgotten
MIN_JUMP_SECONDS = 0.5
REMEMBERED_ROUNDS = 10


class RoundClock:
    """Synchronises rounds of `period` seconds by max consensus: it follows the clock furthest ahead.

    A message's latency only makes its sender seem behind, so this cannot run away.
    """

    def __init__(self, period: float) -> None:
        self.period = period
        self.offset = 0.0
        self.jumps = 0
        self.last_jump: tuple[float, float] | None = None  # its size, and the steady time of it
        self._wall_less_steady: float | None = None
        self._steady = 0.0
        self._skews: dict[str, tuple[float, float]] = {}

    def tick(self, wall: float, steady: float) -> None:
        """Let the offset decay, and detect a jump of the wall clock against the steady one, in seconds."""
        if self._wall_less_steady is not None:
            self.offset = max(0.0, self.offset - OFFSET_DECAY * (steady - self._steady))
            if abs(jump := wall - steady - self._wall_less_steady) > max(MIN_JUMP_SECONDS, self.period / 2):
                self.jumps, self.last_jump, self.offset = self.jumps + 1, (jump, steady), 0.0
                self._skews.clear()
        self._wall_less_steady, self._steady = wall - steady, steady

    def align(self, name: str, stamp: float, wall: float) -> None:
        """Take in a neighbour's timestamp, which arrived at the time `wall`."""
        if not math.isfinite(stamp):
            return
        if self.offset < stamp - wall <= MAX_OFFSET_PERIODS * self.period:
            self.offset = stamp - wall
        if name in self._skews or len(self.skews(wall)) < MAX_ROBOTS:
            self._skews[name] = stamp - wall - self.offset, wall

    def skews(self, wall: float) -> dict[str, float]:
        """Return the seconds by which each neighbour was ahead, after alignment, when last heard."""
        oldest = wall - REMEMBERED_ROUNDS * self.period
        self._skews = {name: entry for name, entry in self._skews.items() if entry[1] >= oldest}
        return {name: skew for name, (skew, _) in self._skews.items()}

    def rounds(self, wall: float) -> float:
        """Return the present round, with the share of it that has passed."""
        return (wall + self.offset) / self.period + 1e-6
