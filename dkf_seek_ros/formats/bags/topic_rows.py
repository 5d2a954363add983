"""A bag's poses and readings as rows of numbers, topic by topic."""

from __future__ import annotations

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
    placed_readings,
    raw_reading,
    raw_wind,
    stamp_of,
    stated_fix,
    stated_pose,
)
from dkf_seek_ros.sensing.stamps import ClockOffsetEstimator
from dkf_seek_ros.sensing.transforms import TfBuffer

ODOMETRY = "nav_msgs/msg/Odometry"
GAS_SENSOR = "olfaction_msgs/msg/GasSensor"
ANEMOMETER = "olfaction_msgs/msg/Anemometer"
FIX, TF = "sensor_msgs/msg/NavSatFix", "tf2_msgs/msg/TFMessage"
WIND_KINDS = (
    schemas.VECTOR,
    ANEMOMETER,
    *(f"geometry_msgs/msg/{name}" for name in ("Vector3", "TwistStamped", "TwistWithCovarianceStamped")),
)
POSE_KINDS = (schemas.POSE, "geometry_msgs/msg/PoseWithCovarianceStamped", ODOMETRY, FIX, TF)
SENSOR_KINDS = (schemas.READINGS, GAS_SENSOR, *(f"std_msgs/msg/{name}" for name in NUMBER_TYPES))
TF_PERIOD = 0.05  # seconds; poses that come faster add nothing

STAMP_TOLERANCE = 1.0  # seconds by which a stamp may precede its recording before its clock counts as off
# For the bags of Humble and before, which hold no definitions.
LAYOUTS = {
    GAS_SENSOR: "std_msgs/Header header\nuint8[3] model\nfloat64 raw\nuint8 raw_units\nfloat64[3] curve",
    ANEMOMETER: "std_msgs/Header header\nstring sensor_label\nfloat32 wind_speed\nfloat32 wind_direction",
}


class TopicRows:
    """One topic's raw numbers. Each row starts with its time, in seconds on the bag's clock.

    Then a pose has x, y, yaw and z; a fix has latitude, longitude and its error; Readings have x, y, raw and
    variance; other sensors have raw and units; a wind has x and y, or its speed and direction.
    """

    def __init__(self, source: BagTopic) -> None:
        self.topic, self.kind = source.topic, source.kind
        self.role = "pose" if self.kind in POSE_KINDS else "wind" if self.kind in WIND_KINDS else "sensor"
        self.unreadable = 0
        self.stamps = ClockOffsetEstimator(STAMP_TOLERANCE)
        self.problem = ""  # why TF gave no pose
        self.clocks = array("d")  # of each message with a stamp: its arrival, and the stamp
        self._stamp = 0.0
        self._retime: Callable[[Floats, Floats], Floats] | None = None
        self._rows: dict[str, array[float]] = defaultdict(lambda: array("d"))  # by frame

    @property
    def frames(self) -> list[str]:
        return list(self._rows)

    def rows(self) -> list[tuple[list[float], str]]:
        """Return each row with its frame, in the order of time."""
        width = 4 if self.kind == FIX else 5 if self.role == "pose" or self.kind == schemas.READINGS else 3
        framed: list[tuple[list[float], str]] = []
        for frame, stored in self._rows.items():
            rows = np.reshape(stored, (-1, 2 + width)).copy()
            if self._retime is not None:
                rows[:, 2] = self._retime(rows[:, 0], rows[:, 1])
            framed += [(row, frame) for row in rows[:, 2:].tolist()]
        return sorted(framed, key=lambda pair: pair[0][0])

    def retime(self, times: Callable[[Floats, Floats], Floats]) -> None:
        """Compute the rows' times from the arrivals and the stamps, which are 0 where there are none."""
        self._retime, self.stamps = times, ClockOffsetEstimator(STAMP_TOLERANCE)

    def add(self, message: Any, arrival: float) -> None:
        """Add a decoded message that was recorded at `arrival` seconds."""
        if self.role == "pose":
            rows: list[tuple[float, ...]] = [(stated_fix if self.kind == FIX else stated_pose)(message)]
        elif self.kind == schemas.READINGS:
            rows = [(*placed, message.noise_variance) for placed in placed_readings(message)]
        else:
            rows = [raw_wind(message) if self.role == "wind" else raw_reading(message)]
        header = getattr(message, "header", None)
        self.add_rows(rows, header.frame_id if header else "", stamp_of(message), arrival)

    def add_rows(self, rows: list[tuple[float, ...]], frame: str, stamp: float, arrival: float) -> None:
        # A stamp that stands still tells nothing.
        stamp, self._stamp = 0.0 if stamp == self._stamp else stamp, stamp
        moment = self.stamps.measured_at(stamp, arrival)
        if stamp:
            self.clocks.extend((arrival, stamp))
        for row in rows:
            self._rows[frame.lstrip("/")].extend((arrival, stamp, moment, *row))


