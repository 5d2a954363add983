"""When a goal is sent to the base, and how it goes out on `goal_pose`."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, Protocol

from geometry_msgs.msg import PoseStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE
from dkf_seek_ros.planning.recovery import RecoveryBehaviour
from dkf_seek_ros.ros import qos
from dkf_seek_ros.seeker.session import Decision

TOPIC = "goal_pose"
WATCH_PERIOD = 0.25
# Every goal sent pre-empts Nav2's last, so one that has barely moved waits: until the robot
# is as near to the last one, or for this many rounds.
SMALL_CHANGE_ROUNDS = 10
SUSPECTS = 4  # that are remembered


class GoalResult(Enum):
    """What a navigator says of a goal that it no longer drives to."""

    ARRIVED = auto()  # or as near as it can get
    NO_WAY = auto()
    FAILED = auto()


class Base(Protocol):
    """Whatever drives the robot to a PoseStamped."""

    def go(self, goal: Any) -> None: ...

    def halt(self, here: Any) -> None:
        """`here` is the robot's own place, or None."""

    def leave(self) -> bool:
        """At the end. Returns whether that is done."""
        return True

    def ending(self) -> GoalResult | None:
        """Of the newest goal, if it has ended since the last call."""
        return None

    @property
    def is_driving(self) -> bool:
        """Whether it is known to be working on the newest goal."""
        return False

    @property
    def problem(self) -> str | None:
        """Why it takes no goals at present."""
        return None


class GoalPublisher(Base):
    """A base that only reads `goal_pose`."""

    def __init__(self, node: Node, topic: str = TOPIC) -> None:
        self._node, self._publisher = node, node.create_publisher(PoseStamped, topic, qos.LATCHED)
        self._goal: Any = None
        self._subscribers, self._has_newcomer, self._has_driven = 0, False, False
        node.create_timer(WATCH_PERIOD, self._serve_newcomers, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def go(self, goal: Any) -> None:
        self._goal, self._has_driven = goal, True
        self._publisher.publish(goal)

    def halt(self, here: Any) -> None:
        if here is not None and self._has_driven:
            self._publisher.publish(here)
        self._goal = None

    def _serve_newcomers(self) -> None:
        """Nav2 does not ask for past messages. The wait of one period lets its side of the match finish."""
        if self._has_newcomer and self._goal is not None:
            self._goal.header.stamp = self._node.get_clock().now().to_msg()
            self.go(self._goal)
        count = self._publisher.get_subscription_count()
        self._subscribers, self._has_newcomer = count, count > self._subscribers


class Goals:
    """Passes a seeker's goals to its `base`. Changes of up to `small_change` metres may wait.

    A navigator that is still far from its goal is not pre-empted within `least_rounds` of getting it.
    """

    def __init__(
        self, base: Base, header: Callable[[], Any], small_change: float, least_rounds: int = 0
    ) -> None:
        self.base, self._header = base, header
        self._small_change, self._least_rounds = small_change, least_rounds
        self._sent: Point | None = None
        self._heading = 0.0
        self._rounds_held = self._age = 0
        self._suspects: deque[Point] = deque(maxlen=SUSPECTS)  # goals that have once ended badly

    def send(self, decision: Decision, pilot: RecoveryBehaviour) -> None:
        sent, ending, self._age = self._sent, self.base.ending(), self._age + 1
        for reached in [one for one in self._suspects if math.dist(one, decision.position) <= GOAL_TOLERANCE]:
            self._suspects.remove(reached)
        if sent is None:
            self._go(decision)
        elif ending is None or (ending is GoalResult.ARRIVED and pilot.has_reached(decision.position, sent)):
            # Sending a goal again would break off the navigator's own recovery.
            is_lost = pilot.wants_resending and not self.base.is_driving
            if self._has_really_changed(sent, decision) or is_lost:
                self._go(decision)
        elif ending is GoalResult.NO_WAY or any(
            math.dist(one, sent) <= GOAL_TOLERANCE for one in self._suspects
        ):
            pilot.give_up(sent)
            self._sent = None  # the next round's goal will allow for it
        else:
            # Nav2 may fail of itself, as on a timeout. It also reports success for a goal that came
            # just as it reached the last one.
            self._suspects.append(sent)
            self._go(decision)

    def halt(self, position: Point | None, yaw: float) -> None:
        self._sent, self._heading = None, yaw if math.isfinite(yaw) else self._heading
        self.base.halt(position and self._pose(position))

    def _go(self, decision: Decision) -> None:
        (x, y), self._sent, self._rounds_held, self._age = decision.position, decision.goal, 0, 0
        # Facing the way that the robot comes, so that Nav2 need not turn it on arrival.
        self._heading = math.atan2(decision.goal[1] - y, decision.goal[0] - x)
        self.base.go(self._pose(decision.goal))

    def _has_really_changed(self, sent: Point, decision: Decision) -> bool:
        self._rounds_held = 0 if sent == decision.goal else self._rounds_held + 1
        if sent == decision.goal or math.dist(sent, decision.position) <= self._small_change:
            return sent != decision.goal
        if self.base.is_driving and self._age < self._least_rounds:
            return False
        return math.dist(sent, decision.goal) > self._small_change or self._rounds_held >= SMALL_CHANGE_ROUNDS

    def _pose(self, place: Point) -> Any:
        message, half = PoseStamped(header=self._header()), self._heading / 2
        message.pose.position.x, message.pose.position.y = map(float, place)
        message.pose.orientation.z, message.pose.orientation.w = math.sin(half), math.cos(half)
        return message
