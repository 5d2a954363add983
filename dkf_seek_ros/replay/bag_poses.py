"""A robot's poses in a bag, and how their frame lies on the Earth."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from dkf_seek_ros.area.geodesy import to_degrees, to_metres
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.bags.topic_rows import FIX, ODOMETRY, TopicRows
from dkf_seek_ros.leaks.findings import POSE_FRAME
from dkf_seek_ros.replay.logs import Remarks
from dkf_seek_ros.replay.settings import ReplaySettings
from dkf_seek_ros.replay.topics import RobotTopics
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.compass import Compass, imu_heading, robot_pose
from dkf_seek_ros.sensing.gnss import Fix, GnssFilter
from dkf_seek_ros.sensing.mounts import Mounts
from dkf_seek_ros.sensing.poses import Pose, headings_at, positions_at
from dkf_seek_ros.sensing.registration import register
from dkf_seek_ros.sensing.sensor_input import PoseTransformer

Setting = Callable[[str], Any]
MAX_MISFIT = 5.0  # metres, by which a plain receiver's fixes may be off
MIN_PATH = 2 * MAX_MISFIT  # metres across, from which fixes show how a frame is turned
MIN_TURN = math.radians(3)  # less is the error of a compass, or the convergence of a map's grid


@dataclass
class Poses:
    """The usable poses with their times in seconds, and the times and causes of those that were refused."""

    timed: list[tuple[float, Pose]] = field(default_factory=list)
    refusals: list[tuple[float, str]] = field(default_factory=list)
    note: str | None = None

    @property
    def positions(self) -> Floats:
        """Rows of time, x and y."""
        return np.reshape([(time, pose.x, pose.y) for time, pose in self.timed], (-1, 3))


def read_poses(topics: RobotTopics, scenario: Scenario, setting: Setting, mounts: Mounts) -> Poses:
    """Return a robot's poses in the world frame. Raises InputError if there are some, and none is usable."""
    if (source := topics.pose) is None:
        return Poses()
    if source.kind != FIX:
        poses = _stated(source, scenario.frame, setting)
    elif setting("pose.offset"):
        raise InputError(f"{source.topic}: pose.offset is not for satellite fixes, which field.datum places")
    else:
        poses = _from_fixes(source, topics.imu, scenario.field.datum or (0.0, 0.0), setting, mounts)
    if not poses.timed and (refusal := source.problem or next((cause for _, cause in poses.refusals), "")):
        raise InputError(f"{source.topic}: {refusal}")
    return poses


def georeference(
    robots: Mapping[str, RobotTopics],
    site: Site | None,
    scenario: Scenario,
    settings: ReplaySettings,
    remarks: Remarks,
) -> Point | None:
    """Return the datum, stated or found. A frame that lies elsewhere gets a pose.offset in `settings`."""
    datum = scenario.field.datum
    if datum is None and (datum := _centring_datum(robots.values(), site)):
        remarks.notes.append(
            f"field.datum is not given, so it is {list(datum)}, which centres the fixes in the area"
        )
    for name, topics in robots.items():
        setting = partial(settings.of, name)
        if topics.pose is None or topics.fixes is None or not (fixes := _valid_fixes([topics.fixes])):
            continue
        origin, sources = datum or fixes[0], f"{topics.pose.topic} and {topics.fixes.topic}"
        own = _stated(topics.pose, scenario.frame, setting).positions
        true = _from_fixes(topics.fixes, None, origin, setting, Mounts((), "", "")).positions
        ours = positions_at(own[:, 0], own[:, 1:], true[:, 0], setting("pose.timeout"))
        ours, true = (rows[np.isfinite(ours[:, 0])] for rows in (ours, true[:, 1:]))
        if not len(ours):
            continue
        is_long = np.ptp(ours, axis=0).max() >= MIN_PATH
        frame, residual = register(ours, true)
        if not is_long or abs(frame.yaw) < MIN_TURN:
            frame = Pose(*np.median(true - ours, axis=0).tolist())
        if residual > MAX_MISFIT:
            advice = f"to go by the fixes, set pose.topic={topics.fixes.topic}"
            remarks.warn(POSE_FRAME, f"{name}: the paths of {sources} differ by {residual:.0f} m; {advice}")
            continue
        may_move = not setting("pose.offset") and not scenario.field.map
        if datum is None and frame.yaw and not (may_move and site is None):
            turn = f"is turned by {math.degrees(frame.yaw):.0f}° from the east"
            remarks.notes.append(
                f"by {sources}, the scenario's frame {turn}, so places have no latitude or longitude"
            )
            continue
        if datum is None:
            datum, frame = _rounded(to_degrees(origin, frame.x, frame.y)), Pose(0.0, 0.0, frame.yaw)
            remarks.notes.append(f"field.datum is not given; by {sources} it is {list(datum)}")
            is_off = bool(frame.yaw)
        else:
            is_off = np.percentile(np.hypot(*(true - ours).T), 75) > MAX_MISFIT + residual
        offset = (round(frame.x, 2), round(frame.y, 2), round(frame.yaw, 4))
        if is_off and may_move:
            settings.given |= {f"{name}:pose.topic": topics.pose.topic, f"{name}:pose.offset": offset}
            remarks.notes.append(
                f"{name}: by {sources}, pose.offset is {list(offset)}, so that x is east of the datum"
            )
        elif is_off:
            found = f"by {sources}, its poses' frame lies at {list(offset)} from field.datum"
            remarks.warn(POSE_FRAME, f"{name}: {found}, so latitudes and longitudes are off")
    return datum


