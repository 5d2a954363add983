"""A robot's pose in the world frame, from whichever message its localisation publishes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.ros.declared import declared, topic_name
from dkf_seek_ros.ros.feed import Feed
from dkf_seek_ros.sensing.intake import Locator
from dkf_seek_ros.sensing.messages import stamp_of, stated_pose
from dkf_seek_ros.sensing.poses import Pose
from dkf_seek_ros.sensing.settings import SETTINGS

TOPICS = {"pose": "pose", "pose_with_covariance": "pose", "odometry": "odom", "tf": "/tf"}
MESSAGES = {"pose": PoseStamped, "pose_with_covariance": PoseWithCovarianceStamped, "odometry": Odometry}
TF_SETTLING = 3.0  # seconds until the links of a chain overlap in time: AMCL dates its own ahead


class PoseInput:
    """Declares the node's `pose.*` parameters, and keeps its newest pose. Raises InputError."""

    def __init__(
        self, node: Node, frame: str, timeout: float, on_pose: Callable[[float, Pose], None] | None = None
    ) -> None:
        """`timeout` is the default of `pose.timeout`. `on_pose` gets each usable pose, after its moment."""
        self._frame, self._on_pose = frame, on_pose
        self._stamp = 0.0
        self.latest: Pose | None = None
        self._type = declared(
            node,
            "pose.type",
            "pose",
            values.one_of(*TOPICS),
            f"Where the pose comes from: {', '.join(TOPICS)}",
        )
        topic = declared(node, "pose.topic", TOPICS[self._type], topic_name, "The topic of the pose")
        self.timeout: float = declared(
            node, "pose.timeout", *SETTINGS["pose.timeout"]._replace(default=timeout)
        )
        self.base_frame: str = declared(
            node, "pose.base_frame", "base_link", values.text, "The robot's frame"
        )
        offset = declared(node, "pose.offset", *SETTINGS["pose.offset"])
        try:
            self._locator = Locator(frame, offset, self._type == "odometry")
        except ValueError as error:
            raise InputError(f"parameter {error}") from None
        self.is_in_world_frame = self._type != "tf" and not offset  # as its messages stand
        if self._type == "tf":
            self.feed = self._listen_to_tf(node, topic)
        else:
            self.feed = Feed(node, MESSAGES[self._type], topic, self.timeout, self._receive)

    def pose(self) -> Pose | None:
        """None while it is missing or stale."""
        return self.latest if self.feed.is_fresh else None

    def _receive(self, message: Any, arrival: float) -> None:
        with self.feed.refusing():
            pose = self._locator.in_world(stated_pose(message), message.header.frame_id)
            self._accept(pose, stamp_of(message), arrival)

    def _accept(self, pose: Pose, stamp: float, arrival: float) -> None:
        if stamp and stamp == self._stamp:
            assert self.latest is not None
            same_yaw = pose.yaw == self.latest.yaw or math.isnan(pose.yaw)
            if pose[:2] == self.latest[:2] and same_yaw:  # an old pose sent again is no news
                if not self.feed.is_fresh:
                    self.feed.refuse("the same pose keeps coming, with the same stamp")
                return
            moment = arrival
        else:
            moment = self.feed.moment(stamp, arrival)
        self.latest, self._stamp, self.feed.last = pose, stamp, moment
        if self._on_pose:
            self._on_pose(moment, pose)

    def _listen_to_tf(self, node: Node, topic: str) -> Feed:
        """Not through TransformListener, which knows only /tf: fleets keep theirs in the namespace."""
        try:
            from tf2_msgs.msg import TFMessage
            from tf2_ros import Buffer, TransformException
        except ImportError:
            raise InputError("parameter pose.type: tf needs tf2_ros, which is not installed") from None
        buffer, first_arrival = Buffer(), math.inf

        def receive_static(message: Any) -> None:
            for transform in message.transforms:
                buffer.set_transform_static(transform, topic)

        def receive(message: Any, arrival: float) -> None:
            nonlocal first_arrival
            first_arrival = min(first_arrival, arrival)
            for transform in message.transforms:
                buffer.set_transform(transform, topic)
            try:
                found = buffer.lookup_transform(self._frame.lstrip("/"), self.base_frame.lstrip("/"), Time())
            except TransformException as error:
                if arrival - first_arrival > TF_SETTLING:
                    self.feed.refuse(f"no transform from '{self.base_frame}' to '{self._frame}': {error}")
                return
            pose = Pose.of(found.transform.translation, found.transform.rotation)
            with self.feed.refusing():
                self._accept(self._locator.in_world(pose, self._frame), stamp_of(found), arrival)

        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, f"{topic}_static", receive_static, latched)
        return Feed(node, TFMessage, topic, self.timeout, receive)
