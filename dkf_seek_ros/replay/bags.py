"""A bag's topics, put through the intake that a live robot uses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.bag import Bag
from dkf_seek_ros.formats.bags.tracks import ANEMOMETER, ODOMETRY, Track, read_tracks
from dkf_seek_ros.replay.logbook import Log, Logbook
from dkf_seek_ros.replay.recorded_site import check_format, recorded_site
from dkf_seek_ros.replay.settings import Settings
from dkf_seek_ros.replay.topics import Topics, find_topics
from dkf_seek_ros.report.wording import counted
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.intake import Intake, Locator
from dkf_seek_ros.sensing.poses import Pose, same_frame


def read_bag(path: Path, site: Site | None, settings: Settings) -> Logbook:
    """With no `site`, the bag must be a recording of ours. Raises InputError."""
    bag = Bag(path)
    tracks = read_tracks(bag)
    check_format(bag)
    if bag.damage and not tracks:
        raise InputError(f"{path}: no pose or reading could be saved: {bag.damage[0]}")
    site = site or recorded_site(bag, settings.scenario_overrides)
    notes, logs = [f"{damage}; what came before that is used" for damage in bag.damage], {}
    for name, topics in find_topics(bag, tracks, settings, site.names, site.scenario.frame, notes).items():
        try:
            logs[name] = _log(topics, partial(settings.of, name), site.grid, site.scenario.frame)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        notes += _notes(name, topics, logs[name], is_guess=not bag.metadata)
    return Logbook(bag.metadata.get("name", path.resolve().stem), site, logs, bool(bag.metadata), notes)


def _notes(name: str, topics: Topics, log: Log, is_guess: bool) -> Iterator[str]:
    used = [track for track in (topics.sensor, topics.pose) if track]
    if is_guess:
        where = " at ".join(track.topic for track in used) + (
            f", wind from {topics.wind.topic}" if topics.wind else ""
        )
        yield f"{name}: {counted(len(log.readings), 'reading')} from {where}"
    for track in used:
        if track.stamps.clock_is_off:
            yield f"{track.topic}: its stamps were shifted by {track.stamps.offset:.1f} s, to the bag's clock"
    for other in (topics.pose, topics.wind):
        if other and other.unreadable:
            yield f"{other.topic}: {counted(other.unreadable, 'message')} cannot be decoded"


def _log(topics: Topics, setting: Callable[[str], Any], grid: Grid, frame: str) -> Log:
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
    winds = _winds(topics.wind, intake) if topics.wind else np.zeros((0, 3))
    rows, timeout = intake.take(), setting("pose.timeout")
    dropped[f"no poses within pose.timeout ({timeout:g} s) of each other lie around it"] = taken - len(rows)
    inside = grid.cells_at(rows[:, 1:3]) >= 0
    dropped[f"it lies outside the area ({grid.describe_extent()})"] = (~inside).sum()
    stated_goals = topics.goal.rows() if topics.goal else []
    goals = np.reshape([row[:3] for row, stated in stated_goals if same_frame(stated, frame)], (-1, 3))
    places = np.reshape([(moment, pose.x, pose.y) for moment, pose in poses], (-1, 3))
    return Log(places, goals[np.isfinite(goals).all(axis=1)], rows[inside], winds, is_placed, +dropped)


def _winds(track: Track, intake: Intake) -> Floats:
    try:
        intake.anemometer.check(track.kind == ANEMOMETER)
    except ValueError as error:
        raise InputError(f"{track.topic}: {error}") from None
    for (moment, first, second), frame in track.rows():
        intake.add_wind(moment, (first, second), track.kind == ANEMOMETER, frame)
    return intake.take_winds()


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
