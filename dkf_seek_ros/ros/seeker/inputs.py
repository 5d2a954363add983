"""What a physical robot tells its seeker: where it is, and what it has read where."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from geometry_msgs.msg import Vector3Stamped
from rclpy.node import Node
from std_msgs import msg as std_msgs

from dkf_seek_ros import msg
from dkf_seek_ros.common import values
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.ros.parameters import declare, topic_name
from dkf_seek_ros.ros.pose_input import PoseInput
from dkf_seek_ros.ros.subscription import MonitoredSubscription
from dkf_seek_ros.sensing.messages import NUMBER_TYPES, placed_readings, raw_reading, raw_wind, stamp_of
from dkf_seek_ros.sensing.poses import Pose
from dkf_seek_ros.sensing.readings import Readings, mean_wind
from dkf_seek_ros.sensing.sensor_input import MAX_PLACED, SensorInput
from dkf_seek_ros.sensing.settings import SETTINGS

NUMBERS = {name.lower(): getattr(std_msgs, name) for name in NUMBER_TYPES}
MESSAGES = {"number": std_msgs.Float64, **NUMBERS, "readings": msg.Readings, "gas_sensor": None}
SENSOR_TIMEOUT = 5.0


class RobotInputs:
    """Declares the node's `pose.*`, `sensor.*` and `wind.*` parameters, and subscribes. Raises InputError."""

    def __init__(self, node: Node, frame: str, datum: Point | None = None, speed: float = math.inf) -> None:
        timeout = SETTINGS["pose.timeout"].default
        self._pose = PoseInput(node, frame, timeout, self._receive_pose, datum, speed)
        self._posed_at, self.longest_pose_gap = math.inf, 0.0
        kind = declare(
            node,
            "sensor.type",
            "number",
            values.one_of(*MESSAGES),
            "The message: number, readings or gas_sensor",
        )
        usual_topic = "readings" if kind == "readings" else "concentration"
        topic = declare(node, "sensor.topic", usual_topic, topic_name, "The topic of the readings")
        settings = {
            key: declare(node, key, *one) for key, one in SETTINGS.items() if not key.startswith("pose.")
        }
        is_angle = (
            declare(
                node,
                "wind.type",
                "vector",
                values.one_of("vector", "anemometer"),
                "The message: vector or anemometer",
            )
            == "anemometer"
        )
        wind_topic = declare(node, "wind.topic", "wind", topic_name, "The topic of the wind")
        try:
            self._intake = SensorInput(
                frame, (settings | {"pose.timeout": self._pose.timeout}).get, kind == "readings"
            )
            self._intake.anemometer.check(is_angle)
        except ValueError as error:
            raise InputError(f"parameter {error}") from None
        receive = self._receive_placed if kind == "readings" else self._receive_single
        message = MESSAGES[kind] or _olfaction("GasSensor", "sensor.type")
        others = NUMBERS.values() if kind == "number" else ()
        self._sensor = MonitoredSubscription(node, message, topic, SENSOR_TIMEOUT, receive, others)
        wind_kind = _olfaction("Anemometer", "wind.type") if is_angle else Vector3Stamped
        self._wind = MonitoredSubscription(
            node, wind_kind, wind_topic, SENSOR_TIMEOUT, partial(self._receive_wind, is_angle)
        )

    def position(self) -> Point | None:
        """None while the pose is missing or stale."""
        pose = self._pose.pose()
        return None if pose is None else (pose.x, pose.y)

    @property
    def last_pose(self) -> Pose | None:
        """However old."""
        return self._pose.latest

    @property
    def first_pose_at(self) -> float:
        return self._pose.first_at

    def take(self) -> Readings:
        """All since the last call."""
        winds, rows = self._intake.take_winds()[:, 1:], self._intake.take()
        return Readings(rows[:, 1:3], rows[:, 3], rows[:, 4], mean_wind(winds))

    @property
    def pose_age(self) -> float | None:
        return self._pose.feed.age

    @property
    def sensor_age(self) -> float | None:
        return self._sensor.age

    def wind_problems(self) -> list[str]:
        """No error, since the search goes on without an anemometer."""
        return self._wind.problems()

    def waiting_for(self) -> list[str]:
        """The topics that have brought nothing usable lately."""
        return [feed.topic for feed in (self._pose.feed, self._sensor) if not feed.is_fresh]

    def problems(self) -> list[str]:
        """What is wrong with the messages that do arrive. Each is logged as an error too."""
        return self._pose.feed.problems() + self._sensor.problems()

    def _receive_pose(self, moment: float, pose: Pose) -> None:
        self._posed_at, self.longest_pose_gap = moment, max(self.longest_pose_gap, moment - self._posed_at)
        self._intake.add_pose(moment, pose)

    def _receive_single(self, message: Any, arrival: float) -> None:
        moment = self._sensor.moment(stamp_of(message), arrival)
        with self._sensor.refusing():
            self._intake.add_reading(moment, *raw_reading(message))
            self._sensor.last = moment

    def _receive_wind(self, is_angle: bool, message: Any, arrival: float) -> None:
        moment = self._wind.moment(stamp_of(message), arrival)
        self._intake.add_wind(moment, raw_wind(message), is_angle, message.header.frame_id)
        self._wind.last = moment

    def _receive_placed(self, message: Any, arrival: float) -> None:
        moment, frame = self._sensor.moment(stamp_of(message), arrival), message.header.frame_id
        with self._sensor.refusing():
            readings = placed_readings(message)
            if not readings:
                self._sensor.last = moment
            for x, y, raw in readings[:MAX_PLACED]:
                with self._sensor.refusing():
                    self._intake.add_placed(moment, raw, (x, y), frame, message.noise_variance)
                    self._sensor.last = moment


def _olfaction(name: str, parameter: str) -> Any:
    try:
        import olfaction_msgs.msg
    except ImportError:
        raise InputError(
            f"parameter {parameter}: {name} needs olfaction_msgs, which is not installed"
        ) from None
    return getattr(olfaction_msgs.msg, name)
