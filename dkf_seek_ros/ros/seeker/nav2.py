"""Nav2's NavigateToPose action as a robot's base."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.planning.base import Base, GoalResult
from dkf_seek_ros.ros import conversions
from dkf_seek_ros.ros.seeker.goal_frame import GoalFrame
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.sensing.poses import Pose

ACTION = "navigate_to_pose"
RETRY_SECONDS = 1.0
ANSWER_SECONDS = 5.0  # after which a goal counts as lost
CLOSING_SECONDS, MAX_SPIN_SECONDS = 2.0, 0.2
# From Nav2's planner: the goal is outside its costmap, is occupied, or has no path. When that shows only
# on the way, the controller gets an empty path, and its own code, 103, hides the planner's. Some give none.
RESULTS = {204: GoalResult.TOO_FAR, **dict.fromkeys((206, 208, 103, None), GoalResult.NO_PATH)}


class Nav2Client(Base):
    """Sends the newest goal, in the navigator's `frame`, until the server accepts it. Raises InputError."""

    def __init__(self, node: Node, frame: GoalFrame, action: str = ACTION, height: float = 0.0) -> None:
        try:
            from nav2_msgs.action import NavigateToPose
        except ImportError:
            raise InputError("parameter goal.type: action needs nav2_msgs, which is not installed") from None
        self._node, self._action, self._name = node, NavigateToPose, node.resolve_topic_name(action)
        self._client: Any = ActionClient(node, NavigateToPose, action)
        self._frame, self._height = frame, height
        self._goal: Pose | None = None
        self._sent: Pose | None = None  # the same in the navigator's frame
        self._request: Any = None  # the future of the last goal sent, until it is answered
        self._handle: Any = None  # of the last goal accepted
        self._cancelling: Any = None
        self._sent_at = 0.0
        self._waited = 0.0  # seconds, while closing
        self._asked_at = 0.0
        self._is_accepted = self._was_rejected = False
        self._result: GoalResult | None = None
        steady_timer(node, RETRY_SECONDS, self._retry)

    @property
    def problem(self) -> str | None:
        if not self._client.server_is_ready():
            return f"waiting for the action server {self._name}"
        if problem := self._frame.problem:
            return problem
        is_refused = self._was_rejected and self._goal is not None
        return f"{self._name} rejects goals, as Nav2 does until it is active" if is_refused else None

    @property
    def is_driving(self) -> bool:
        return self._is_accepted and self._handle is not None

    def send_goal(self, goal: Pose) -> None:
        self._goal, self._is_accepted, self._request, self._result = goal, False, None, None
        if self._client.server_is_ready() and (world := self._frame.world) is not None:
            self._sent, header = world.then(goal), conversions.header(self._node, self._frame.name)
            pose = conversions.pose_message(self._sent, header, self._height)
            self._sent_at = time.monotonic()
            self._request = self._client.send_goal_async(self._action.Goal(pose=pose))
            self._request.add_done_callback(self._on_answer)

    def halt(self) -> None:
        self._goal = self._result = None
        if self._handle is not None:
            self._cancelling, self._handle = self._handle.cancel_goal_async(), None

    def close(self) -> bool:
        # A long gap, as for writing the results, was no time in which the server could be heard.
        now = time.monotonic()
        self._waited, self._asked_at = self._waited + min(now - self._asked_at, MAX_SPIN_SECONDS), now
        self.halt()
        is_done = self._request is None and (self._cancelling is None or self._cancelling.done())
        return is_done or self._waited > CLOSING_SECONDS

    def take_result(self) -> GoalResult | None:
        result, self._result = self._result, None
        return result

    def _retry(self) -> None:
        if not self._client.server_is_ready():
            self._is_accepted, self._handle, self._request = (
                False,
                None,
                None,
            )  # a new server knows of no goal
            return
        is_due = self._request is None or time.monotonic() - self._sent_at > ANSWER_SECONDS
        has_moved = self._goal and self._sent and self._frame.has_moved(self._goal, self._sent)
        if is_due and self._goal is not None and (has_moved or not self._is_accepted):
            self.send_goal(self._goal)

    def _on_answer(self, request: Any) -> None:
        handle, is_newest = request.result(), request is self._request
        if is_newest:
            self._request, self._is_accepted, self._was_rejected = None, handle.accepted, not handle.accepted
        if handle.accepted and (is_newest or not self._is_accepted):
            self._handle = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, handle))
        if self._goal is None:  # it was stopped meanwhile
            self.halt()

    def _on_result(self, handle: Any, result: Any) -> None:
        if handle is not self._handle:
            return
        self._handle = None
        # Nav2 also aborts a goal that a newer one has pre-empted.
        if not self._is_accepted or self._goal is None:
            return
        answer = result.result()
        if answer.status == GoalStatus.STATUS_SUCCEEDED:
            self._result = GoalResult.SUCCEEDED
        elif answer.status == GoalStatus.STATUS_ABORTED:
            self._result = RESULTS.get(getattr(answer.result, "error_code", None), GoalResult.FAILED)
