"""A table of readings, put through the `SensorInput` that a live robot uses."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.area.geodesy import to_metres
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_NAME_LENGTH, MAX_ROBOTS
from dkf_seek_ros.common.names import as_robot_name
from dkf_seek_ros.formats.log_values import GAS_UNITS
from dkf_seek_ros.formats.options import ReaderOptions, listed
from dkf_seek_ros.formats.survey_log import ColumnHints, SurveyLog, read_log
from dkf_seek_ros.leaks.gases import MOLAR_MASSES, kilograms_an_hour
from dkf_seek_ros.replay import cleaning
from dkf_seek_ros.replay.derived_site import draft_scenario, settled_site, with_leak_heights
from dkf_seek_ros.replay.logs import FleetLog, RobotLog
from dkf_seek_ros.replay.settings import ReplaySettings
from dkf_seek_ros.report.wording import counted
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.loading import with_overrides
from dkf_seek_ros.scenario.rules import LOG_KEYS
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.poses import Pose, positions_at
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.sensor_input import SensorInput

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".data", ".tab")
CLEAN_METHANE_PPB = (1500, 3000)
ROWS_AT_ONCE = 50_000
# No survey stays higher above its leaks than a drone may fly, or than a plume rises across a large area.
MAX_FLIGHT_HEIGHT, MAX_PLUME_SLOPE = 150.0, 0.2  # metres; metres for each metre of travel


def read_table(path: Path, site: Site | None, settings: ReplaySettings) -> FleetLog:
    """Read a log with a row for each reading. With no `site`, one is derived. Raises InputError."""
    scenario = site.scenario if site else draft_scenario(path, settings.scenario_overrides)
    keys = {} if scenario.field.file else {key: getattr(scenario.field, key) for key in LOG_KEYS}
    convention = settings.of("", "wind.convention")
    wind = scenario.filter.wind
    states_wind = wind != "measured" and (wind is not None or scenario.origin.is_written("field", "wind"))
    hints = ColumnHints(scenario.plume.gas, site is not None, convention is not None, states_wind)
    table = read_log(
        path, ReaderOptions(**{key: value for key, value in keys.items() if value is not None}), hints
    )
    notes = list(table.notes)
    try:
        if len(table.robots) > MAX_ROBOTS:
            raise InputError(f"names {len(table.robots):,} robots, and the limit is {MAX_ROBOTS}")
        learned, scale = _unit(scenario, table, notes)
        place, datum = _positions(table, scenario.field.datum, site is None, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    learned |= {"field.datum": list(datum)} if datum and not scenario.field.datum else {}
    learned |= {"plume.gas": table.gas} if table.gas and scenario.plume.gas is None else {}
    if learned:
        notes.append(f"taken from the log: {', '.join(f'{key}: {value}' for key, value in learned.items())}")
    absent = np.full(len(table.time), np.nan)
    gas, wind = scale * table.columns["concentration"], _winds(table.columns, convention) or (absent, absent)
    rows = np.column_stack([table.time, *place, gas, table.columns.get("z", absent), *wind])
    is_untimed = cleaning.stray_times(table.time)
    logs: dict[str, RobotLog] = {}
    for number, written in sorted(enumerate(table.robots), key=lambda robot: robot[1]):
        name, is_own = _name(written, site.names if site else [], logs), table.robot == number
        own = rows[is_own & ~is_untimed]
        dropped = Counter({"it has no time, or one far from all others": int((is_own & is_untimed).sum())})
        logs[name] = _log(own[np.argsort(own[:, 0], kind="stable")], partial(settings.of, name), dropped)
    if unknown := [name for name in settings.robots if name not in logs]:
        raise InputError(f"{path}: --set names the robot '{unknown[0]}', but it has {listed(logs)}")
    scenario = with_leak_heights(with_overrides(scenario, learned), notes)
    site = settled_site(path, site, scenario, logs, notes)
    _check_heights(path, table, site)
    logs = {name: log.within(site.grid) for name, log in logs.items()}
    used = counted(sum(len(log.readings) for log in logs.values()), "reading")
    notes.insert(0, f"{used} from {counted(len(logs), 'sensor')}")
    return FleetLog(path.stem, site, logs, notes=notes, epoch=table.start)


def _unit(scenario: Scenario, table: SurveyLog, notes: list[str]) -> tuple[dict[str, Any], float]:
    """Return the keys that the log's unit sets, and the factor from its readings to the scenario's unit."""
    plume, written = scenario.plume, table.unit.replace(" ", "")
    is_given = scenario.origin.is_written("plume", "unit")
    if written and written not in GAS_UNITS and not is_given:
        raise InputError(
            f"the concentration is in {table.unit!r}, a unit that is not known; it may be "
            f"{listed(GAS_UNITS)}. "
            "Or set plume.unit, and sensor.scale to turn the readings into that"
        )
    unit, scale = GAS_UNITS.get(written, (plume.unit, 1.0))
    if not written and not is_given and table.gas:
        values = table.columns["concentration"]
        low = np.percentile(values[values > 0], 10) if (values > 0).any() else 0
        unit = "ppb" if table.gas == "methane" and CLEAN_METHANE_PPB[0] < low < CLEAN_METHANE_PPB[1] else unit
        notes.append(f"the concentration has no unit, and is taken as {unit}; plume.unit gives another")
    if unit == plume.unit:
        return {}, scale
    mass = plume.gas or MOLAR_MASSES.get(table.gas or "")
    if is_given and (mass or "mg/m3" not in (unit, plume.unit)):
        notes.append(f"the log's {unit} are turned into the scenario's {plume.unit}")
        in_this_air = (mass or 1.0, plume.pressure, plume.temperature)
        theirs, ours = kilograms_an_hour(unit, *in_this_air), kilograms_an_hour(plume.unit, *in_this_air)
        return {}, scale * theirs / ours
    return {"plume.unit": unit}, scale


def _check_heights(path: Path, table: SurveyLog, site: Site) -> None:
    """Refuse a z that is plainly an altitude. A flight that merely passes above the plumes is valid."""
    heights = table.columns.get("z", np.zeros(0))
    lowest = heights[np.isfinite(heights)].min(initial=math.inf)
    diagonal = math.hypot(*site.grid.shape) * site.grid.resolution
    if site.leak_heights[1] + max(MAX_FLIGHT_HEIGHT, MAX_PLUME_SLOPE * diagonal) < lowest < math.inf:
        raise InputError(
            f"{path}: z is {lowest:g} m at the least, and no plume from plume.leak_height gets that high "
            "within the area. z is the height above the ground, not the altitude"
        )


def _positions(
    table: SurveyLog, datum: Point | None, may_choose: bool, notes: list[str]
) -> tuple[tuple[Floats, Floats], Point | None]:
    columns = table.columns
    if "x" in columns:
        return (columns["x"], columns["y"]), None
    if datum is None and not may_choose:
        raise InputError(
            "has latitude and longitude, so the scenario needs field.datum: [latitude, longitude]"
        )
    latitude, longitude = cleaning.in_degrees(columns["latitude"], columns["longitude"], notes)
    if datum is None:
        east = float(np.nanpercentile(longitude, 50, method="nearest"))
        datum = round(float(np.nanmedian(latitude)), 4), round((east + 180) % 360 - 180, 4)
    return to_metres(datum, latitude, longitude), datum


def _winds(columns: dict[str, Floats], convention: str | None) -> tuple[Floats, Floats] | None:
    if "wind_x" in columns:
        sign = 1 if convention in (None, "to") else -1
        return sign * columns["wind_x"], sign * columns["wind_y"]
    if "wind_speed" not in columns:
        return None
    sign = 1 if convention == "to" else -1
    speed = np.where(columns["wind_speed"] < 0, np.nan, columns["wind_speed"]) * sign
    bearing = np.radians(np.where(np.abs(columns["wind_direction"]) > 720, np.nan, columns["wind_direction"]))
    return speed * np.sin(bearing), speed * np.cos(bearing)


def _name(written: str, names: list[str], taken: dict[str, RobotLog]) -> str:
    """Return a valid robot name that is not taken."""
    name = as_robot_name(written or (names[0] if len(names) == 1 else "robot"))
    return f"{name[: MAX_NAME_LENGTH - 4]}_{len(taken)}" if name in taken else name


def _log(rows: Floats, setting: Callable[[str], Any], dropped: Counter[str]) -> RobotLog:
    """Clean, calibrate and place one robot's rows of time, x, y, concentration, z and the wind's x and y."""
    rows[:, 0] = cleaning.spread_out(rows[:, 0], rows[:, 1:3])
    rows[cleaning.stray_places(rows[:, 1:3]), 1:3] = np.nan
    is_placed, lags = np.isfinite(rows[:, 1] + rows[:, 2]), bool(setting("sensor.lag"))
    # A receiver that is slower than the analyser leaves the places between its fixes empty.
    known, timeout = rows[is_placed], setting("pose.timeout")
    rows[~is_placed, 1:3] = positions_at(known[:, 0], known[:, 1:3], rows[~is_placed, 0], timeout)
    is_placed = np.isfinite(rows[:, 1] + rows[:, 2])
    is_zero, is_lost = cleaning.stray_zeros(rows[:, 3]), ~is_placed & (not lags)
    dropped["it is 0, far below the background"] = int((is_zero & ~is_lost).sum())
    dropped["it has no place, or 0, 0, or one far off the way"] = int(is_lost.sum())
    sensor_input, taken, parts = SensorInput("", setting, carries_positions=not lags, is_live=False), 0, []
    for start in range(0, len(rows) + 1, ROWS_AT_ONCE):
        part = slice(start, start + ROWS_AT_ONCE)
        for time, x, y, _, z in rows[part][is_placed[part] & lags, :5].tolist():
            sensor_input.add_pose(time, Pose(x, y, z=z))
        for time, x, y, raw in rows[part][~(is_zero | is_lost)[part], :4].tolist():
            try:
                if lags:
                    sensor_input.add_reading(time, raw)
                else:
                    sensor_input.add_placed(time, raw, (x, y), "", 0.0)
                taken += 1
            except BadReading as bad:
                dropped[str(bad)] += 1
        parts.append(sensor_input.take())
    readings, heights = Readings.concatenate(parts), rows[np.isfinite(rows[:, 4])]
    dropped["no place is known for its time, within pose.timeout"] = taken - len(readings)
    if len(heights):
        readings.heights = np.interp(
            readings.times - (setting("sensor.lag") or 0), heights[:, 0], heights[:, 4].clip(0)
        )
    winds = rows[np.isfinite(rows[:, 5:]).all(axis=1)][:, [0, 5, 6]]
    return RobotLog(rows[is_placed, :3], np.zeros((0, 3)), readings, winds, False, +dropped)
