"""A bag's poses and readings as rows of numbers, topic by topic."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
from functools import lru_cache
from typing import Any

import numpy as np
from rosbags.typesys import get_types_from_msg
from rosbags.typesys.store import Typestore

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.bag import Bag, Channel
from dkf_seek_ros.sensing.calibration import UNKNOWN
from dkf_seek_ros.sensing.stamps import Stamps

ODOMETRY = "nav_msgs/msg/Odometry"
GAS_SENSOR = "olfaction_msgs/msg/GasSensor"
POSE_KINDS = (schemas.POSE, "geometry_msgs/msg/PoseWithCovarianceStamped", ODOMETRY)
SENSOR_KINDS = (schemas.READINGS, GAS_SENSOR, "std_msgs/msg/Float64", "std_msgs/msg/Float32")

STAMP_TOLERANCE = 1.0  # seconds by which a stamp may precede its recording before its clock counts as off
# The layout of GasSensor, for the bags of Humble and before, which hold no definitions.
GAS_SENSOR_LAYOUT = "std_msgs/Header header\nuint8[3] model\nfloat64 raw\nuint8 raw_units\nfloat64[3] curve"


class Track:
    """A pose's row is (moment, x, y). A reading's is (moment, x, y, raw, units, variance)."""

    def __init__(self, channel: Channel) -> None:
        self.topic, self.kind = channel.topic, channel.kind
        self.is_pose = channel.kind in POSE_KINDS
        self.unreadable = 0
        self.stamps = Stamps(STAMP_TOLERANCE)
        self._stamp = 0.0
        self._rows: dict[str, array[float]] = defaultdict(lambda: array("d"))  # by frame

    @property
    def frames(self) -> list[str]:
        return list(self._rows)

    def rows(self, frame: str | None = None) -> Floats:
        """Those in one frame, or all, in the order of time."""
        parts = [
            np.array(rows) for name, rows in self._rows.items() if frame is None or name == frame.lstrip("/")
        ]
        rows = np.concatenate([np.zeros(0), *parts]).reshape(-1, 3 if self.is_pose else 6)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return rows[np.isfinite(rows).all(axis=1)] if self.is_pose else rows

    def add(self, message: Any, arrival: float) -> None:
        moment, frame = arrival, ""
        if header := getattr(message, "header", None):
            stamp = (header.stamp.sec * schemas.SECOND + header.stamp.nanosec) / schemas.SECOND
            # A stamp that stands still tells nothing.
            moment = self.stamps.moment(0.0 if stamp == self._stamp else stamp, arrival)
            self._stamp, frame = stamp, header.frame_id.lstrip("/")
        if self.is_pose:
            position = (message.pose if self.kind == schemas.POSE else message.pose.pose).position
            self._rows[frame].extend((moment, position.x, position.y))
        elif self.kind == schemas.READINGS:
            rows = np.full(
                (len(message.values), 6), (moment, 0, 0, 0, UNKNOWN, message.noise_variance), float
            )
            rows[:, 1:4] = np.column_stack([message.x, message.y, message.values])
            self._rows[frame].frombytes(rows.tobytes())
        else:
            raw, units = (message.raw, message.raw_units) if header else (message.data, UNKNOWN)
            self._rows[frame].extend((moment, math.nan, math.nan, raw, units, 0.0))


def read_tracks(bag: Bag) -> dict[str, Track]:
    tracks: dict[str, Track] = {}
    for channel, time, data in bag.messages(POSE_KINDS + SENSOR_KINDS):
        track = tracks.get(channel.topic) or tracks.setdefault(channel.topic, Track(channel))
        try:
            store = _store(channel.definition or GAS_SENSOR_LAYOUT if channel.kind == GAS_SENSOR else "")
            track.add(store.deserialize_cdr(data, track.kind), time / schemas.SECOND)
        except Exception:  # the decoder fails in many ways on damaged bytes
            track.unreadable += 1
    return tracks


@lru_cache(maxsize=4)
def _store(gas_sensor: str) -> Typestore:
    store = schemas.typestore()
    if gas_sensor:
        store.register({GAS_SENSOR: get_types_from_msg(gas_sensor, GAS_SENSOR)[GAS_SENSOR]})
    return store
