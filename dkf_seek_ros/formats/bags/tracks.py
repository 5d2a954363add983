"""A bag's poses and readings as rows of numbers, topic by topic."""

from __future__ import annotations

from array import array
from collections import defaultdict
from functools import lru_cache
from typing import Any

import numpy as np
from rosbags.typesys import get_types_from_msg
from rosbags.typesys.store import Typestore

from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.bag import Bag, Channel
from dkf_seek_ros.sensing.messages import placed_readings, raw_reading, raw_wind, stamp_of, stated_pose
from dkf_seek_ros.sensing.stamps import Stamps

ODOMETRY = "nav_msgs/msg/Odometry"
GAS_SENSOR = "olfaction_msgs/msg/GasSensor"
ANEMOMETER = "olfaction_msgs/msg/Anemometer"
WIND_KINDS = (schemas.VECTOR, ANEMOMETER)
POSE_KINDS = (schemas.POSE, "geometry_msgs/msg/PoseWithCovarianceStamped", ODOMETRY)
SENSOR_KINDS = (schemas.READINGS, GAS_SENSOR, "std_msgs/msg/Float64", "std_msgs/msg/Float32")

STAMP_TOLERANCE = 1.0  # seconds by which a stamp may precede its recording before its clock counts as off
# For the bags of Humble and before, which hold no definitions.
LAYOUTS = {
    GAS_SENSOR: "std_msgs/Header header\nuint8[3] model\nfloat64 raw\nuint8 raw_units\nfloat64[3] curve",
    ANEMOMETER: "std_msgs/Header header\nstring sensor_label\nfloat32 wind_speed\nfloat32 wind_direction",
}


class Track:
    """One topic's raw numbers. Each row starts with its moment, in seconds on the bag's clock.

    Then a pose has x, y and yaw; Readings have x, y, raw and variance; other sensors have raw and units;
    a wind has x and y, or its speed and direction.
    """

    def __init__(self, channel: Channel) -> None:
        self.topic, self.kind = channel.topic, channel.kind
        self.role = "pose" if self.kind in POSE_KINDS else "wind" if self.kind in WIND_KINDS else "sensor"
        self.unreadable = 0
        self.stamps = Stamps(STAMP_TOLERANCE)
        self._stamp = 0.0
        self._rows: dict[str, array[float]] = defaultdict(lambda: array("d"))  # by frame

    @property
    def frames(self) -> list[str]:
        return list(self._rows)

    def rows(self) -> list[tuple[list[float], str]]:
        """Each with its frame, in the order of time."""
        width = 4 if self.role == "pose" else 5 if self.kind == schemas.READINGS else 3
        framed = (
            (row, frame)
            for frame, rows in self._rows.items()
            for row in np.reshape(rows, (-1, width)).tolist()
        )
        return sorted(framed, key=lambda one: one[0][0])

    def add(self, message: Any, arrival: float) -> None:
        moment, frame = arrival, ""
        if header := getattr(message, "header", None):
            stamp = stamp_of(message)
            # A stamp that stands still tells nothing.
            moment = self.stamps.moment(0.0 if stamp == self._stamp else stamp, arrival)
            self._stamp, frame = stamp, header.frame_id.lstrip("/")
        if self.role == "pose":
            rows: list[tuple[float, ...]] = [stated_pose(message)]
        elif self.kind == schemas.READINGS:
            rows = [(*placed, message.noise_variance) for placed in placed_readings(message)]
        else:
            rows = [raw_wind(message) if self.role == "wind" else raw_reading(message)]
        for row in rows:
            self._rows[frame].extend((moment, *row))


def read_tracks(bag: Bag) -> dict[str, Track]:
    tracks: dict[str, Track] = {}
    for channel, time, data in bag.messages(POSE_KINDS + SENSOR_KINDS + WIND_KINDS):
        track = tracks.get(channel.topic) or tracks.setdefault(channel.topic, Track(channel))
        try:
            store = _store(channel.kind, channel.definition) if channel.kind in LAYOUTS else _store()
            track.add(store.deserialize_cdr(data, track.kind), time / schemas.SECOND)
        except Exception:  # the decoder fails in many ways on damaged bytes
            track.unreadable += 1
    return tracks


@lru_cache(maxsize=4)
def _store(kind: str = "", definition: str = "") -> Typestore:
    store = schemas.typestore()
    if kind:
        store.register({kind: get_types_from_msg(definition or LAYOUTS[kind], kind)[kind]})
    return store
