"""The numbers in ROS messages. rclpy and a bag's decoder name the fields alike, so this serves both."""

import math
from typing import Any

from dkf_seek_ros.sensing.calibration import UNKNOWN, BadReading
from dkf_seek_ros.sensing.poses import Pose

NUMBER_TYPES = ("Float64", "Float32", *(f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)))
NO_FIX = -1  # of sensor_msgs/NavSatStatus


def stamp_of(message: Any) -> float:
    """Return the header's stamp in seconds, or 0 if there is none."""
    header = getattr(message, "header", None)
    return (header.stamp.sec * 10**9 + header.stamp.nanosec) / 10**9 if header else 0.0


def stated_pose(message: Any) -> Pose:
    """Return the pose of a PoseStamped, PoseWithCovarianceStamped or Odometry, in its header's frame."""
    inner = getattr(message.pose, "pose", message.pose)
    return Pose.of(inner.position, inner.orientation)


def raw_reading(message: Any) -> tuple[float, int]:
    """Return the value and the unit of a GasSensor, or of a plain number."""
    return (message.raw, message.raw_units) if hasattr(message, "raw") else (float(message.data), UNKNOWN)


def raw_wind(message: Any) -> tuple[float, float]:
    """Return x and y of a vector or a twist, or the speed and the direction of an Anemometer."""
    if hasattr(message, "wind_speed"):
        return message.wind_speed, message.wind_direction
    for part in ("twist", "twist", "linear", "vector"):
        message = getattr(message, part, message)
    return message.x, message.y


def stated_fix(message: Any) -> tuple[float, float, float]:
    """Return a NavSatFix's latitude, longitude and error in metres. With no fix, the latitude is NaN."""
    variance = max(abs(message.position_covariance[0]), abs(message.position_covariance[4]))
    latitude = math.nan if message.status.status == NO_FIX else message.latitude
    return latitude, message.longitude, math.sqrt(variance)


def placed_readings(message: Any) -> list[tuple[float, float, float]]:
    """Return x, y and the raw value of each point in one of our Readings. Raises BadReading."""
    if not len(message.x) == len(message.y) == len(message.values):
        raise BadReading("x, y and values differ in length")
    return list(zip(message.x.tolist(), message.y.tolist(), message.values.tolist(), strict=True))
