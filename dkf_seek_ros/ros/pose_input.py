"""A robot's pose in the world frame, from whichever message its localisation publishes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Imu, NavSatFix

from dkf_seek_ros.area.geodesy import to_metres
from dkf_seek_ros.common import values
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.ros.parameters import declare, topic_name
from dkf_seek_ros.ros.subscription import MonitoredSubscription, own_topics
from dkf_seek_ros.ros.timers import POLL_SECONDS, steady_timer
from dkf_seek_ros.ros.transforms import TOPICS as TF_TOPICS
from dkf_seek_ros.ros.transforms import TfListener, tf_message
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.compass import Compass, imu_heading, likeliest_imu, robot_pose
from dkf_seek_ros.sensing.gnss import GnssFilter
from dkf_seek_ros.sensing.messages import frame_of, stamp_of, stated_fix, stated_orientation, stated_pose
from dkf_seek_ros.sensing.mounts import Mounts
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
        self._node, self._frame, self.listeners = node, frame, [on_pose] if on_pose else []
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
        self._transformer = PoseTransformer(frame, offset, self._type == "odometry")
        self.is_in_world_frame = self._type in MESSAGES and not offset  # as its messages stand
        max_error = declare(node, "pose.max_error", *SETTINGS["pose.max_error"])
        imu = declare(
            node, "pose.imu", None, topic_name, "For satellite fixes: the Imu topic with the heading"
        )
        self.compass = Compass(declare(node, "pose.declination", *SETTINGS["pose.declination"]))
        self.transforms = TfListener(node, (topic,) if self._type == "tf" else TF_TOPICS)
        self.mounts = Mounts(
            list(self.transforms.trees.values()), frame, self.base_frame, self._transformer.yaw
        )
        self._imu: MonitoredSubscription | None = None
        self._heading: Any = None  # the last message of the IMU
        self.is_from_fixes = self._type == "nav_sat_fix"
        if self.is_from_fixes:
            if offset:
                raise InputError(
                    "parameter pose.offset: is not for satellite fixes, which field.datum places"
                )
            if datum is None:
                raise InputError("parameter pose.type: nav_sat_fix needs field.datum in the scenario")
            gnss = GnssFilter(partial(to_metres, datum), speed if speed < math.inf else 0.0, max_error)
            self.feed = self._listen_to_fixes(topic, gnss)
            if imu:
                self._listen_to_imu(imu)
            else:
                steady_timer(node, POLL_SECONDS, self._find_imu)
        elif self._type == "tf":
            self.feed = self._listen_to_tf(topic)
        else:
            self.feed = MonitoredSubscription(node, MESSAGES[self._type], topic, self.timeout, self._receive)

    def pose(self) -> Pose | None:
        """Return the newest pose, or None while it is missing or stale."""
        return self.latest if self.feed.is_fresh else None

    def base_in(self, tree: TfBuffer) -> str | None:
        """Return this robot's frame in the tree, which may have its name as a prefix."""
        name = self._node.get_namespace().rpartition("/")[2]
        own = (base for base in tree.bases(self.base_frame) if base.rpartition("/")[0] in ("", name))
        return self.base_frame if "/" in self.base_frame else max(own, key=len, default=None)

    def own_frame(self) -> str:
        """Return this robot's frame, as TF has it."""
        return next(filter(None, map(self.base_in, self.transforms.trees.values())), self.base_frame)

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
        for listener in self.listeners:
            listener(moment, pose)

    def _listen_to_fixes(self, topic: str, gnss: GnssFilter) -> MonitoredSubscription:
        def receive(message: Any, arrival: float) -> None:
            with self.feed.refusing():
                position = gnss.position(stamp_of(message) or arrival, stated_fix(message))
                self.mounts.refresh()
                yaw = math.nan
                if self._imu is not None and self._imu.is_fresh:
                    yaw = imu_heading(
                        stated_orientation(self._heading), self.mounts.of(frame_of(self._heading))
                    )
                pose = robot_pose(position, self.mounts.of(frame_of(message)), yaw, self.compass)
                self._accept(pose, stamp_of(message), arrival)

        return MonitoredSubscription(self._node, NavSatFix, topic, self.timeout, receive)

    def _listen_to_imu(self, topic: str) -> None:
        def receive(message: Any, arrival: float) -> None:
            assert self._imu is not None
            self._heading, self._imu.last = message, arrival

        self._imu = MonitoredSubscription(self._node, Imu, topic, self.timeout, receive)

    def _find_imu(self) -> None:
        if self._imu is None and (topic := likeliest_imu(own_topics(self._node, Imu))):
            self._node.get_logger().info(f"the heading comes from {topic}; pose.imu names another")
            self._listen_to_imu(topic)

    def _listen_to_tf(self, topic: str) -> MonitoredSubscription:
        tree, first_arrival = self.transforms.trees[self._node.resolve_topic_name(topic)], math.inf

        def receive(message: Any, arrival: float) -> None:
            nonlocal first_arrival
            first_arrival = min(first_arrival, arrival)
            for transform in message.transforms:
                tree.add(transform)
            try:
                stamp = tree.newest(self._frame, base := self.base_in(tree) or self.base_frame)
                if not (stamp and stamp == self._stamp and self.feed.is_fresh):  # else it was of other frames
                    pose = tree.pose(self._frame, base, stamp)
                    self._accept(self._transformer.in_world(pose, self._frame), stamp, arrival)
            except BadReading as error:
                if arrival - first_arrival > TF_SETTLING_SECONDS:
                    self.feed.refuse(str(error))

        return MonitoredSubscription(self._node, tf_message(), topic, self.timeout, receive)
