"""A bag's poses and readings as rows of numbers, topic by topic."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from rosbags.typesys import get_types_from_msg
from rosbags.typesys.store import Typestore

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.bag import Bag, BagTopic
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.messages import (
    NUMBER_TYPES,
    VECTOR_TYPES,
    frame_of,
    placed_readings,
    raw_reading,
    raw_wind,
    stamp_of,
    stated_fix,
    stated_orientation,
    stated_pose,
)
from dkf_seek_ros.sensing.stamps import ClockOffsetEstimator
from dkf_seek_ros.sensing.transforms import TfBuffer

ODOMETRY = "nav_msgs/msg/Odometry"
GAS_SENSOR = "olfaction_msgs/msg/GasSensor"
GAS_ARRAY = "olfaction_msgs/msg/GasSensorArray"
IMU = "sensor_msgs/msg/Imu"
ANEMOMETER = "olfaction_msgs/msg/Anemometer"
FIX, TF = "sensor_msgs/msg/NavSatFix", "tf2_msgs/msg/TFMessage"
WIND_KINDS = (ANEMOMETER, *(f"geometry_msgs/msg/{name}" for name in VECTOR_TYPES))
POSE_KINDS = (schemas.POSE, "geometry_msgs/msg/PoseWithCovarianceStamped", ODOMETRY, FIX, TF)
SENSOR_KINDS = (schemas.READINGS, GAS_SENSOR, GAS_ARRAY, *(f"std_msgs/msg/{name}" for name in NUMBER_TYPES))
ROLES = {"pose": POSE_KINDS, "sensor": SENSOR_KINDS, "wind": WIND_KINDS, "imu": (IMU,)}
POSE_PERIOD = 0.05  # seconds; transforms and headings that come faster add nothing

# For the bags of Humble and before, which hold no definitions.
LAYOUTS = {
    GAS_SENSOR: "std_msgs/Header header\nuint8[3] model\nfloat64 raw\nuint8 raw_units\nfloat64[3] curve",
    GAS_ARRAY: "std_msgs/Header header\nGasSensor[] sensors",
    ANEMOMETER: "std_msgs/Header header\nstring sensor_label\nfloat32 wind_speed\nfloat32 wind_direction",
}


class TopicRows:
    """One topic's raw numbers. Each row starts with its time, in seconds on the bag's clock.

    Then come the fields of a Pose or a Fix, or an IMU's quaternion. Readings have x, y, raw and variance.
    Other sensors have raw, units, and their index in an array. A wind has x and y, or a speed and an angle.
    """

    def __init__(self, source: BagTopic) -> None:
        self.topic, self.kind = source.topic, source.kind
        self.role = next(role for role, kinds in ROLES.items() if self.kind in kinds)
        self.unreadable = 0
        self.stamps = ClockOffsetEstimator()
        self.problem = ""  # why TF gave no pose
        self.clocks = array("d")  # of each message with a stamp: its arrival, and the stamp
        self.arrival = -math.inf  # of the last message
        self._stamp, self._width = 0.0, 0
        self._retime: Callable[[Floats, Floats], Floats] | None = None
        self._rows: dict[str, array[float]] = defaultdict(lambda: array("d"))  # by frame

    @property
    def frames(self) -> list[str]:
        return list(self._rows)

    def rows(self) -> list[tuple[list[float], str]]:
        """Return each row with its frame, in the order of time."""
        framed: list[tuple[list[float], str]] = []
        for frame, stored in self._rows.items():
            rows = np.reshape(stored, (-1, 3 + self._width)).copy()
            if self._retime is not None:
                rows[:, 2] = self._retime(rows[:, 0], rows[:, 1])
            framed += [(row, frame) for row in rows[:, 2:].tolist()]
        return sorted(framed, key=lambda pair: pair[0][0])

    def retime(self, times: Callable[[Floats, Floats], Floats]) -> None:
        """Compute the rows' times from the arrivals and the stamps, which are 0 where there are none."""
        self._retime, self.stamps = times, ClockOffsetEstimator()

    def add(self, message: Any, arrival: float) -> None:
        """Add a decoded message that was recorded at `arrival` seconds."""
        frame, frames = frame_of(message), []
        if self.role == "pose":
            rows: list[tuple[float, ...]] = [(stated_fix if self.kind == FIX else stated_pose)(message)]
        elif self.kind == IMU:
            rows = [stated_orientation(message)]
        elif self.kind == GAS_ARRAY:
            rows = [(*raw_reading(sensor), index) for index, sensor in enumerate(message.sensors)]
            frames = [frame_of(sensor) or frame for sensor in message.sensors]
        elif self.kind == schemas.READINGS:
            rows = [(*placed, message.noise_variance) for placed in placed_readings(message)]
        else:
            rows = [raw_wind(message) if self.role == "wind" else (*raw_reading(message), 0)]
        self.add_rows(rows, frames or [frame] * len(rows), stamp_of(message), arrival)

    def add_rows(
        self, rows: list[tuple[float, ...]], frames: list[str], stamp: float, arrival: float
    ) -> None:
        # A stamp that stands still tells nothing.
        stamp, self._stamp = 0.0 if stamp == self._stamp else stamp, stamp
        moment, self.arrival = self.stamps.measured_at(stamp, arrival), arrival
        if stamp:
            self.clocks.extend((arrival, stamp))
        for row, frame in zip(rows, frames, strict=True):
            self._width = len(row)
            self._rows[frame.lstrip("/")].extend((arrival, stamp, moment, *row))


