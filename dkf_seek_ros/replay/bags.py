"""A bag's topics, put through the `SensorInput` that a live robot uses."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.dates import UNIX_EPOCH, from_unix
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.bag import Bag
from dkf_seek_ros.formats.bags.simulated_time import retime_to_stamps
from dkf_seek_ros.formats.bags.topic_rows import (
    ANEMOMETER,
    FIX,
    GAS_ARRAY,
    TopicRows,
    read_topic_rows,
)
from dkf_seek_ros.replay.bag_poses import Poses, Setting, georeference, read_poses
from dkf_seek_ros.replay.derived_site import draft_scenario, settled_site, with_leak_heights
from dkf_seek_ros.replay.logs import FleetLog, Remarks, RobotLog
from dkf_seek_ros.replay.recorded_site import check_format, recorded_site
from dkf_seek_ros.replay.settings import ReplaySettings
from dkf_seek_ros.replay.topics import RobotTopics, find_topics
from dkf_seek_ros.report.wording import counted
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.loading import with_overrides
from dkf_seek_ros.scenario.site import Site, per_ppm
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.messages import gas_index
from dkf_seek_ros.sensing.mounts import Mounts
from dkf_seek_ros.sensing.poses import Pose, same_frame
from dkf_seek_ros.sensing.sensor_input import SensorInput
from dkf_seek_ros.sensing.transforms import TfBuffer


def read_bag(path: Path, site: Site | None, settings: ReplaySettings) -> FleetLog:
    """Read a bag. With no `site`, a recording of ours has its own; else it is derived. Raises InputError."""
    bag, overrides = Bag(path), settings.scenario_overrides
    frame = site.scenario.frame if site else str(overrides.get("frame") or "map")
    recorded, trees = read_topic_rows(bag, frame, settings.of("", "pose.base_frame"))
    check_format(bag)
    if bag.damage and not recorded:
        raise InputError(f"{path}: no pose or reading could be saved: {bag.damage[0]}")
    if site is None and bag.metadata:
        site = recorded_site(bag, overrides)
    scenario = site.scenario if site else draft_scenario(path, overrides)
    remarks, logs = Remarks([f"{damage}; what came before that is used" for damage in bag.damage]), {}
    remarks.notes.extend(filter(None, [retime_to_stamps(recorded.values())]))
    robots = find_topics(bag, recorded, settings, site.names if site else [], scenario.frame, remarks.notes)
    if (datum := georeference(robots, site, scenario, settings, remarks)) and not scenario.field.datum:
        scenario = with_overrides(scenario, {"field.datum": list(datum)})
    for name, topics in robots.items():
        try:
            logs[name] = _log(name, topics, trees, partial(settings.of, name), scenario, remarks)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        remarks.notes.extend(_notes(name, topics, logs[name], is_guess=not bag.metadata))
    if not bag.metadata:  # in a recording of ours, an unstated height is the default that its run used
        scenario = with_leak_heights(scenario, remarks.notes)
    site, logs = settled_site(path, site, scenario, logs, remarks)
    is_dated = any(from_unix(log.readings.times[-1]) for log in logs.values() if len(log.readings))
    name = bag.metadata.get("name", path.resolve().stem)
    return FleetLog(name, site, logs, remarks, UNIX_EPOCH if is_dated else None, bool(bag.metadata))


def _notes(name: str, topics: RobotTopics, log: RobotLog, is_guess: bool) -> Iterator[str]:
    used = [source for source in (topics.sensor, topics.pose) if source]
    if is_guess:
        where = " at ".join(source.topic for source in used)
        where += f", wind from {topics.wind.topic}" if topics.wind else ""
        where += f", heading from {topics.imu.topic}" if topics.imu and used[-1].kind == FIX else ""
        yield f"{name}: {counted(len(log.readings), 'reading')} from {where}"
    for rows in used:
        if rows.stamps.clock_is_off:
            yield f"{rows.topic}: its stamps were shifted by {rows.stamps.offset:.1f} s, to the bag's clock"
    for other in (topics.pose, topics.wind):
        if other and other.unreadable:
            yield f"{other.topic}: {counted(other.unreadable, 'message')} cannot be decoded"


def _log(
    name: str,
    topics: RobotTopics,
    trees: dict[str, TfBuffer],
    setting: Setting,
    scenario: Scenario,
    remarks: Remarks,
) -> RobotLog:
    """Calibrate and place one robot's readings. Raises InputError, whose message starts with the topic."""
    sensor, is_placed, frame = topics.sensor, topics.sensor.kind == schemas.READINGS, scenario.frame
    own = [
        tree
        for topic, tree in sorted(trees.items(), key=lambda pair: -len(pair[0]))
        if sensor.topic.startswith(topic.removesuffix("tf"))
    ]
    offset = Pose(*setting("pose.offset") or (0.0, 0.0))
    mounts = Mounts(own, frame, setting("pose.base_frame"), offset.yaw)
    poses = read_poses(topics, scenario, setting, mounts)
    try:
        sensor_input = SensorInput(frame, setting, is_placed, False, per_ppm(scenario), mounts)
        rows = _of_one_sensor(sensor, setting("sensor.index"))
    except ValueError as error:
        raise InputError(f"{sensor.topic}: {error}") from None
    for time, pose in poses.timed:
        sensor_input.add_pose(time, pose)
    dropped, taken = Counter({"the message cannot be decoded": sensor.unreadable}), []
    for row, stated_frame in rows:
        try:
            if is_placed:
                sensor_input.add_placed(row[0], row[3], (row[1], row[2]), stated_frame, row[4])
            else:
                sensor_input.add_reading(row[0], row[1], int(row[2]), stated_frame)
            taken.append(row[0])
        except BadReading as bad:
            dropped[str(bad)] += 1
    winds = _winds(topics.wind, sensor_input) if topics.wind else np.zeros((0, 3))
    readings = sensor_input.take()
    unplaced = np.array(taken)[~np.isin(taken, readings.times)] - (setting("sensor.lag") or 0.0)
    dropped.update(_causes(unplaced, poses, setting("pose.timeout")))
    remarks.notes.extend(f"{name}: {note}" for note in [*sensor_input.notes(), poses.note] if note)
    for code, doubt in sensor_input.doubts().items():
        remarks.warn(code, f"{name}: {doubt}")
    # Goals in the frame of the poses move with them.
    shift = offset if topics.pose and frame.lstrip("/") in topics.pose.frames else Pose(0.0, 0.0)
    stated_goals = topics.goal.rows() if topics.goal else []
    goals = np.reshape(
        [
            (row[0], *shift.then(Pose(*row[1:3]))[:2])
            for row, stated in stated_goals
            if same_frame(stated, frame)
        ],
        (-1, 3),
    )
    return RobotLog(
        poses.positions, goals[np.isfinite(goals).all(axis=1)], readings, winds, is_placed, +dropped
    )


