"""The numbers in ROS messages. rclpy and a bag's decoder name the fields alike, so this serves both."""

import math
import re
from collections.abc import Sequence
from typing import Any

from dkf_seek_ros.sensing.calibration import NOT_VALID, OHM, UNKNOWN, BadReading
from dkf_seek_ros.sensing.gnss import UNKNOWN_COVARIANCE, Fix
from dkf_seek_ros.sensing.poses import Pose

NUMBER_TYPES = ("Float64", "Float32", *(f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)))
# These have a pose's type, but say where the robot should be.
GOAL_NAMES = re.compile(r"goal|target|setpoint|initial_?pose")
VECTOR_TYPES = ("Vector3Stamped", "Vector3", "TwistStamped", "TwistWithCovarianceStamped")


def stamp_of(message: Any) -> float:
    """Return the header's stamp in seconds, or 0 if there is none."""
    header = getattr(message, "header", None)
    return (header.stamp.sec * 10**9 + header.stamp.nanosec) / 10**9 if header else 0.0


def frame_of(message: Any) -> str:
    """Return the header's frame, which is empty if there is none."""
    return message.header.frame_id if hasattr(message, "header") else ""


def stated_pose(message: Any) -> Pose:
    """Return the pose of a PoseStamped, PoseWithCovarianceStamped or Odometry, in its header's frame."""
    inner = getattr(message.pose, "pose", message.pose)
    return Pose.of(inner.position, inner.orientation)


def raw_reading(message: Any) -> tuple[float, int]:
    """Return the value and the unit of a GasSensor, or of a plain number."""
    return (message.raw, message.raw_units) if hasattr(message, "raw") else (float(message.data), UNKNOWN)


def gas_index(units: Sequence[int], stated: int | None) -> int:
    """Return which sensor of a GasSensorArray to read, given the unit of each. Raises BadReading."""
    if stated is not None and stated >= len(units):
        raise BadReading(f"sensor.index is {stated}, but the array has {len(units)} sensors, counted from 0")
    gases = [index for index, unit in enumerate(units) if unit <= OHM or unit == NOT_VALID]
    if stated is None and len(gases) != 1:
        listed = ", ".join(map(str, gases)) or "none"
        raise BadReading(f"the array's gas sensors are {listed}; choose one with sensor.index")
    return gases[0] if stated is None else stated


def raw_wind(message: Any) -> tuple[float, float]:
    """Return x and y of a vector or a twist, or the speed and the direction of an Anemometer."""
    if hasattr(message, "wind_speed"):
        return message.wind_speed, message.wind_direction
    for part in ("twist", "twist", "linear", "vector"):
        message = getattr(message, part, message)
    return message.x, message.y


def stated_fix(message: Any) -> Fix:
    """Return a NavSatFix's numbers. A covariance of an unknown type means nothing, so the error is 0."""
    variance, kind = (
        max(abs(message.position_covariance[i]) for i in (0, 4)),
        message.position_covariance_type,
    )
    error = 0.0 if kind == UNKNOWN_COVARIANCE else math.sqrt(variance)
    return Fix(message.latitude, message.longitude, error, message.status.status, kind)


def stated_orientation(message: Any) -> tuple[float, float, float, float]:
    """Return an Imu's quaternion, which is all 0 if it marks that as missing."""
    turn = message.orientation
    return (0.0,) * 4 if message.orientation_covariance[0] == -1 else (turn.x, turn.y, turn.z, turn.w)


def placed_readings(message: Any) -> list[tuple[float, float, float]]:
    """Return x, y and the raw value of each point in one of our Readings. Raises BadReading."""
    if not len(message.x) == len(message.y) == len(message.values):
        raise BadReading("x, y and values differ in length")
    return list(zip(message.x.tolist(), message.y.tolist(), message.values.tolist(), strict=True))
