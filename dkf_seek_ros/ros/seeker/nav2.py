"""Nav2's NavigateToPose action as a robot's base."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.ros.seeker.goal_publisher import Base, GoalResult

ACTION = "navigate_to_pose"
RETRY_SECONDS = 1.0
ANSWER_SECONDS = 5.0  # after which a goal counts as lost
LEAVING_SECONDS, LONGEST_SPIN = 2.0, 0.2
# From Nav2's planner: the goal is off the map, is occupied, or has no path. When that shows only on
# the way, the controller gets an empty path, and its own code, 103, hides the planner's.
NO_WAY_CODES = (204, 206, 208, 103)


class Nav2Client(Base):
    """Keeps offering the newest goal until the server has taken it. Raises InputError."""

    def __init__(self, node: Node, action: str = ACTION) -> None:
        try:
            from nav2_msgs.action import NavigateToPose
        except ImportError:
            raise InputError("parameter goal.type: action needs nav2_msgs, which is not installed") from None
        self._node, self._kind, self._name = node, NavigateToPose, node.resolve_topic_name(action)
        self._client: Any = ActionClient(node, NavigateToPose, action)
        self._goal: Any = None
        self._request: Any = None  # the future of the last goal sent, until it is answered
        self._handle: Any = None  # of the last goal accepted
        self._cancelling: Any = None
        self._sent_at = 0.0
        self._waited = 0.0  # seconds, while leaving
        self._asked_at = 0.0
        self._is_taken = self._was_rejected = False
        self._ending: GoalResult | None = None
        node.create_timer(RETRY_SECONDS, self._retry, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def problem(self) -> str | None:
        if not self._client.server_is_ready():
            return f"waiting for the action server {self._name}"
        is_refused = self._was_rejected and self._goal is not None
        return f"{self._name} rejects goals, as Nav2 does until it is active" if is_refused else None

    @property
    def is_driving(self) -> bool:
        return self._is_taken and self._handle is not None

    def go(self, goal: Any) -> None:
        self._goal, self._is_taken, self._request, self._ending = goal, False, None, None
        if self._client.server_is_ready():
            goal.header.stamp, self._sent_at = self._node.get_clock().now().to_msg(), time.monotonic()
            self._request = self._client.send_goal_async(self._kind.Goal(pose=goal))
            self._request.add_done_callback(self._on_answer)

    def halt(self, here: Any) -> None:
        self._goal = self._ending = None
        if self._handle is not None:
            self._cancelling, self._handle = self._handle.cancel_goal_async(), None

    def leave(self) -> bool:
        # A long gap, as for writing the results, was no time in which the server could be heard.
        now = time.monotonic()
        self._waited, self._asked_at = self._waited + min(now - self._asked_at, LONGEST_SPIN), now
        self.halt(None)
        is_done = self._request is None and (self._cancelling is None or self._cancelling.done())
        return is_done or self._waited > LEAVING_SECONDS

    def ending(self) -> GoalResult | None:
        ending, self._ending = self._ending, None
        return ending

    def _retry(self) -> None:
        if not self._client.server_is_ready():
            self._is_taken, self._handle, self._request = False, None, None  # a new server knows of no goal
            return
        is_due = self._request is None or time.monotonic() - self._sent_at > ANSWER_SECONDS
        if is_due and self._goal is not None and not self._is_taken:
            self.go(self._goal)

    def _on_answer(self, request: Any) -> None:
        handle, is_newest = request.result(), request is self._request
        if is_newest:
            self._request, self._is_taken, self._was_rejected = None, handle.accepted, not handle.accepted
        if handle.accepted and (is_newest or not self._is_taken):
            self._handle = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, handle))
        if self._goal is None:  # it was stopped meanwhile
            self.halt(None)

    def _on_result(self, handle: Any, result: Any) -> None:
        if handle is not self._handle:
            return
        self._handle = None
        # Nav2 also aborts a goal that a newer one has pre-empted.
        if not self._is_taken or self._goal is None:
            return
        answer = result.result()
        if answer.status == GoalStatus.STATUS_SUCCEEDED:
            self._ending = GoalResult.ARRIVED
        elif answer.status == GoalStatus.STATUS_ABORTED:
            code = getattr(answer.result, "error_code", None)  # Humble gives none
            self._ending = GoalResult.NO_WAY if code is None or code in NO_WAY_CODES else GoalResult.FAILED
