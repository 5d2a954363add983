"""What a physical robot tells its seeker: where it is, and what it has read where."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float32, Float64

from dkf_seek_ros.common import values
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.msg import Readings
from dkf_seek_ros.ros.declared import declared, topic_name, triple
from dkf_seek_ros.ros.feed import Feed, stamp_of
from dkf_seek_ros.ros.pose_input import PoseInput
from dkf_seek_ros.sensing.calibration import UNKNOWN, BadReading, Calibration
from dkf_seek_ros.sensing.pairing import Pairing
from dkf_seek_ros.sensing.poses import same_frame

MESSAGES = {"float64": Float64, "float32": Float32, "readings": Readings, "gas_sensor": None}
POSE_TIMEOUT = 2.0
SENSOR_TIMEOUT = 5.0
MOST_VALUES = 200_000  # of Readings between two calls of `take`; beyond that the oldest are dropped


class RobotInputs:
    """Declares the node's `pose.*` and `sensor.*` parameters, and subscribes. Raises InputError."""

    def __init__(self, node: Node, frame: str) -> None:
        self._frame = frame
        self._pose = PoseInput(
            node, frame, POSE_TIMEOUT, lambda time, pose: self._pairing.add_position(time, (pose.x, pose.y))
        )
        kind = declared(
            node, "sensor.type", "float64", values.one_of(*MESSAGES), f"The message: {', '.join(MESSAGES)}"
        )
        usual_topic = "readings" if kind == "readings" else "concentration"
        topic = declared(node, "sensor.topic", usual_topic, topic_name, "The topic of the readings")
        lag = declared(
            node, "sensor.lag", 0.0, values.not_negative, "Seconds by which a reading trails the gas"
        )
        if lag and kind == "readings":
            raise InputError("parameter sensor.lag: must be 0 for readings, which carry their own places")
        self._calibration = _calibration(node)
        self._pairing = Pairing(lag, self._pose.timeout)
        self._placed: deque[Floats] = deque()  # rows of x, y, value and variance
        self._placed_count = 0
        receive = self._receive_placed if kind == "readings" else self._receive_single
        self._sensor = Feed(node, MESSAGES[kind] or _gas_sensor(), topic, SENSOR_TIMEOUT, receive)

    def position(self) -> Point | None:
        """None while the pose is missing or stale."""
        pose = self._pose.pose()
        return None if pose is None else (pose.x, pose.y)

    def take(self) -> tuple[Floats, Floats, Floats]:
        """Points [n, 2], values and variances (0 is the scenario's) of all since the last call."""
        points, readings = self._pairing.take()
        rows = np.vstack([np.column_stack([points, readings, np.zeros(len(readings))]), *self._placed])
        self._placed.clear()
        self._placed_count = 0
        return rows[:, :2], rows[:, 2], rows[:, 3]

    @property
    def pose_age(self) -> float | None:
        return self._pose.feed.age

    @property
    def sensor_age(self) -> float | None:
        return self._sensor.age

    def waiting_for(self) -> list[str]:
        """The topics that have brought nothing usable lately."""
        return [feed.topic for feed in (self._pose.feed, self._sensor) if not feed.is_fresh]

    def problems(self) -> list[str]:
        """What is wrong with the messages that do arrive. Each is logged as an error too."""
        return self._pose.feed.problems() + self._sensor.problems()

    def _receive_single(self, message: Any, arrival: float) -> None:
        if isinstance(message, Float64 | Float32):
            raw, units, stamp = message.data, UNKNOWN, 0.0
        else:
            raw, units, stamp = message.raw, message.raw_units, stamp_of(message.header)
        try:
            value = self._calibration.concentration(raw, units)
        except BadReading as error:
            self._sensor.refuse(str(error))
            return
        self._sensor.last = self._sensor.moment(stamp, arrival)
        self._pairing.add_reading(self._sensor.last, value)

    def _receive_placed(self, message: Any, arrival: float) -> None:
        if fault := self._fault_of(message):
            self._sensor.refuse(fault)
            return
        rows = []
        for x, y, raw in zip(message.x, message.y, message.values[:MOST_VALUES], strict=False):
            try:
                if not (abs(x) < values.LARGEST and abs(y) < values.LARGEST):
                    raise BadReading("a reading's place is NaN or infinite")
                rows.append((x, y, self._calibration.concentration(raw), message.noise_variance))
            except BadReading as error:
                self._sensor.refuse(str(error))
        if rows or not len(message.values):
            self._sensor.last = self._sensor.moment(stamp_of(message.header), arrival)
        if rows:
            self._placed.append(np.array(rows))
            self._placed_count += len(rows)
        while self._placed_count > MOST_VALUES:
            self._placed_count -= len(self._placed.popleft())

    def _fault_of(self, message: Any) -> str | None:
        frame, variance = message.header.frame_id, message.noise_variance
        if not same_frame(frame, self._frame):
            return f"the readings are in the frame '{frame}', but the world frame is '{self._frame}'"
        if not len(message.x) == len(message.y) == len(message.values):
            return "x, y and values differ in length"
        if not (variance == 0 or values.SMALLEST <= variance <= values.LARGEST):
            return f"noise_variance must be positive, or 0 for the scenario's, not {variance:g}"
        return None


def _calibration(node: Node) -> Calibration:
    return Calibration(
        declared(node, "sensor.scale", 1.0, _not_zero, "The concentration is scale × reading + offset"),
        declared(node, "sensor.offset", 0.0, values.number, "Added to each reading after sensor.scale"),
        declared(
            node,
            "sensor.power_law",
            None,
            _power_law,
            "[R0, a, b] of a metal-oxide sensor's R / R0 = a · c^b",
        ),
    )


def _not_zero(value: Any) -> float:
    if values.number(value) == 0:
        raise ValueError("must not be 0")
    return float(value)


def _power_law(value: Any) -> tuple[float, ...]:
    reference, factor, exponent = triple("[R0, a, b]")(value)
    if reference <= 0 or factor <= 0 or exponent == 0:
        raise ValueError(f"R0 and a must be above 0, and b not 0, in {values.shown(value)}")
    return reference, factor, exponent


def _gas_sensor() -> Any:
    try:
        from olfaction_msgs.msg import GasSensor
    except ImportError:
        raise InputError(
            "parameter sensor.type: gas_sensor needs olfaction_msgs, which is not installed"
        ) from None
    return GasSensor
