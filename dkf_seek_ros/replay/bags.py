"""A bag's topics, put through the `SensorInput` that a live robot uses."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.area.geodesy import to_degrees, to_metres
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.dates import UNIX_EPOCH, from_unix
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.bag import Bag
from dkf_seek_ros.formats.bags.simulated_time import retime_to_stamps
from dkf_seek_ros.formats.bags.topic_rows import ANEMOMETER, FIX, ODOMETRY, TopicRows, read_topic_rows
from dkf_seek_ros.replay.derived_site import draft_scenario, settled_site, with_leak_heights
from dkf_seek_ros.replay.logs import FleetLog, RobotLog
from dkf_seek_ros.replay.recorded_site import check_format, recorded_site
from dkf_seek_ros.replay.settings import ReplaySettings
from dkf_seek_ros.replay.topics import RobotTopics, find_topics
from dkf_seek_ros.report.wording import counted
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.loading import with_overrides
from dkf_seek_ros.scenario.site import Site, per_ppm
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.gnss import GnssFilter, is_fix
from dkf_seek_ros.sensing.poses import Pose, same_frame
from dkf_seek_ros.sensing.sensor_input import PoseTransformer, SensorInput


def read_bag(path: Path, site: Site | None, settings: ReplaySettings) -> FleetLog:
    """Read a bag. With no `site`, a recording of ours has its own; else it is derived. Raises InputError."""
    bag, overrides = Bag(path), settings.scenario_overrides
    frame = site.scenario.frame if site else str(overrides.get("frame") or "map")
    recorded = read_topic_rows(bag, frame, settings.of("", "pose.base_frame"))
    check_format(bag)
    if bag.damage and not recorded:
        raise InputError(f"{path}: no pose or reading could be saved: {bag.damage[0]}")
    if site is None and bag.metadata:
        site = recorded_site(bag, overrides)
    scenario = site.scenario if site else draft_scenario(path, overrides)
    notes, logs = [f"{damage}; what came before that is used" for damage in bag.damage], {}
    notes += filter(None, [retime_to_stamps(recorded.values())])
    robots = find_topics(bag, recorded, settings, site.names if site else [], scenario.frame, notes)
    learned = {}
    if scenario.field.datum is None and (datum := _datum(robots.values(), site)):
        learned["field.datum"] = list(datum)
        notes.append(f"field.datum is not given, so it is {list(datum)}, which centres the fixes in the area")
    scenario = with_overrides(scenario, learned)
    for name, topics in robots.items():
        try:
            logs[name] = _log(topics, partial(settings.of, name), scenario)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        notes += _notes(name, topics, logs[name], is_guess=not bag.metadata)
    if not bag.metadata:  # in a recording of ours, an unstated height is the default that its run used
        scenario = with_leak_heights(scenario, notes)
    site = settled_site(path, site, scenario, logs, notes)
    logs = {name: log.within(site.grid) for name, log in logs.items()}
    is_dated = any(from_unix(log.readings.times[-1]) for log in logs.values() if len(log.readings))
    name = bag.metadata.get("name", path.resolve().stem)
    return FleetLog(name, site, logs, bool(bag.metadata), notes, UNIX_EPOCH if is_dated else None)


def _datum(robots: Iterable[RobotTopics], site: Site | None) -> Point | None:
    """Return the latitude and longitude that centre the satellite fixes in the area, if there are any."""
    poses = (topics.pose for topics in robots)
    rows = (row for pose in poses if pose and pose.kind == FIX for row, _ in pose.rows())
    if not (fixes := [(row[1], row[2]) for row in rows if is_fix(row[1], row[2])]):
        return None
    some = fixes[len(fixes) // 2]
    middle = np.percentile(to_metres(some, *np.transpose(fixes)), [1, 99], axis=1).mean(axis=0)
    centre = np.reshape(site.grid.extent, (2, 2)).mean(axis=1) if site else 0.0
    latitude, longitude = to_degrees(some, *(middle - centre))
    return round(latitude, 7), round(longitude, 7)


def _notes(name: str, topics: RobotTopics, log: RobotLog, is_guess: bool) -> Iterator[str]:
    used = [source for source in (topics.sensor, topics.pose) if source]
    if is_guess:
        where = " at ".join(source.topic for source in used)
        where += f", wind from {topics.wind.topic}" if topics.wind else ""
        yield f"{name}: {counted(len(log.readings), 'reading')} from {where}"
    for rows in used:
        if rows.stamps.clock_is_off:
            yield f"{rows.topic}: its stamps were shifted by {rows.stamps.offset:.1f} s, to the bag's clock"
    for other in (topics.pose, topics.wind):
        if other and other.unreadable:
            yield f"{other.topic}: {counted(other.unreadable, 'message')} cannot be decoded"


def _log(topics: RobotTopics, setting: Callable[[str], Any], scenario: Scenario) -> RobotLog:
    """Calibrate and place one robot's readings. Raises InputError, whose message starts with the topic."""
    sensor, is_placed = topics.sensor, topics.sensor.kind == schemas.READINGS
    frame, poses = scenario.frame, _poses(topics.pose, scenario, setting) if topics.pose else []
    try:
        sensor_input = SensorInput(frame, setting, is_placed, is_live=False, per_ppm=per_ppm(scenario))
    except ValueError as error:
        raise InputError(f"{sensor.topic}: {error}") from None
    for time, pose in poses:
        sensor_input.add_pose(time, pose)
    dropped, taken = Counter({"the message cannot be decoded": sensor.unreadable}), 0
    for row, stated_frame in sensor.rows():
        try:
            if is_placed:
                sensor_input.add_placed(row[0], row[3], (row[1], row[2]), stated_frame, row[4])
            else:
                sensor_input.add_reading(row[0], row[1], int(row[2]))
            taken += 1
        except BadReading as bad:
            dropped[str(bad)] += 1
    winds = _winds(topics.wind, sensor_input) if topics.wind else np.zeros((0, 3))
    readings, timeout = sensor_input.take(), setting("pose.timeout")
    dropped[f"no pose is known for its time, within pose.timeout ({timeout:g} s)"] = taken - len(readings)
    stated_goals = topics.goal.rows() if topics.goal else []
    goals = np.reshape([row[:3] for row, stated in stated_goals if same_frame(stated, frame)], (-1, 3))
    positions = np.reshape([(time, pose.x, pose.y) for time, pose in poses], (-1, 3))
    return RobotLog(positions, goals[np.isfinite(goals).all(axis=1)], readings, winds, is_placed, +dropped)


