"""Logs with a row for each reading, put through the calibration and the wind's checks of a live robot."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs.roles import ColumnHints
from dkf_seek_ros.formats.logs.survey_log import read_logs
from dkf_seek_ros.formats.options import ReaderOptions, listed
from dkf_seek_ros.leaks.findings import IMPOSSIBLE_SPEED, OVER_RANGE
from dkf_seek_ros.replay import cleaning, plausibility
from dkf_seek_ros.replay.derived_site import draft_scenario, settled_site, with_leak_heights
from dkf_seek_ros.replay.joining import SensorRows, join, on_one_clock
from dkf_seek_ros.replay.logs import FleetLog, Remarks, RobotLog
from dkf_seek_ros.replay.settings import ReplaySettings
from dkf_seek_ros.replay.streams import (
    ALTITUDE,
    GAS,
    OVER,
    PLACE,
    TIME,
    WIND,
    YAW,
    Stream,
    X,
    Y,
    Z,
    read_streams,
)
from dkf_seek_ros.report.wording import counted
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.rules import LOG_KEYS
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.heights import AIRBORNE, MAX_FLIGHT_HEIGHT, InletHeight
from dkf_seek_ros.sensing.poses import Pose, positions_at, velocities_at
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.sensor_input import SENSOR_HEIGHT, WIND_FRAME, SensorInput
from dkf_seek_ros.sensing.wind_frame import WORLD, WindFrame

Setting = Callable[[str], Any]
ROWS_AT_ONCE = 50_000
MAX_PLUME_SLOPE = 0.2  # metres that a plume rises for each metre of travel, at most
LEVEL_METRES, WALKING_SPEED = (
    3.0,
    2.5,
)  # an altitude that changes less, at a lower speed in m/s, shows no flight


def read_tables(paths: Sequence[Path], site: Site | None, settings: ReplaySettings) -> FleetLog:
    """Read logs, and join them by time. With no `site`, one is derived. Raises InputError."""
    path, remarks = paths[0], Remarks()
    scenario = site.scenario if site else draft_scenario(path, settings.scenario_overrides)
    keys = {} if scenario.field.file else {key: getattr(scenario.field, key) for key in LOG_KEYS}
    convention, wind = settings.of("", "wind.convention"), scenario.filter.wind
    states_wind = wind != "measured" and (wind is not None or scenario.origin.is_written("field", "wind"))
    hints = ColumnHints(
        scenario.plume.gas, bool(site and not scenario.field.datum), convention is not None, states_wind
    )
    options = ReaderOptions(**{key: value for key, value in keys.items() if value is not None})
    tables = read_logs(paths, options, hints, remarks.notes)
    streams, scenario = read_streams(tables, scenario, site is None, convention, remarks.notes)
    epoch = on_one_clock(streams)
    sensors = join(streams, site.names if site else [], settings, remarks)
    if unknown := [name for name in settings.robots if name not in sensors]:
        raise InputError(f"{path}: --set names the robot '{unknown[0]}', but it has {listed(sensors)}")
    if len(tables) > 1 and not states_wind and not any(len(sensor.winds) for sensor in sensors.values()):
        remarks.notes.append(
            "no file has a wind. Rates need its speed and direction: set field.columns, or filter.wind"
        )
    logs = {}
    for name, sensor in sensors.items():
        _check_speed(sensor.track, scenario, site is None, remarks)
        logs[name] = _log(name, sensor, partial(settings.of, name), scenario, remarks)
    if (
        len({"x" in sensor.track.table.roles for sensor in sensors.values()}) > 1
        and site is None
        and "field.datum" not in settings.scenario_overrides
    ):
        raise InputError(f"{path}: some files have metres and others degrees; relate them with field.datum")
    site, logs = settled_site(path, site, with_leak_heights(scenario, remarks.notes), logs, remarks)
    _check_heights(path, logs, site)
    used = counted(sum(len(log.readings) for log in logs.values()), "reading")
    remarks.notes.insert(0, f"{used} from {counted(len(logs), 'sensor')}")
    return FleetLog(Path(path.resolve().name.removesuffix(".gz")).stem, site, logs, remarks, epoch)


def _check_speed(track: Stream, scenario: Scenario, is_derived: bool, remarks: Remarks) -> None:
    """Ask about an impossible path. With a scenario, which may be for scattered samples, only warn."""
    rows = track.having(PLACE)
    height = float(np.median(np.nan_to_num(np.fmax(rows[:, Z], rows[:, ALTITUDE])))) if len(rows) else 0.0
    stated = scenario.fleet.max_speed if scenario.origin.is_written("fleet", "max_speed") else None
    if doubt := plausibility.speed_doubt(track.table, rows[:, TIME], rows[:, PLACE], height, stated):
        if is_derived:
            raise InputError(f"{track.name}: {doubt}")
        remarks.warn(IMPOSSIBLE_SPEED, f"{track.name}: {doubt}")


def _check_heights(path: Path, logs: dict[str, RobotLog], site: Site) -> None:
    """Refuse a z that is plainly an altitude. A flight that merely passes above the plumes is valid."""
    heights = np.concatenate([log.readings.heights for log in logs.values()])
    lowest = heights[np.isfinite(heights)].min(initial=math.inf)
    diagonal = math.hypot(*site.grid.shape) * site.grid.resolution
    if site.leak_heights[1] + max(MAX_FLIGHT_HEIGHT, MAX_PLUME_SLOPE * diagonal) < lowest < math.inf:
        raise InputError(
            f"{path}: z is {lowest:g} m at the least, and no plume from plume.leak_height gets that high "
            "within the area. z is the height above the ground, not the altitude: set pose.ground to the "
            "ground's"
        )


def _log(name: str, sensor: SensorRows, setting: Setting, scenario: Scenario, remarks: Remarks) -> RobotLog:
    """Place and calibrate one sensor's readings."""
    rows, track, lag = sensor.gas.rows, sensor.track.having(PLACE), setting("sensor.lag") or 0.0
    is_own = sensor.track is sensor.gas and not lag
    places = positions_at(track[:, TIME], track[:, PLACE], rows[:, TIME] - lag, sensor.gap)
    if is_own:  # a receiver that is slower than the analyser leaves the places between its fixes empty
        places = np.where(np.isfinite(rows[:, [X]] + rows[:, [Y]]), rows[:, PLACE], places)
    is_placed, is_zero, dropped = (
        np.isfinite(places[:, 0]),
        cleaning.stray_zeros(rows[:, GAS]),
        Counter(sensor.gas.dropped),
    )
    dropped["it is 0, far below the background"] = int((is_zero & is_placed).sum())
    lost = (
        "it has no place, or 0, 0, or one far off the way"
        if is_own
        else "no place is known for its time, within pose.timeout"
    )
    dropped["it has no value"] = int((is_empty := np.isnan(rows[:, GAS]))[is_placed].sum())
    dropped[lost] = int((~is_placed).sum())
    if over := int((is_over := (rows[:, OVER] == 1) & is_placed).sum()):
        remarks.warn(
            OVER_RANGE,
            f"{name}: {counted(over, 'reading')} passed the sensor's range, with at least "
            f"{rows[is_over, GAS].min():g}. That value is used, so peaks and rates there come out too low",
        )
    readings = _calibrated(
        np.column_stack([rows[:, TIME], places, rows[:, GAS]])[is_placed & ~is_zero & ~is_empty],
        setting,
        dropped,
    )
    if len(heights := _heights(name, sensor, setting, scenario, remarks)):
        readings.heights = np.interp(readings.times - lag, heights[:, 0], heights[:, 1].clip(0))
    winds = _true_winds(name, sensor, setting, remarks)
    lost_rows = np.nan_to_num(rows[~is_placed & ~is_empty][:, [TIME, X, Y, GAS]])
    unplaced = ndimage.median_filter(_calibrated(lost_rows, setting, Counter()).values, 3).max(
        initial=-math.inf
    )
    poses, goals = track[:, [TIME, X, Y]], np.zeros((0, 3))
    return RobotLog(poses, goals, readings, winds, False, +dropped, sensor.clocks, float(unplaced))