class _TfTopic:
    """One TF topic with its static twin. A base frame such as alpha/base_link becomes the topic /alpha/tf."""

    def __init__(self, topic: str, world: str, base: str, topics: dict[str, TopicRows]) -> None:
        self._topic, self._world, self._base, self._topics = topic, world, base.lstrip("/"), topics
        self.transforms, self._newest = TfBuffer(), dict[str, float]()

    def add(self, message: Any, is_static: bool, arrival: float) -> None:
        for transform in message.transforms:
            self.transforms.add(transform, is_static)
        for frame in () if is_static else self.transforms.bases(self._base):
            prefix = frame.rpartition("/")[0] if self._topic == "/tf" and "/" not in self._base else ""
            topic = f"/{prefix}/tf" if prefix else self._topic
            rows = self._topics.get(topic) or self._topics.setdefault(
                topic, TopicRows(BagTopic(topic, TF, ""))
            )
            try:
                stamp = self.transforms.newest(self._world, frame)
                if not stamp or abs(stamp - self._newest.get(frame, 0.0)) >= POSE_PERIOD:
                    self._newest[frame], pose = stamp, self.transforms.pose(self._world, frame, stamp)
                    rows.add_rows([pose], [self._world], stamp, arrival)
            except BadReading as error:
                rows.problem = f"{error}. Set the scenario's `frame`, or pose.base_frame"


def read_topic_rows(bag: Bag, world: str, base: str) -> tuple[dict[str, TopicRows], dict[str, TfBuffer]]:
    """Read a bag's rows and its TF trees, by topic. TF gives the frame `base` in the frame `world`."""
    topics: dict[str, TopicRows] = {}
    trees: dict[str, _TfTopic] = {}
    for source, time, data in bag.messages([kind for kinds in ROLES.values() for kind in kinds]):
        arrival = time / schemas.SECOND
        if source.kind == TF:
            topic = source.topic.removesuffix("_static")
            tree = trees.get(topic) or trees.setdefault(topic, _TfTopic(topic, world, base, topics))
            with suppress(Exception):  # as below
                tree.add(_store().deserialize_cdr(data, TF), topic != source.topic, arrival)
            continue
        rows = topics.get(source.topic) or topics.setdefault(source.topic, TopicRows(source))
        if rows.kind == IMU and abs(arrival - rows.arrival) < POSE_PERIOD:
            continue
        try:
            store = _store(source.kind, source.definition) if source.kind in LAYOUTS else _store()
            rows.add(store.deserialize_cdr(data, rows.kind), arrival)
        except Exception:  # the decoder fails in many ways on damaged bytes
            rows.unreadable += 1
    return topics, {topic: tree.transforms for topic, tree in trees.items()}


@lru_cache(maxsize=4)
def _store(kind: str = "", definition: str = "") -> Typestore:
    store = schemas.typestore()
    if kind:
        types = get_types_from_msg(LAYOUTS[GAS_SENSOR], GAS_SENSOR)
        types |= get_types_from_msg(definition or LAYOUTS[kind], kind)
        store.register({name: fields for name, fields in types.items() if name in LAYOUTS})
    return store
