"""Listens to a robot's TF, in its own namespace and in the shared one."""

from __future__ import annotations

from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.message_build import Interfaces, provide
from dkf_seek_ros.ros.subscription import QOS
from dkf_seek_ros.ros.timers import POLL_SECONDS, steady_timer
from dkf_seek_ros.sensing.transforms import TfBuffer

TOPICS = ("tf", "/tf")
STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TF_MESSAGES = Interfaces(
    "tf2_msgs", {"msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n"}, ("geometry_msgs",)
)


def tf_message() -> Any:
    """Return the class TFMessage, which is built if tf2_msgs is not installed. Raises RunError."""
    provide(TF_MESSAGES)
    from tf2_msgs.msg import TFMessage

    return TFMessage


class TfListener:
    """Keeps a tree of the static transforms for each topic, once something publishes them."""

    def __init__(self, node: Node, topics: tuple[str, ...] = TOPICS) -> None:
        self._node = node
        self.trees = {node.resolve_topic_name(topic): TfBuffer() for topic in topics}
        self._awaited = {f"{topic}_static": (tree, True) for topic, tree in self.trees.items()}
        steady_timer(node, POLL_SECONDS, self._subscribe)

    def follow_motion(self) -> None:
        """Listen to the moving transforms too, which come many times a second."""
        self._awaited |= {topic: (tree, False) for topic, tree in self.trees.items()}

    def _subscribe(self) -> None:
        for topic in list(filter(self._node.count_publishers, self._awaited)):
            tree, is_static = self._awaited.pop(topic)
            try:
                receive = partial(_add, tree, is_static)
                self._node.create_subscription(tf_message(), topic, receive, STATIC_QOS if is_static else QOS)
            except RunError as error:
                self._node.get_logger().error(f"{topic} cannot be read: {error}")


def _add(tree: TfBuffer, is_static: bool, message: Any) -> None:
    for transform in message.transforms:
        tree.add(transform, is_static)
