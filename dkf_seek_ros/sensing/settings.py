"""The `pose.*`, `sensor.*` and `wind.*` settings, which mean the same on a live robot and in a replay."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from dkf_seek_ros.common import values
from dkf_seek_ros.sensing.anemometer import CONVENTIONS
from dkf_seek_ros.sensing.response import StatedResponse
from dkf_seek_ros.sensing.wind_frame import FRAMES


class ParameterSpec(NamedTuple):
    """A parameter of a node, and a key of `replay --set`."""

    default: Any
    check: values.Check
    description: str


def _not_zero(value: Any) -> float:
    if values.number(value) == 0:
        raise ValueError("must not be 0")
    return float(value)


def _power_law(value: Any) -> tuple[float, ...]:
    reference, factor, exponent = values.triple("[R0, a, b]")(value)
    if reference <= 0 or factor <= 0 or exponent == 0:
        raise ValueError(f"needs R0 and a above 0, and b not 0, in {values.shown(value)}")
    return reference, factor, exponent


SETTINGS = {
    "pose.offset": ParameterSpec(
        None, values.triple("[x, y, yaw]"), "[x, y, yaw] of the odometry frame in the world"
    ),
    "pose.base_frame": ParameterSpec("base_link", values.text, "The robot's frame"),
    "pose.timeout": ParameterSpec(2.0, values.positive, "Seconds after which a pose is stale"),
    "pose.max_error": ParameterSpec(
        None,
        values.positive,
        "Metres of standard deviation, from which a fix is too poor; 5 or 10 if not set",
    ),
    "pose.declination": ParameterSpec(
        None, values.number, "Degrees east of true north at which the IMU's north lies; learned if not set"
    ),
    "pose.ground": ParameterSpec(
        None, values.number, "The z of the ground, from which a pose's z is a height"
    ),
    "sensor.height": ParameterSpec(
        None, values.not_negative, "Metres from the ground to the gas inlet; from TF and the pose if not set"
    ),
    "sensor.frame": ParameterSpec(None, values.text, "The gas inlet's frame in TF; the message's if not set"),
    "sensor.index": ParameterSpec(None, values.whole(0), "Which sensor of a GasSensorArray, counted from 0"),
    "sensor.warmup": ParameterSpec(
        0.0, values.not_negative, "Seconds after its first reading before a sensor is used"
    ),
    "sensor.lag": ParameterSpec(
        None, values.number, "Seconds by which a reading trails the gas; learned if not set"
    ),
    "sensor.rise": ParameterSpec(
        None, values.not_negative, "The sensor's time constant on the way up, in seconds; learned if not set"
    ),
    "sensor.recovery": ParameterSpec(
        None, values.not_negative, "Its time constant on the way down, in seconds; learned if not set"
    ),
    "sensor.tail": ParameterSpec(
        None, values.tail, "[share, seconds] of the reading that recovers more slowly; learned if not set"
    ),
    "sensor.scale": ParameterSpec(1.0, _not_zero, "The concentration is scale × reading + offset"),
    "sensor.offset": ParameterSpec(0.0, values.number, "Added to each reading after sensor.scale"),
    "sensor.power_law": ParameterSpec(
        None, _power_law, "[R0, a, b] of a metal-oxide sensor's R / R0 = a · c^b"
    ),
    "wind.convention": ParameterSpec(
        None, values.one_of(*CONVENTIONS), "What the wind's direction means: to, from or compass"
    ),
    "wind.frame": ParameterSpec(
        "auto",
        values.one_of("auto", *FRAMES),
        "What the wind is relative to; auto goes by its frame_id and the robot's motion",
    ),
    "wind.yaw": ParameterSpec(
        None, values.number, "Radians by which the anemometer is turned to the left; from TF if not set"
    ),
    "wind.declination": ParameterSpec(
        0.0, values.number, "Degrees clockwise from the world's y to the north of a wind in the world's axes"
    ),
}


def stated_response(setting: Callable[[str], Any]) -> StatedResponse:
    """Return what the settings, given by their keys, state of the sensor's response."""
    return StatedResponse(*(setting(f"sensor.{key}") for key in ("rise", "recovery", "lag", "tail")))
