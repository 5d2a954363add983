"""When a goal is sent to the base, and how it goes out on `goal_pose`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Protocol

from geometry_msgs.msg import PoseStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.planning.pilot import Pilot
from dkf_seek_ros.ros import qos
from dkf_seek_ros.seeker.session import Decision

WATCH_PERIOD = 0.25
# Every goal sent pre-empts Nav2's last, so one that has barely moved waits: until the robot
# is as near to the last one, or for this many rounds.
SMALL_CHANGE_ROUNDS = 10


class Base(Protocol):
    """Whatever drives the robot to a PoseStamped."""

    def go(self, goal: Any) -> None: ...

    def halt(self, here: Any) -> None:
        """`here` is the robot's own place, or None."""

    def leave(self) -> bool:
        """At the end. Returns whether that is done."""
        return True

    def failure(self) -> Point | None:
        """A goal that it has given up since the last call."""
        return None

    @property
    def problem(self) -> str | None:
        """Why it takes no goals at present."""
        return None


class GoalTopic(Base):
    """A base that only reads `goal_pose`."""

    def __init__(self, node: Node) -> None:
        self._node, self._publisher = node, node.create_publisher(PoseStamped, "goal_pose", qos.LATCHED)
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
    """Passes a seeker's goals to its `base`. Changes of up to `small_change` metres may wait."""

    def __init__(self, base: Base, header: Callable[[], Any], small_change: float) -> None:
        self.base, self._header, self._small_change = base, header, small_change
        self._sent: Point | None = None
        self._heading = 0.0
        self._rounds_held = 0

    def send(self, decision: Decision, pilot: Pilot) -> None:
        if (failed := self.base.failure()) is not None:
            pilot.give_up(failed)
            self._sent = None  # the next round's goal will allow for it
        elif pilot.wants_resending or self._has_really_changed(decision):
            (x, y), self._sent, self._rounds_held = decision.position, decision.goal, 0
            # Facing the way that the robot comes, so that Nav2 need not turn it on arrival.
            self._heading = math.atan2(decision.goal[1] - y, decision.goal[0] - x)
            self.base.go(self._pose(decision.goal))

    def halt(self, position: Point | None, yaw: float) -> None:
        self._sent, self._heading = None, yaw if math.isfinite(yaw) else self._heading
        self.base.halt(position and self._pose(position))

    def _has_really_changed(self, decision: Decision) -> bool:
        if (sent := self._sent) is None:
            return True
        self._rounds_held = 0 if sent == decision.goal else self._rounds_held + 1
        return sent != decision.goal and (
            math.dist(sent, decision.goal) > self._small_change
            or math.dist(sent, decision.position) <= self._small_change
            or self._rounds_held >= SMALL_CHANGE_ROUNDS
        )

    def _pose(self, place: Point) -> Any:
        message, half = PoseStamped(header=self._header()), self._heading / 2
        message.pose.position.x, message.pose.position.y = map(float, place)
        message.pose.orientation.z, message.pose.orientation.w = math.sin(half), math.cos(half)
        return message