def _winds(source: TopicRows, sensor_input: SensorInput) -> Floats:
    try:
        sensor_input.anemometer.check(source.kind == ANEMOMETER)
    except ValueError as error:
        raise InputError(f"{source.topic}: {error}") from None
    for (time, first, second), frame in source.rows():
        sensor_input.add_wind(time, (first, second), source.kind == ANEMOMETER, frame)
    return sensor_input.take_winds()


def _poses(source: TopicRows, scenario: Scenario, setting: Callable[[str], Any]) -> list[tuple[float, Pose]]:
    """Return the usable poses with their times. Raises InputError if there are some, and none is usable."""
    poses, refusal = [], source.problem
    to_place = partial(to_metres, scenario.field.datum or (0.0, 0.0))
    gnss = GnssFilter(to_place, 0.0, setting("pose.max_error"))
    try:
        transformer = PoseTransformer(scenario.frame, setting("pose.offset"), source.kind == ODOMETRY)
    except ValueError as error:
        raise InputError(f"{source.topic}: {error}") from None
    for (time, *stated), frame in source.rows():
        try:
            if source.kind == FIX:
                stated, frame = [*gnss.position(time, *stated), math.nan, math.nan], scenario.frame
            poses.append((time, transformer.in_world(Pose(*stated), frame)))
        except BadReading as bad:
            refusal = refusal or str(bad)
    if refusal and not poses:
        raise InputError(f"{source.topic}: {refusal}")
    return poses
