"""One robot's topics as places and concentrations in the world frame."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.tracks import ODOMETRY, Track
from dkf_seek_ros.replay.settings import Settings
from dkf_seek_ros.replay.topics import Topics
from dkf_seek_ros.scenario.area import describe_extent
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.sensing.calibration import BadReading, Calibration
from dkf_seek_ros.sensing.poses import Pose, positions_at

NO_PLACES = np.zeros((0, 3))


@dataclass(frozen=True)
class Log:
    poses: Floats  # rows of moment, x, y
    goals: Floats
    readings: Floats  # rows of moment, x, y, concentration, variance
    sensor_radius: float
    dropped: Counter[str]  # readings, by cause


def make_log(name: str, topics: Topics, settings: Settings, site: Site) -> Log:
    """Raises InputError, whose message starts with the topic."""
    frame, sensor = site.scenario.frame, topics.sensor
    lag, timeout = settings.of(name, "sensor.lag"), settings.of(name, "pose.timeout")
    poses = _poses(topics.pose, frame, settings.of(name, "pose.offset")) if topics.pose else NO_PLACES
    dropped = Counter({"the message cannot be decoded": sensor.unreadable})
    is_placed = sensor.kind == schemas.READINGS
    if is_placed and lag:
        raise InputError(f"{sensor.topic}: sensor.lag must be 0 for Readings, which carry their own places")
    rows = _in_frame(sensor, frame, "set the scenario's `frame`") if is_placed else sensor.rows()
    rows[:, 3] = _concentrations(rows, settings.calibration(name), dropped)
    rows = rows[np.isfinite(rows[:, 3])]
    if not is_placed:
        rows[:, 1:3] = positions_at(poses[:, 0], poses[:, 1:], rows[:, 0] - lag, timeout)
        paired = np.isfinite(rows[:, 1])
        dropped[f"no poses within pose.timeout ({timeout:g} s) of each other lie around it"] = (~paired).sum()
        rows = rows[paired]
    inside = site.grid.cells_at(rows[:, 1:3]) >= 0
    dropped[f"it lies outside the area ({describe_extent(site.grid)})"] = (~inside).sum()
    return Log(
        poses,
        topics.goal.rows(frame) if topics.goal else NO_PLACES,
        rows[inside][:, [0, 1, 2, 3, 5]],
        site.robot(name).sensor_radius if is_placed else 0.0,
        +dropped,
    )


def _poses(track: Track, frame: str, offset: tuple[float, float, float] | None) -> Floats:
    if offset is None:
        cure = "set pose.offset=[x, y, yaw]" if track.kind == ODOMETRY else "set the scenario's `frame`"
        return _in_frame(track, frame, cure)
    if track.kind != ODOMETRY:
        raise InputError(f"{track.topic}: pose.offset is for Odometry, and this is {track.kind}")
    moments, x, y = track.rows().T
    return np.column_stack([moments, *Pose(*offset).then(Pose(x, y))[:2]])


def _in_frame(track: Track, frame: str, cure: str) -> Floats:
    if track.frames and frame.lstrip("/") not in track.frames:
        raise InputError(
            f"{track.topic}: is in the frame '{track.frames[0]}', but the world frame is '{frame}': {cure}"
        )
    return track.rows(frame)


def _concentrations(rows: Floats, calibration: Calibration, dropped: Counter[str]) -> Floats:
    """NaN for a reading that says nothing about the gas."""
    found = np.full(len(rows), np.nan)
    for index, (raw, units) in enumerate(
        zip(rows[:, 3].tolist(), rows[:, 4].astype(int).tolist(), strict=True)
    ):
        try:
            found[index] = calibration.concentration(raw, units)
        except BadReading as bad:
            dropped[str(bad)] += 1
    return found
