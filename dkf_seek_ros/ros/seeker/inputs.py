"""A physical robot's pose, gas and wind topics."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs import msg as geometry_msgs
from rclpy.node import Node
from std_msgs import msg as std_msgs

from dkf_seek_ros import msg
from dkf_seek_ros.common import values
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.ros.parameters import declare, topic_name
from dkf_seek_ros.ros.pose_input import PoseInput
from dkf_seek_ros.ros.subscription import MonitoredSubscription
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.site import per_ppm
from dkf_seek_ros.sensing.messages import (
    NUMBER_TYPES,
    VECTOR_TYPES,
    frame_of,
    gas_index,
    placed_readings,
    raw_reading,
    raw_wind,
    stamp_of,
)
from dkf_seek_ros.sensing.poses import Pose
from dkf_seek_ros.sensing.readings import Readings, mean_wind
from dkf_seek_ros.sensing.sensor_input import MAX_PLACED, SensorInput
from dkf_seek_ros.sensing.settings import SETTINGS, stated_response

NUMBERS = {name.lower(): getattr(std_msgs, name) for name in NUMBER_TYPES}
MESSAGES = {"number": std_msgs.Float64, **NUMBERS, "readings": msg.Readings, "gas_sensor": None}
VECTORS = [getattr(geometry_msgs, name) for name in VECTOR_TYPES]
SENSOR_TIMEOUT = 5.0


class RobotInputs:
    """Declares the node's `pose.*`, `sensor.*` and `wind.*` parameters, and subscribes. Raises InputError."""

    def __init__(self, node: Node, scenario: Scenario, speed: float) -> None:
        frame, datum = scenario.frame, scenario.field.datum
        timeout = SETTINGS["pose.timeout"].default
        self.pose = PoseInput(node, frame, timeout, self._receive_pose, datum, speed)
        self._posed_at, self.longest_pose_gap = math.inf, 0.0
        about = "The message: number, readings or gas_sensor"
        kind = declare(node, "sensor.type", "number", values.one_of(*MESSAGES), about)
        usual_topic = "readings" if kind == "readings" else "concentration"
        topic = declare(node, "sensor.topic", usual_topic, topic_name, "The topic of the readings")
        settings = {
            key: declare(node, key, *spec) for key, spec in SETTINGS.items() if not node.has_parameter(key)
        }
        self._index = settings["sensor.index"]
        self.stated_response = stated_response(settings.get)
        about = "The message: vector or anemometer"
        is_angle = (
            declare(node, "wind.type", "vector", values.one_of("vector", "anemometer"), about) != "vector"
        )
        wind_topic = declare(node, "wind.topic", "wind", topic_name, "The topic of the wind")
        try:
            self._input = SensorInput(
                frame,
                (settings | {"pose.timeout": self.pose.timeout}).get,
                kind == "readings",
                per_ppm=per_ppm(scenario),
                mounts=self.pose.mounts,
            )
            self._input.anemometer.check(is_angle)
        except ValueError as error:
            raise InputError(f"parameter {error}") from None
        receive = self._receive_placed if kind == "readings" else self._receive_single
        message = MESSAGES[kind] or _olfaction("GasSensor", "sensor.type")
        others = list(NUMBERS.values()) if kind == "number" else _arrays() if kind == "gas_sensor" else []
        self._sensor = MonitoredSubscription(node, message, topic, SENSOR_TIMEOUT, receive, others)
        wind_kind = _olfaction("Anemometer", "wind.type") if is_angle else VECTORS[0]
        self._wind = MonitoredSubscription(
            node,
            wind_kind,
            wind_topic,
            SENSOR_TIMEOUT,
            partial(self._receive_wind, is_angle),
            () if is_angle else VECTORS,
        )

    def position(self) -> Point | None:
        """Return x and y in metres, or None while the pose is missing or stale."""
        pose = self.pose.pose()
        return None if pose is None else (pose.x, pose.y)

    def take(self) -> Readings:
        """Return the readings and the mean wind since the last call."""
        wind = mean_wind(self._input.take_winds()[:, 1:])
        return replace(self._input.take(), wind=wind)

    @property
    def sensor_age(self) -> float | None:
        return self._sensor.age

    def wind_problems(self) -> list[str]:
        """Return what is wrong with the wind's messages. The search goes on without them."""
        return self._wind.problems()

    def notes(self) -> list[str]:
        """Say what has been found out about the robot's frames."""
        return [*self._input.notes(), *filter(None, [self.pose.compass.note()])]

    def doubts(self) -> dict[str, str]:
        """Return what makes the winds or the heights doubtful, by the code of its warning."""
        return self._input.doubts()

    def waiting_for(self) -> list[str]:
        """Return the topics that have brought nothing usable lately."""
        return [feed.topic for feed in (self.pose.feed, self._sensor) if not feed.is_fresh]

    def problems(self) -> list[str]:
        """Return what is wrong with the poses and readings that do arrive. Each is logged as an error too."""
        return self.pose.feed.problems() + self._sensor.problems()

    def _receive_pose(self, time: float, pose: Pose) -> None:
        self._posed_at, self.longest_pose_gap = time, max(self.longest_pose_gap, time - self._posed_at)
        self._input.add_pose(time, pose)

    def _receive_single(self, message: Any, arrival: float) -> None:
        time = self._sensor.measured_at(stamp_of(message), arrival)
        with self._sensor.refusing():
            frame = frame_of(message)
            if hasattr(message, "sensors"):
                message = message.sensors[gas_index([one.raw_units for one in message.sensors], self._index)]
            self._input.add_reading(time, *raw_reading(message), frame_of(message) or frame)
            self._sensor.last = time

    def _receive_wind(self, is_angle: bool, message: Any, arrival: float) -> None:
        time = self._wind.measured_at(stamp_of(message), arrival)
        self._input.add_wind(time, raw_wind(message), is_angle, frame_of(message))
        self._wind.last = time

    def _receive_placed(self, message: Any, arrival: float) -> None:
        time, frame = self._sensor.measured_at(stamp_of(message), arrival), message.header.frame_id
        with self._sensor.refusing():
            readings = placed_readings(message)
            if not readings:
                self._sensor.last = time
            for x, y, raw in readings[:MAX_PLACED]:
                with self._sensor.refusing():
                    self._input.add_placed(time, raw, (x, y), frame, message.noise_variance)
                    self._sensor.last = time


def _arrays() -> list[Any]:
    import olfaction_msgs.msg

    return list(filter(None, [getattr(olfaction_msgs.msg, "GasSensorArray", None)]))


def _olfaction(name: str, parameter: str) -> Any:
    try:
        import olfaction_msgs.msg
    except ImportError:
        raise InputError(
            f"parameter {parameter}: {name} needs olfaction_msgs, which is not installed"
        ) from None
    return getattr(olfaction_msgs.msg, name)
