"""The behaviour that decides when the base is sent a goal."""

from __future__ import annotations

import math
from collections import deque

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.planning.arbiter import Behaviour, Goal, Hold
from dkf_seek_ros.planning.base import Base, GoalResult
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE
from dkf_seek_ros.planning.recovery import RecoveryBehaviour

SMALL_CHANGE_ROUNDS = 10  # the longest that a small change of goal waits
MAX_FAILED_GOALS = 4  # that are remembered


class DispatchBehaviour(Behaviour):
    """Debounces goals, since each one pre-empts Nav2's last, and retries a failed goal once.

    A change of up to `small_change` metres waits, and a navigator keeps its goal for `min_rounds`.
    Neither holds once the robot is within `small_change` of that goal.
    """

    def __init__(self, base: Base, recovery: RecoveryBehaviour, small_change: float, min_rounds: int) -> None:
        self._base, self._recovery = base, recovery
        self._small_change, self._min_rounds = small_change, min_rounds
        self._sent: Point | None = None
        self._rounds_changed = self._age = 0
        self._failed: deque[Point] = deque(maxlen=MAX_FAILED_GOALS)

    def apply(self, goal: Goal) -> None:
        if goal.hold is not Hold.STOPPED and self._is_due(goal):
            goal.is_due, self._sent, self._rounds_changed, self._age = True, goal.point, 0, 0

    def halt(self) -> None:
        self._sent = None

    def _is_due(self, goal: Goal) -> bool:
        sent, result, recovery = self._sent, self._base.take_result(), self._recovery
        self._age += 1
        for reached in self._failed_near(goal.position):
            self._failed.remove(reached)
        if sent is None:
            return True
        if result is None or (result is GoalResult.SUCCEEDED and recovery.has_reached(goal.position, sent)):
            # Sending a goal again would break off the navigator's own recovery.
            is_lost = recovery.needs_resend and not self._base.is_driving
            return self._has_changed(sent, goal) or is_lost
        if result is GoalResult.TOO_FAR and recovery.ask_nearer(math.dist(goal.position, sent)):
            self._sent = None
            return False
        if result in (GoalResult.NO_PATH, GoalResult.TOO_FAR) or self._failed_near(sent):
            recovery.report_unreachable(sent)
            self._sent = None  # the next round's goal will allow for it
            return False
        # Nav2 may fail of itself, as on a timeout. It also reports success for a goal that came
        # just as it reached the last one.
        self._failed.append(sent)
        return True

    def _failed_near(self, point: Point) -> list[Point]:
        return [failed for failed in self._failed if math.dist(failed, point) <= GOAL_TOLERANCE]

    def _has_changed(self, sent: Point, goal: Goal) -> bool:
        self._rounds_changed = 0 if sent == goal.point else self._rounds_changed + 1
        if sent == goal.point or math.dist(sent, goal.position) <= self._small_change:
            return sent != goal.point
        if self._base.is_driving and self._age < self._min_rounds:
            return False
        return math.dist(sent, goal.point) > self._small_change or self._rounds_changed >= SMALL_CHANGE_ROUNDS
