"""Relates the world frame of satellite fixes to the frame in which a navigator takes its goals."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dkf_seek_ros.sensing.poses import Pose
from dkf_seek_ros.sensing.registration import register

SPACING = 0.25  # metres between the pairs that give the rotation
KEPT_PAIRS, RECENT_PAIRS = 400, 20
MAX_JUMP = 10.0  # metres; a pair further off shows that the navigator's frame has been set anew


class NavigatorFrame:
    """Fits `world`, the pose of the world frame in the navigator's, to the robot's poses in both."""

    def __init__(self) -> None:
        self.world: Pose | None = None
        self._spread: deque[tuple[float, ...]] = deque(maxlen=KEPT_PAIRS)
        self._recent: deque[tuple[float, ...]] = deque(maxlen=RECENT_PAIRS)

    def add(self, ours: Pose, theirs: Pose) -> None:
        """Take in the robot's pose in the world, and in the navigator's frame at the same time."""
        if self.world is not None and math.dist(self.world.then(ours)[:2], theirs[:2]) > MAX_JUMP:
            self._spread.clear()
            self._recent.clear()
        self._recent.append(pair := (*ours[:2], *theirs[:2]))
        yaw = self.world.yaw if self.world else 0.0
        if has_moved := not self._spread or math.dist(self._spread[-1][2:], pair[2:]) >= SPACING:
            self._spread.append(pair)
        if has_moved or len(self._spread) == 1:
            # Until the robot has moved, its headings give the rotation, or else both frames face east.
            expected = theirs.yaw - ours.yaw if math.isfinite(theirs.yaw - ours.yaw) else 0.0
            pairs = np.array(self._spread)
            yaw = register(pairs[:, :2], pairs[:, 2:], expected).source.yaw
        # The shift is that of the last fixes, since either frame may drift.
        here, there = np.hsplit(np.mean(self._recent, axis=0), 2)
        self.world = Pose(*there.tolist()).then(Pose(0.0, 0.0, yaw)).then(Pose(*(-here).tolist()))