def _calibrated(rows: Floats, setting: Setting, dropped: Counter[str]) -> Readings:
    """Return the readings of these rows of time, x, y and a raw value, and count those that are `dropped`."""
    sensor_input = SensorInput(
        "", lambda key: None if key == "sensor.lag" else setting(key), True, is_live=False
    )
    parts = []
    for start in range(0, len(rows) + 1, ROWS_AT_ONCE):
        for time, x, y, raw in rows[start : start + ROWS_AT_ONCE].tolist():
            try:
                sensor_input.add_placed(time, raw, (x, y), "", 0.0)
            except BadReading as bad:
                dropped[str(bad)] += 1
        parts.append(sensor_input.take())
    return Readings.concatenate(parts)


def _heights(name: str, sensor: SensorRows, setting: Setting, scenario: Scenario, remarks: Remarks) -> Floats:
    """Return rows of time and the metres above the ground, from a height or an altitude, or none."""
    ground, streams = setting("pose.ground"), (sensor.track, sensor.gas)
    if setting("sensor.height") is not None:
        return np.zeros((0, 2))
    if stream := next((stream for stream in streams if stream.has(Z)), None):
        return stream.having(Z)[:, [TIME, Z]] - (0, ground or 0.0)
    if not (stream := next((stream for stream in streams if stream.has(ALTITUDE)), None)):
        return np.zeros((0, 2))
    rows, label = stream.having(ALTITUDE), stream.table.roles["altitude"].label
    if ground is None and abs(rows[0, ALTITUDE]) < AIRBORNE and _takes_off(rows):
        remarks.notes.append(
            f"{name}: {label!r} rises from 0 as in a flight, so it is taken as the height above the ground"
        )
        ground = 0.0
    if ground is not None:
        return rows[:, [TIME, ALTITUDE]] - (0, ground)
    (low, high), track = np.percentile(rows[:, ALTITUDE], [0.5, 99.5]), sensor.track.having(PLACE)
    speeds = np.hypot(*velocities_at(track[:, TIME], track[:, PLACE], track[:, TIME], sensor.gap).T)
    is_level = high - low < LEVEL_METRES and not 2 * AIRBORNE < high <= MAX_FLIGHT_HEIGHT
    text = (
        f"{name}: {label!r}, of {low:.0f} to {high:.0f} m, may be an altitude, so it is not used. For a "
        "flight, set pose.ground to its value on the ground. Otherwise state the inlet's height with "
        "sensor.height"
    )
    if scenario.origin.is_written("plume", "sensor_height") or (
        is_level and (speeds > WALKING_SPEED).sum() <= len(speeds) / 2
    ):
        remarks.notes.append(text)
    else:
        remarks.warn(SENSOR_HEIGHT, text)
    return np.zeros((0, 2))


