"""A robot's pose in the world frame, from whichever message its localisation publishes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu, NavSatFix

from dkf_seek_ros.area.geodesy import to_metres
from dkf_seek_ros.common import values
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.message_build import Interfaces, provide
from dkf_seek_ros.ros.parameters import declare, topic_name
from dkf_seek_ros.ros.subscription import MonitoredSubscription
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.gnss import GnssFilter
from dkf_seek_ros.sensing.messages import stamp_of, stated_fix, stated_pose
from dkf_seek_ros.sensing.poses import Pose
from dkf_seek_ros.sensing.sensor_input import PoseTransformer
from dkf_seek_ros.sensing.settings import SETTINGS
from dkf_seek_ros.sensing.transforms import TfBuffer

TOPICS = {
    "pose": "pose",
    "pose_with_covariance": "pose",
    "odometry": "odom",
    "tf": "/tf",
    "nav_sat_fix": "fix",
}
MESSAGES = {"pose": PoseStamped, "pose_with_covariance": PoseWithCovarianceStamped, "odometry": Odometry}
TF_SETTLING_SECONDS = 3.0  # until all links of a chain have come
TF_MESSAGES = Interfaces(
    "tf2_msgs", {"msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n"}, ("geometry_msgs",)
)


class PoseInput:
    """Declares the node's `pose.*` parameters, and keeps its newest pose. Raises InputError."""

    def __init__(
        self,
        node: Node,
        frame: str,
        timeout: float,
        on_pose: Callable[[float, Pose], None] | None = None,
        datum: Point | None = None,
        speed: float = math.inf,
    ) -> None:
        """Subscribe. `timeout` is the default of `pose.timeout`. `on_pose` gets each time and usable pose.

        Satellite fixes need the scenario's `datum`, and the robot's `speed` in m/s.
        """
        self._frame, self._on_pose = frame, on_pose
        self._stamp = 0.0
        self.latest: Pose | None = None
        self.first_at = math.inf  # by time.monotonic
        about = f"Where the pose comes from: {', '.join(TOPICS)}"
        self._type = declare(node, "pose.type", "pose", values.one_of(*TOPICS), about)
        topic = declare(node, "pose.topic", TOPICS[self._type], topic_name, "The topic of the pose")
        self.timeout: float = declare(
            node, "pose.timeout", *SETTINGS["pose.timeout"]._replace(default=timeout)
        )
        self.base_frame: str = declare(node, "pose.base_frame", *SETTINGS["pose.base_frame"])
        offset = declare(node, "pose.offset", *SETTINGS["pose.offset"])
        try:
            self._transformer = PoseTransformer(frame, offset, self._type == "odometry")
        except ValueError as error:
            raise InputError(f"parameter {error}") from None
        self.is_in_world_frame = self._type in MESSAGES and not offset  # as its messages stand
        max_error = declare(node, "pose.max_error", *SETTINGS["pose.max_error"])
        imu = declare(
            node, "pose.imu", None, topic_name, "For satellite fixes: the Imu topic with the heading"
        )
        if self._type == "nav_sat_fix":
            if datum is None:
                raise InputError("parameter pose.type: nav_sat_fix needs field.datum in the scenario")
            gnss = GnssFilter(partial(to_metres, datum), speed if speed < math.inf else 0.0, max_error)
            self.feed = self._listen_to_fixes(node, topic, imu, gnss)
        elif self._type == "tf":
            self.feed = self._listen_to_tf(node, topic)
        else:
            self.feed = MonitoredSubscription(node, MESSAGES[self._type], topic, self.timeout, self._receive)

    def pose(self) -> Pose | None:
        """Return the newest pose, or None while it is missing or stale."""
        return self.latest if self.feed.is_fresh else None

    def _receive(self, message: Any, arrival: float) -> None:
        with self.feed.refusing():
            pose = self._transformer.in_world(stated_pose(message), message.header.frame_id)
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
            moment = self.feed.measured_at(stamp, arrival)
        self.latest, self._stamp, self.feed.last = pose, stamp, moment
        self.first_at = min(self.first_at, time.monotonic())
        if self._on_pose:
            self._on_pose(moment, pose)

    def _listen_to_fixes(
        self, node: Node, topic: str, imu: str | None, gnss: GnssFilter
    ) -> MonitoredSubscription:
        yaw = math.nan

        def receive_heading(message: Any, arrival: float) -> None:
            nonlocal yaw
            assert compass is not None
            has_none = message.orientation_covariance[0] == -1
            yaw, compass.last = math.nan if has_none else Pose.of(Vector3(), message.orientation).yaw, arrival

        def receive(message: Any, arrival: float) -> None:
            with self.feed.refusing():
                position = gnss.position(stamp_of(message) or arrival, *stated_fix(message))
                pose = Pose(
                    *position, yaw if compass is not None and compass.is_fresh else math.nan, math.nan
                )
                self._accept(self._transformer.in_world(pose, self._frame), stamp_of(message), arrival)

        compass = MonitoredSubscription(node, Imu, imu, self.timeout, receive_heading) if imu else None
        return MonitoredSubscription(node, NavSatFix, topic, self.timeout, receive)

    def _listen_to_tf(self, node: Node, topic: str) -> MonitoredSubscription:
        provide(TF_MESSAGES)
        from tf2_msgs.msg import TFMessage

        tree, first_arrival = TfBuffer(), math.inf

        def receive_static(message: Any) -> None:
            for transform in message.transforms:
                tree.add(transform, is_static=True)

        def receive(message: Any, arrival: float) -> None:
            nonlocal first_arrival
            first_arrival = min(first_arrival, arrival)
            for transform in message.transforms:
                tree.add(transform)
            try:
                stamp = tree.newest(self._frame, self.base_frame)
                if not (stamp and stamp == self._stamp and self.feed.is_fresh):  # else it was of other frames
                    pose = tree.pose(self._frame, self.base_frame, stamp)
                    self._accept(self._transformer.in_world(pose, self._frame), stamp, arrival)
            except BadReading as error:
                if arrival - first_arrival > TF_SETTLING_SECONDS:
                    self.feed.refuse(str(error))

        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, f"{topic}_static", receive_static, latched)
        return MonitoredSubscription(node, TFMessage, topic, self.timeout, receive)
