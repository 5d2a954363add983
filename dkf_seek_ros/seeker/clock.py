"""Rounds on the wall clock: round k begins k periods after 1970, so robots need not agree on a start."""

from __future__ import annotations

import math

from dkf_seek_ros.common.limits import MAX_ROBOTS

MAX_ALIGNED = 1.25  # periods; a clock further ahead than this is wrong, and is not followed
FADING = 0.01  # seconds of offset a second, so that a fast clock that has left is forgotten
MIN_JUMP = 0.5  # seconds
REMEMBERED_ROUNDS = 10


class RoundClock:
    """Follows the neighbour whose clock is furthest ahead.

    A message's time on the way only makes its sender seem behind, so this cannot run away.
    """

    def __init__(self, period: float) -> None:
        self.period = period
        self.offset = 0.0
        self.jumps = 0
        self.last_jump: tuple[float, float] | None = None  # its size, and the steady time of it
        self._drift: float | None = None
        self._steady = 0.0
        self._skews: dict[str, tuple[float, float]] = {}

    def watch(self, wall: float, steady: float) -> None:
        """Let time pass, and notice a jump of the wall clock against one that cannot jump."""
        if self._drift is not None and abs(jump := wall - steady - self._drift) > max(
            MIN_JUMP, self.period / 2
        ):
            self.jumps, self.last_jump, self.offset = self.jumps + 1, (jump, steady), 0.0
            self._skews.clear()
        if self._drift is not None:
            self.offset = max(0.0, self.offset - FADING * (steady - self._steady))
        self._drift, self._steady = wall - steady, steady

    def hear(self, name: str, stamp: float, wall: float) -> None:
        if not math.isfinite(stamp):
            return
        if self.offset < stamp - wall <= MAX_ALIGNED * self.period:
            self.offset = stamp - wall
        if name in self._skews or len(self.skews(wall)) < MAX_ROBOTS:
            self._skews[name] = stamp - wall - self.offset, wall

    def skews(self, wall: float) -> dict[str, float]:
        """How far ahead of ours each neighbour's time was, after alignment, when last heard."""
        oldest = wall - REMEMBERED_ROUNDS * self.period
        self._skews = {name: entry for name, entry in self._skews.items() if entry[1] >= oldest}
        return {name: skew for name, (skew, _) in self._skews.items()}

    def rounds(self, wall: float) -> float:
        """The present round, and how far into it we are."""
        return (wall + self.offset) / self.period + 1e-6
