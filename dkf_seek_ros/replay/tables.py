"""A table of readings, put through the intake that a live robot uses."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.area.geodesy import to_metres
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_NAME_LENGTH, MAX_ROBOTS
from dkf_seek_ros.common.names import as_robot_name
from dkf_seek_ros.formats.options import Options, listed
from dkf_seek_ros.formats.survey_log import SurveyLog, read_log
from dkf_seek_ros.leaks.gases import kilograms_an_hour
from dkf_seek_ros.leaks.plume import UPWARDS
from dkf_seek_ros.replay.logbook import Log, Logbook
from dkf_seek_ros.replay.settings import Settings
from dkf_seek_ros.report.wording import counted
from dkf_seek_ros.scenario.loading import with_overrides
from dkf_seek_ros.scenario.rules import LOG_KEYS
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.intake import Intake
from dkf_seek_ros.sensing.poses import Pose

SUFFIXES = (".csv", ".tsv", ".txt", ".dat")


def read_table(path: Path, site: Site | None, settings: Settings) -> Logbook:
    """Raises InputError."""
    if site is None:
        raise InputError(
            f"{path}: a log holds no scenario; give the area and the filter with --scenario FILE"
        )
    scenario = site.scenario
    options = {} if scenario.field.file else {key: getattr(scenario.field, key) for key in LOG_KEYS}
    table = read_log(path, Options(**options))
    if len(table.robots) > MAX_ROBOTS:
        raise InputError(f"{path}: names {len(table.robots):,} robots, and the limit is {MAX_ROBOTS}")
    notes = [f"these columns are not used: {listed(table.unused)}"] if table.unused else []
    site, scale = _unit(site, table.unit, notes)
    _check_heights(path, table, site)
    absent = np.full(len(table.time), np.nan)
    place, wind = _places(path, table, scenario.field.datum), _winds(table.columns) or (absent, absent)
    rows = np.column_stack(
        [table.time, *place, scale * table.columns["concentration"], table.columns.get("z", absent), *wind]
    )
    logs: dict[str, Log] = {}
    for number, written in sorted(enumerate(table.robots), key=lambda robot: robot[1]):
        name, own = _name(written, site.names, logs), rows[table.robot == number]
        logs[name] = _log(own[np.argsort(own[:, 0], kind="stable")], partial(settings.of, name), site.grid)
    if unknown := [name for name in settings.robots if name not in logs]:
        raise InputError(f"{path}: --set names the robot '{unknown[0]}', but it has {listed(logs)}")
    used = sum(len(log.readings) for log in logs.values())
    return Logbook(
        path.stem,
        site,
        logs,
        notes=[f"{counted(used, 'reading')} from {counted(len(logs), 'sensor')}", *notes],
    )


def _unit(site: Site, unit: str | None, notes: list[str]) -> tuple[Site, float]:
    """The site, and what turns the log's readings into its unit."""
    scenario, plume = site.scenario, site.scenario.plume
    if unit in (None, plume.unit):
        return site, 1.0
    if scenario.origin.is_written("plume", "unit") and (plume.gas or "mg/m3" not in (unit, plume.unit)):
        notes.append(f"the log's {unit} are turned into the scenario's {plume.unit}")
        theirs, ours = (
            kilograms_an_hour(one, plume.gas or 1.0, plume.pressure, plume.temperature)
            for one in (unit, plume.unit)
        )
        return site, theirs / ours
    notes.append(f"the log is in {unit}, so the scenario's values are taken to be too")
    return Site(with_overrides(scenario, {"plume.unit": unit}), site.grid), 1.0


def _check_heights(path: Path, table: SurveyLog, site: Site) -> None:
    heights = table.columns.get("z", np.zeros(0))
    lowest = heights[np.isfinite(heights)].min(initial=math.inf)
    reach = 3 * (1 + UPWARDS * math.hypot(*site.grid.shape) * site.grid.resolution)
    if site.scenario.plume.leak_height + reach < lowest < math.inf:
        raise InputError(
            f"{path}: z is {lowest:g} m at the least, and no plume from plume.leak_height gets that high "
            "within the area. z is the height above the ground, not the altitude"
        )


def _places(path: Path, table: SurveyLog, datum: Point | None) -> tuple[Floats, Floats]:
    columns = table.columns
    if "x" in columns:
        return columns["x"], columns["y"]
    if datum is None:
        raise InputError(
            f"{path}: has latitude and longitude, so the scenario needs field.datum: [latitude, longitude]"
        )
    return to_metres(datum, columns["latitude"], columns["longitude"])


def _winds(columns: dict[str, Floats]) -> tuple[Floats, Floats] | None:
    if "wind_x" in columns:
        return columns["wind_x"], columns["wind_y"]
    if "wind_speed" not in columns:
        return None
    speed, bearing = (
        np.where(columns["wind_speed"] < 0, np.nan, columns["wind_speed"]),
        np.radians(columns["wind_direction"]),
    )
    return -speed * np.sin(bearing), -speed * np.cos(bearing)


def _name(written: str, names: list[str], taken: dict[str, Log]) -> str:
    """As a robot may be called, and like no other."""
    name = as_robot_name(written or (names[0] if len(names) == 1 else "robot"))
    return f"{name[: MAX_NAME_LENGTH - 4]}_{len(taken)}" if name in taken else name


def _log(rows: Floats, setting: Callable[[str], Any], grid: Grid) -> Log:
    """`rows` hold the time, x, y, concentration, z and the wind's x and y."""
    is_placed, lags = np.isfinite(rows[:, 1:3]).all(axis=1), bool(setting("sensor.lag"))
    intake, dropped = Intake("", setting, carries_places=not lags, is_live=False), Counter[str]()
    for moment, x, y in rows[is_placed & lags, :3].tolist():
        intake.add_pose(moment, Pose(x, y))
    for moment, x, y, raw in rows[:, :4].tolist():
        try:
            if lags:
                intake.add_reading(moment, raw)
            else:
                intake.add_placed(moment, raw, (x, y), "", 0.0)
        except BadReading as bad:
            dropped[str(bad)] += 1
    readings = intake.take()
    dropped["no places within pose.timeout of each other lie around it"] = (
        len(rows) - dropped.total() - len(readings)
    )
    inside = grid.cells_at(readings[:, 1:3]) >= 0
    dropped[f"it lies outside the area ({grid.describe_extent()})"] = (~inside).sum()
    readings, heights = readings[inside], rows[np.isfinite(rows[:, 4])]
    if len(heights):
        readings = np.column_stack(
            [readings, np.interp(readings[:, 0], heights[:, 0], heights[:, 4].clip(0))]
        )
    winds = rows[np.isfinite(rows[:, 5:]).all(axis=1)][:, [0, 5, 6]]
    return Log(rows[is_placed, :3], np.zeros((0, 3)), readings, winds, False, +dropped)