def _takes_off(rows: Floats) -> bool:
    height = InletHeight(None, None)
    for x, y, z in rows[np.isfinite(rows[:, X])][:, [X, Y, ALTITUDE]].tolist():
        height.observe(Pose(x, y, z=z))
    return height.follows_z


def _true_winds(name: str, sensor: SensorRows, setting: Setting, remarks: Remarks) -> Floats:
    """Return rows of time, x and y. A log's wind is the true one, unless its path shows otherwise."""
    rows, track = sensor.winds, sensor.track.having(PLACE)
    times, frame = rows[:, TIME], WindFrame(setting("wind.frame"), setting("wind.convention") is not None)
    frame.labelled = WORLD
    stated = rows[:, WIND] @ (1, 1j)
    # A direction counts from north, or on a vehicle from its front.
    world = stated * np.exp(-1j * math.radians(setting("wind.declination")))
    own = stated * (-1j if sensor.has_bearings else 1) * np.exp(1j * (setting("wind.yaw") or 0.0))
    velocities = velocities_at(track[:, TIME], track[:, PLACE], times, sensor.gap)
    paired = np.column_stack([times, world.real, world.imag, own.real, own.imag, rows[:, YAW], velocities])
    frame.observe(paired)
    winds = frame.true_winds(paired)
    if doubt := frame.doubt():
        remarks.warn(WIND_FRAME, f"{name}: {doubt}")
    return winds[np.isfinite(winds).all(axis=1)]
