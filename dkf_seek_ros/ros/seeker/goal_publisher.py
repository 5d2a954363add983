"""A base that reads its goals from a topic, as Nav2's `goal_pose` and our follower do."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from dkf_seek_ros.planning.base import Base
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.pose_input import PoseInput
from dkf_seek_ros.ros.seeker.goal_frame import SAME, GoalFrame
from dkf_seek_ros.ros.timers import POLL_SECONDS, on_new_subscriber, steady_timer
from dkf_seek_ros.sensing.poses import Pose

TOPIC = "goal_pose"


class GoalPublisher(Base):
    """Publishes goals in the frame `frame`, `height` metres up. A halt is a goal at the robot's `pose`.

    With a `navigator`, that frame is the navigator's own, and otherwise the world's.
    """

    def __init__(
        self,
        node: Node,
        frame: str,
        topic: str = TOPIC,
        pose: PoseInput | None = None,
        height: float = 0.0,
        navigator: GoalFrame | None = None,
    ) -> None:
        self._node, self._frame, self._pose, self._height, self._navigator = (
            node,
            frame,
            pose,
            height,
            navigator,
        )
        self._publisher: Any = node.create_publisher(PoseStamped, topic, qos.LATCHED)
        self._goal: Pose | None = None
        self._sent: Pose | None = None  # the last goal, as it was published
        self._is_halt_stale = False
        steady_timer(node, POLL_SECONDS, self._renew)
        on_new_subscriber(node, self._publisher, self._resend)  # Nav2 does not ask for past messages

    @property
    def problem(self) -> str | None:
        return self._navigator.problem if self._navigator else None

    def send_goal(self, goal: Pose) -> None:
        self._goal, self._is_halt_stale = goal, False
        self._resend()

    def halt(self) -> None:
        """Halt at the last pose, unless no goal was ever sent. If that is stale, halt again at the next."""
        self._goal = None
        if self._pose is not None and (here := self._pose.latest) is not None and self._sent is not None:
            self._is_halt_stale, here = self._pose.pose() is None, (self._world() or SAME).then(here)
            self._publish(Pose(here.x, here.y, here.yaw if math.isfinite(here.yaw) else self._sent.yaw))

    def halt_blind(self) -> None:
        self._goal, self._is_halt_stale = None, False
        if self._pose is not None:
            self._publish(SAME, self._pose.own_frame())
        self._sent = None  # so that no halt in the doubted frame follows

    def _world(self) -> Pose | None:
        return self._navigator.world if self._navigator else SAME

    def _publish(self, pose: Pose, robot_frame: str | None = None) -> None:
        self._sent, header = pose, conversions.header(self._node, robot_frame or self._frame)
        self._publisher.publish(conversions.pose_message(pose, header, 0.0 if robot_frame else self._height))

    def _renew(self) -> None:
        if self._is_halt_stale and self._pose is not None and self._pose.pose() is not None:
            self.halt()
        if (
            self._goal
            and self._navigator
            and (not self._sent or self._navigator.has_moved(self._goal, self._sent))
        ):
            self._resend()

    def _resend(self) -> None:
        if self._goal is not None and (world := self._world()) is not None:
            self._publish(world.then(self._goal))
