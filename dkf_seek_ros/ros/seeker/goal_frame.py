"""The frame of the goals, which for a robot on satellite fixes is its navigator's own."""

from __future__ import annotations

import math
import time
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np
from rclpy.node import Node

from dkf_seek_ros.common import values
from dkf_seek_ros.ros import qos
from dkf_seek_ros.ros.parameters import declare
from dkf_seek_ros.ros.pose_input import MESSAGES, PoseInput
from dkf_seek_ros.ros.subscription import node_time, own_topics
from dkf_seek_ros.ros.timers import POLL_SECONDS, steady_timer
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.messages import GOAL_NAMES, stated_pose
from dkf_seek_ros.sensing.navigator_frame import NavigatorFrame
from dkf_seek_ros.sensing.poses import Pose, headings_at, positions_at, same_frame

SAME = Pose(0.0, 0.0)
LISTEN_SECONDS = 4.0  # after the first fix, for the navigator's poses
MOVED_METRES, MOVED_SHARE = 0.5, 0.1  # of its distance, by which a goal must move to be sent again


class GoalFrame:
    """Declares `goal.frame`. `world` is the pose of the world frame in the navigator's, once that is known.

    Both have the `name` of the scenario's frame, but navsat_transform starts its `map` where the robot was
    switched on. So the fixes are compared with the robot's poses in that frame, from TF or a topic.
    """

    def __init__(
        self, node: Node, name: str, pose: PoseInput, is_action: bool, follows: bool = False
    ) -> None:
        self._node, self.name, self._pose, self._is_action = node, name, pose, is_action
        about = (
            "With satellite fixes: auto finds the navigator's frame, and datum counts goals from the datum"
        )
        is_auto = declare(node, "goal.frame", "auto", values.one_of("auto", "datum"), about) == "auto"
        self._is_known = follows or not (is_auto and pose.is_from_fixes)
        self._frame, self._source = NavigatorFrame(), ""
        self._poses: deque[tuple[float, ...]] = deque(maxlen=200)  # of the source, if that is a topic
        self._last_fix: tuple[float, Pose] | None = None
        self._topics: set[str] = set()
        self._has_follower = False
        if not self._is_known:
            pose.transforms.follow_motion()
            pose.listeners.append(self._on_fix)
            steady_timer(node, POLL_SECONDS, self._look_round)

    @property
    def world(self) -> Pose | None:
        if self._is_known or self._has_follower:
            return SAME
        if self._frame.world is not None:
            return self._frame.world
        # Nav2 cannot work without TF. Any other navigator has only the fixes to go by.
        has_frames = self._is_action or any(tree.has_motion for tree in self._pose.transforms.trees.values())
        return None if has_frames or time.monotonic() - self._pose.first_at < LISTEN_SECONDS else SAME

    @property
    def problem(self) -> str | None:
        """Why no goal can be sent, or None."""
        if self.world is not None or self._pose.latest is None:
            return None
        return (
            f"no goal is sent, since no pose of '{self._pose.base_frame}' in '{self.name}' has come to "
            "relate that frame to the fixes. If it starts at field.datum, set goal.frame to datum"
        )

    @property
    def is_assumed(self) -> bool:
        """Whether goals count from the datum only because the robot has shown no frame of its own."""
        return self.world is SAME and not (self._is_known or self._has_follower)

    def describe(self) -> str | None:
        """Say what is known of the navigator's frame, if it had to be found."""
        if self.is_assumed:
            return f"no pose in '{self.name}' has come, so the navigator must count goals from field.datum"
        if (world := self.world) is None or world is SAME:
            return None
        x, y, yaw, _ = world.inverse()
        return (
            f"by {self._source}, the navigator's '{self.name}' starts {x:.1f} m east and {y:.1f} m north of "
            f"the datum, turned by {round(math.degrees(yaw))}°. Goals allow for that"
        )

    def has_moved(self, goal: Pose, sent: Pose) -> bool:
        """Return whether a `goal` in the world now lies far from where the navigator was `sent`."""
        world, here = self.world, self._pose.latest
        if world is None or here is None:
            return False
        least = max(MOVED_METRES, MOVED_SHARE * math.dist(goal[:2], here[:2]))
        return math.dist(world.then(goal)[:2], sent[:2]) > least

    def _look_round(self) -> None:
        """Note whether our follower drives, which reads the fixes itself, and listen to new pose topics."""
        readers = self._node.get_subscriptions_info_by_topic(self._node.resolve_topic_name("drivable"))
        self._has_follower |= any(reader.node_name == "follower" for reader in readers)
        for kind in () if self._source else MESSAGES.values():
            for topic in own_topics(self._node, kind) - self._topics:
                if not GOAL_NAMES.search(topic.rpartition("/")[2]):
                    self._topics.add(topic)
                    self._listen(kind, topic)

    def _listen(self, kind: type, topic: str) -> None:
        def receive(message: Any) -> None:
            pose = stated_pose(message)
            if same_frame(message.header.frame_id, self.name) and math.isfinite(pose.x + pose.y):
                self._source = self._source or topic
            if self._source == topic and math.isfinite(pose.x + pose.y):
                self._poses.append((node_time(self._node), *pose[:3]))

        self._node.create_subscription(kind, topic, receive, qos.SENSED)

    def _on_fix(self, moment: float, pose: Pose) -> None:
        """Pair the fix before this one, around whose time the navigator's poses have now come."""
        last, self._last_fix = self._last_fix, (moment, pose)
        if last is not None and (theirs := self._from_tf(last[0]) or self._from_topic(last[0])):
            self._frame.add(last[1], theirs)

    def _from_tf(self, moment: float) -> Pose | None:
        for topic, tree in self._pose.transforms.trees.items():
            if base := self._pose.base_in(tree):
                with suppress(BadReading):
                    if (
                        abs(tree.newest(self.name, base) + self._pose.feed.clock_offset - moment)
                        <= self._pose.timeout
                    ):
                        self._source = topic
                        return tree.pose(self.name, base, moment - self._pose.feed.clock_offset)
        return None

    def _from_topic(self, moment: float) -> Pose | None:
        rows, at, gap = np.reshape(self._poses, (-1, 4)), np.array([moment]), self._pose.timeout
        if not len(rows) or abs(rows[-1, 0] - moment) > gap:
            return None
        at = at.clip(rows[0, 0], rows[-1, 0])
        ((x, y),), (yaw,) = (
            positions_at(rows[:, 0], rows[:, 1:3], at, gap),
            headings_at(rows[:, 0], rows[:, 3], at, gap),
        )
        return Pose(float(x), float(y), float(yaw)) if math.isfinite(x) else None