def _of_one_sensor(source: TopicRows, stated: int | None) -> list[tuple[list[float], str]]:
    """Return the topic's rows; of an array, only those of its gas sensor. Raises BadReading."""
    rows = source.rows()
    if source.kind != GAS_ARRAY or not rows:
        return rows
    units = {int(index): int(unit) for (_, _, unit, index), _ in rows}
    chosen = gas_index([units[index] for index in sorted(units)], stated)
    return [(row, frame) for row, frame in rows if row[3] == chosen]


def _causes(times: Floats, poses: Poses, timeout: float) -> Iterator[str]:
    """Yield why no pose is known at each time: that of the nearest pose that was refused, if there is one."""
    refused = np.array([-math.inf, *(time for time, _ in poses.refusals), math.inf])
    after = refused.searchsorted(times)
    nearest = after - (times - refused[after - 1] < refused[after] - times)
    for index, gap in zip(nearest.tolist(), np.abs(refused[nearest] - times).tolist(), strict=True):
        yield (
            poses.refusals[index - 1][1]
            if gap <= timeout
            else f"no pose is known for its time, within pose.timeout ({timeout:g} s)"
        )


def _winds(source: TopicRows, sensor_input: SensorInput) -> Floats:
    try:
        sensor_input.anemometer.check(source.kind == ANEMOMETER)
    except ValueError as error:
        raise InputError(f"{source.topic}: {error}") from None
    for (time, first, second), frame in source.rows():
        sensor_input.add_wind(time, (first, second), source.kind == ANEMOMETER, frame)
    return sensor_input.take_winds()
