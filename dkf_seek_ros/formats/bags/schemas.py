"""The ROS 2 message types in a recording, and the names of its metadata record and attachment."""

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from dkf_seek_ros.common.resources import share_path

FORMAT = 1
METADATA = "dkf_seek_ros"  # the MCAP metadata record with the format and the scenario
GRID = "grid.npz"  # the attachment that stands in for the field's file and the floor plan

POSE = "geometry_msgs/msg/PoseStamped"
VECTOR = "geometry_msgs/msg/Vector3Stamped"
READINGS = "dkf_seek_ros/msg/Readings"
FIELD = "dkf_seek_ros/msg/Field"

SECOND = 10**9  # a bag counts nanoseconds


def typestore() -> Typestore:
    """Return a type store with the standard ROS 2 messages and ours."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name in ("Area", "Field", "Readings"):
        text = share_path(f"msg/{name}.msg").read_text(encoding="utf-8")
        store.register(get_types_from_msg(text, f"dkf_seek_ros/msg/{name}"))
    return store
