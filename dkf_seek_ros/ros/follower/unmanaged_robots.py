"""Tracking robots that broadcast no presence: their follower has not started or has died, or Nav2 drives."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from rclpy.node import Node

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.ros.pose_input import PoseInput
from dkf_seek_ros.ros.qos import SENSED
from dkf_seek_ros.sensing.messages import stated_pose
from dkf_seek_ros.sensing.poses import same_frame


def robot_name(namespace: str) -> str:
    """Return the robot's name for a namespace, as one word even if the namespace is nested."""
    return namespace.strip("/").replace("/", "_") or "robot"


class UnmanagedRobots:
    """Subscribes to this robot's pose topic in sibling namespaces, and passes the positions to `notify`."""

    def __init__(self, node: Node, pose: PoseInput, frame: str, notify: Callable[[str, Point], None]) -> None:
        self._node, self._frame, self._notify, self._feed = node, frame, notify, pose.feed
        namespace = node.get_namespace()
        self._parent = namespace.rpartition("/")[0]
        self._topic = pose.feed.topic.removeprefix(f"{namespace}/")
        self._is_possible = pose.is_in_world_frame and self._topic != pose.feed.topic
        self._subscriptions: dict[str, Any] = {}

    def update(self, managed: Collection[str]) -> None:
        """Subscribe to the poses of just the robots that are not `managed`, since poses load the radio."""
        if not self._is_possible:
            return
        wanted = {}
        for topic, types in self._node.get_topic_names_and_types():
            namespace = topic.removesuffix(f"/{self._topic}")
            is_sibling = namespace != topic and namespace and namespace.rpartition("/")[0] == self._parent
            if is_sibling and self._feed.type_name in types and robot_name(namespace) not in managed:
                wanted[robot_name(namespace)] = topic
        for name in self._subscriptions.keys() - wanted.keys():
            self._node.destroy_subscription(self._subscriptions.pop(name))
        for name in wanted.keys() - self._subscriptions.keys():
            kind, receive = self._feed.kind, partial(self._receive, name)
            self._subscriptions[name] = self._node.create_subscription(kind, wanted[name], receive, SENSED)

    def _receive(self, name: str, message: Any) -> None:
        pose = stated_pose(message)
        if same_frame(message.header.frame_id, self._frame) and math.isfinite(pose.x + pose.y):
            self._notify(name, (pose.x, pose.y))
