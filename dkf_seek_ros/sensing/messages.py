"""The numbers in ROS messages. rclpy and a bag's decoder name the fields alike, so this serves both."""

from typing import Any

from dkf_seek_ros.sensing.calibration import UNKNOWN, BadReading
from dkf_seek_ros.sensing.poses import Pose


def stamp_of(message: Any) -> float:
    """In seconds; 0 where there is none."""
    header = getattr(message, "header", None)
    return (header.stamp.sec * 10**9 + header.stamp.nanosec) / 10**9 if header else 0.0


def stated_pose(message: Any) -> Pose:
    """Of a PoseStamped, PoseWithCovarianceStamped or Odometry, in the frame of its header."""
    inner = getattr(message.pose, "pose", message.pose)
    return Pose.of(inner.position, inner.orientation)


def raw_reading(message: Any) -> tuple[float, int]:
    """The value and the unit of a GasSensor, or of a plain number."""
    return (message.raw, message.raw_units) if hasattr(message, "raw") else (float(message.data), UNKNOWN)


def raw_wind(message: Any) -> tuple[float, float]:
    """x and y of a Vector3Stamped, or the speed and the direction of an Anemometer."""
    if hasattr(message, "vector"):
        return message.vector.x, message.vector.y
    return message.wind_speed, message.wind_direction


def placed_readings(message: Any) -> list[tuple[float, float, float]]:
    """The x, y and raw value of each point in one of our Readings. Raises BadReading."""
    if not len(message.x) == len(message.y) == len(message.values):
        raise BadReading("x, y and values differ in length")
    return list(zip(message.x.tolist(), message.y.tolist(), message.values.tolist(), strict=True))
