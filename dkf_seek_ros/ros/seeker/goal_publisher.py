"""A base that reads its goals from a topic, as Nav2's `goal_pose` and our follower do."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from dkf_seek_ros.planning.base import Base
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.pose_input import PoseInput
from dkf_seek_ros.ros.timers import POLL_SECONDS, on_new_subscriber, steady_timer
from dkf_seek_ros.sensing.poses import Pose

TOPIC = "goal_pose"


class GoalPublisher(Base):
    """Publishes goals in the world `frame`, `height` metres up. A halt is a goal at the robot's `pose`."""

    def __init__(
        self, node: Node, frame: str, topic: str = TOPIC, pose: PoseInput | None = None, height: float = 0.0
    ) -> None:
        self._node, self._frame, self._pose, self._height = node, frame, pose, height
        self._publisher: Any = node.create_publisher(PoseStamped, topic, qos.LATCHED)
        self._goal: Pose | None = None
        self._yaw: float | None = None  # of the last goal, if there has been one
        self._is_halt_stale = False
        steady_timer(node, POLL_SECONDS, self._renew_halt)
        on_new_subscriber(node, self._publisher, self._resend)  # Nav2 does not ask for past messages

    def send_goal(self, goal: Pose) -> None:
        self._goal, self._yaw, self._is_halt_stale = goal, goal.yaw, False
        self._publish(goal)

    def halt(self) -> None:
        """Halt at the last pose, unless no goal was ever sent. If that is stale, halt again at the next."""
        self._goal = None
        if self._pose is not None and (here := self._pose.latest) is not None and self._yaw is not None:
            self._is_halt_stale = self._pose.pose() is None
            self._yaw = here.yaw if math.isfinite(here.yaw) else self._yaw
            self._publish(Pose(here.x, here.y, self._yaw))

    def _publish(self, pose: Pose) -> None:
        self._publisher.publish(
            conversions.pose_message(pose, conversions.header(self._node, self._frame), self._height)
        )

    def _renew_halt(self) -> None:
        if self._is_halt_stale and self._pose is not None and self._pose.pose() is not None:
            self.halt()

    def _resend(self) -> None:
        if self._goal is not None:
            self._publish(self._goal)