def _stated(source: TopicRows, frame: str, setting: Setting) -> Poses:
    poses, transformer = Poses(), PoseTransformer(frame, setting("pose.offset"), source.kind == ODOMETRY)
    for (time, *stated), stated_frame in source.rows():
        try:
            poses.timed.append((time, transformer.in_world(Pose(*stated), stated_frame)))
        except BadReading as bad:
            poses.refusals.append((time, str(bad)))
    return poses


def _from_fixes(
    source: TopicRows, imu: TopicRows | None, datum: Point, setting: Setting, mounts: Mounts
) -> Poses:
    poses, placed = Poses(), []
    gnss = GnssFilter(partial(to_metres, datum), 0.0, setting("pose.max_error"))
    for (time, *stated), frame in source.rows():
        try:
            placed.append((time, gnss.position(time, Fix(*stated)), mounts.of(frame)))
        except BadReading as bad:
            poses.refusals.append((time, str(bad)))
    rows = [(row[0], imu_heading(row[1:], mounts.of(frame))) for row, frame in (imu.rows() if imu else [])]
    known, times = np.reshape(rows, (-1, 2)), np.array([time for time, _, _ in placed])
    yaws = headings_at(known[:, 0], known[:, 1], times, setting("pose.timeout")).tolist()
    compass = Compass(setting("pose.declination"))
    for _ in range(1 + compass.is_learning):  # the second pass has the correction from the start
        poses.timed = [
            (time, robot_pose(position, antenna, yaw, compass))
            for (time, position, antenna), yaw in zip(placed, yaws, strict=True)
        ]
        compass.is_learning = False
    poses.note = compass.note()
    return poses


def _valid_fixes(sources: Iterable[TopicRows]) -> list[Point]:
    return [(row[1], row[2]) for source in sources for row, _ in source.rows() if Fix(*row[1:]).is_valid]


def _centring_datum(robots: Iterable[RobotTopics], site: Site | None) -> Point | None:
    """Return the datum that centres in the area the robots whose poses are fixes, if there are any."""
    if not (
        fixes := _valid_fixes(topics.pose for topics in robots if topics.pose and topics.pose.kind == FIX)
    ):
        return None
    some = fixes[len(fixes) // 2]
    middle = np.percentile(to_metres(some, *np.transpose(fixes)), [1, 99], axis=1).mean(axis=0)
    centre = np.reshape(site.grid.extent, (2, 2)).mean(axis=1) if site else 0.0
    return _rounded(to_degrees(some, *(middle - centre)))


def _rounded(degrees: Point) -> Point:
    return round(float(degrees[0]), 7), round(float(degrees[1]), 7)