class _TfTopic:
    """One TF topic with its static twin. A base frame such as alpha/base_link becomes the topic /alpha/tf."""

    def __init__(self, topic: str, world: str, base: str, topics: dict[str, TopicRows]) -> None:
        self._topic, self._world, self._base, self._topics = topic, world, base.lstrip("/"), topics
        self._transforms, self._newest = TfBuffer(), dict[str, float]()

    def add(self, message: Any, is_static: bool, arrival: float) -> None:
        for transform in message.transforms:
            self._transforms.add(transform, is_static)
        for frame in () if is_static else self._bases():
            prefix = frame.rpartition("/")[0] if self._topic == "/tf" and "/" not in self._base else ""
            topic = f"/{prefix}/tf" if prefix else self._topic
            rows = self._topics.get(topic) or self._topics.setdefault(
                topic, TopicRows(BagTopic(topic, TF, ""))
            )
            try:
                stamp = self._transforms.newest(self._world, frame)
                if not stamp or abs(stamp - self._newest.get(frame, 0.0)) >= TF_PERIOD:
                    self._newest[frame], pose = stamp, self._transforms.pose(self._world, frame, stamp)
                    rows.add_rows([pose], self._world, stamp, arrival)
            except BadReading as error:
                rows.problem = f"{error}. Set the scenario's `frame`, or pose.base_frame"

    def _bases(self) -> list[str]:
        for base in (self._base, "base_footprint") if self._base == "base_link" else (self._base,):
            if found := [name for name in self._transforms.frames if base in (name, name.rpartition("/")[2])]:
                return found
        return []


def read_topic_rows(bag: Bag, world: str, base: str) -> dict[str, TopicRows]:
    """Read a bag's poses, readings and winds, by topic. TF gives the frame `base` in the frame `world`."""
    topics: dict[str, TopicRows] = {}
    trees: dict[str, _TfTopic] = {}
    for source, time, data in bag.messages(POSE_KINDS + SENSOR_KINDS + WIND_KINDS):
        if source.kind == TF:
            topic = source.topic.removesuffix("_static")
            tree = trees.get(topic) or trees.setdefault(topic, _TfTopic(topic, world, base, topics))
            with suppress(Exception):  # as below
                tree.add(_store().deserialize_cdr(data, TF), topic != source.topic, time / schemas.SECOND)
            continue
        rows = topics.get(source.topic) or topics.setdefault(source.topic, TopicRows(source))
        try:
            store = _store(source.kind, source.definition) if source.kind in LAYOUTS else _store()
            rows.add(store.deserialize_cdr(data, rows.kind), time / schemas.SECOND)
        except Exception:  # the decoder fails in many ways on damaged bytes
            rows.unreadable += 1
    return topics


@lru_cache(maxsize=4)
def _store(kind: str = "", definition: str = "") -> Typestore:
    store = schemas.typestore()
    if kind:
        store.register({kind: get_types_from_msg(definition or LAYOUTS[kind], kind)[kind]})
    return store
