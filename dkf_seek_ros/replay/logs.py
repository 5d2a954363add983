"""One robot's topics, put through the intake that a live robot uses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.tracks import ODOMETRY, Track
from dkf_seek_ros.replay.topics import Topics
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.intake import Intake, Locator
from dkf_seek_ros.sensing.poses import Pose, same_frame


@dataclass(frozen=True)
class Log:
    """What one robot did and read, in seconds, metres and the field's unit."""

    poses: Floats  # rows of moment, x, y
    goals: Floats
    readings: Floats  # rows of moment, x, y, concentration, variance
    has_disk: bool  # its readings carry their own places
    dropped: Counter[str]  # readings, by cause


def make_log(topics: Topics, setting: Callable[[str], Any], grid: Grid, frame: str) -> Log:
    """Raises InputError, whose message starts with the topic."""
    sensor, is_placed = topics.sensor, topics.sensor.kind == schemas.READINGS
    poses = _poses(topics.pose, frame, setting("pose.offset")) if topics.pose else []
    try:
        intake = Intake(frame, setting, is_placed, is_live=False)
    except ValueError as error:
        raise InputError(f"{sensor.topic}: {error}") from None
    for moment, pose in poses:
        intake.add_pose(moment, pose)
    dropped, taken = Counter({"the message cannot be decoded": sensor.unreadable}), 0
    for row, stated_frame in sensor.rows():
        try:
            if is_placed:
                intake.add_placed(row[0], row[3], (row[1], row[2]), stated_frame, row[4])
            else:
                intake.add_reading(row[0], row[1], int(row[2]))
            taken += 1
        except BadReading as bad:
            dropped[str(bad)] += 1
    rows, timeout = intake.take(), setting("pose.timeout")
    dropped[f"no poses within pose.timeout ({timeout:g} s) of each other lie around it"] = taken - len(rows)
    inside = grid.cells_at(rows[:, 1:3]) >= 0
    dropped[f"it lies outside the area ({grid.describe_extent()})"] = (~inside).sum()
    stated_goals = topics.goal.rows() if topics.goal else []
    goals = np.reshape([row[:3] for row, stated in stated_goals if same_frame(stated, frame)], (-1, 3))
    places = np.reshape([(moment, pose.x, pose.y) for moment, pose in poses], (-1, 3))
    return Log(places, goals[np.isfinite(goals).all(axis=1)], rows[inside], is_placed, +dropped)


def _poses(track: Track, frame: str, offset: tuple[float, float, float] | None) -> list[tuple[float, Pose]]:
    """Those that can be used. It is an error if there are some, and none can."""
    poses, refusal = [], None
    try:
        locator = Locator(frame, offset, track.kind == ODOMETRY)
        for (moment, *stated), stated_frame in track.rows():
            try:
                poses.append((moment, locator.in_world(Pose(*stated), stated_frame)))
            except BadReading as bad:
                refusal = refusal or bad
        if refusal and not poses:
            raise refusal
    except ValueError as error:
        raise InputError(f"{track.topic}: {error}") from None
    return poses
