"""Turns each table into one stream of rows for each sensor, in metres and the scenario's unit."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dkf_seek_ros.area.geodesy import to_metres
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_ROBOTS
from dkf_seek_ros.formats.logs.cells import GAS_UNITS
from dkf_seek_ros.formats.logs.columns import gas_of
from dkf_seek_ros.formats.logs.survey_log import SurveyLog
from dkf_seek_ros.formats.options import listed
from dkf_seek_ros.leaks.gases import MOLAR_MASSES, kilograms_an_hour
from dkf_seek_ros.replay import cleaning, plausibility
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.loading import with_overrides

# The columns of a stream. OVER is 1 where the gas is a lower bound; YAW is in radians from the east.
TIME, X, Y, GAS, OVER, Z, ALTITUDE, WIND_X, WIND_Y, YAW = range(10)
PLACE, WIND = slice(X, Y + 1), slice(WIND_X, WIND_Y + 1)
CLEAN_METHANE_PPB = (1500, 3000)


@dataclass
class Stream:
    """The rows of one `sensor` in one table, in the order of time, with NaN for what it lacks."""

    table: SurveyLog
    sensor: str  # as it is written; empty where the table names none
    rows: Floats
    dropped: Counter[str] = field(default_factory=Counter)

    @property
    def name(self) -> str:
        return self.table.name

    def having(self, columns: int | slice) -> Floats:
        """Return the rows in which these columns have values."""
        return self.rows[
            np.isfinite(self.rows[:, columns])
            .reshape(len(self.rows), -1 if len(self.rows) else 1)
            .all(axis=1)
        ]

    def has(self, columns: int | slice) -> bool:
        return bool(len(self.having(columns)))


def read_streams(
    tables: list[SurveyLog], scenario: Scenario, is_derived: bool, convention: str | None, notes: list[str]
) -> tuple[list[Stream], Scenario]:
    """Return the streams, and the scenario with what the tables say of the gas, its unit and the datum."""
    gases = {gas: table.name for table in tables if (gas := _gas(table))}
    if len(gases) > 1:
        found = " and ".join(f"{name} has {gas}" for gas, name in gases.items())
        raise InputError(f"{found}; choose with plume.gas, as in --set plume.gas={next(iter(gases))}")
    streams, learned, said = list[Stream](), dict[str, Any](), dict[str, list[str]]()
    for table in tables:
        own = list(table.notes)
        try:
            keys, scale = _unit(scenario, table, own) if "concentration" in table.roles else ({}, 1.0)
            place, datum = _positions(table, scenario.field.datum, is_derived, len(tables) > 1, own)
            streams += _split(table, place, scale, _winds(table, convention, own), own)
        except InputError as error:
            raise InputError(f"{table.name}: {error}") from None
        keys |= {"field.datum": list(datum)} if datum and not scenario.field.datum else {}
        keys |= {"plume.gas": gas} if (gas := _gas(table)) and scenario.plume.gas is None else {}
        learned |= keys
        # Later tables are converted to this one's unit, even where that is the default.
        keys |= (
            {"plume.unit": keys.get("plume.unit", scenario.plume.unit)}
            if len(tables) > 1 and "concentration" in table.roles
            else {}
        )
        scenario = with_overrides(scenario, keys)
        for note in own:
            said.setdefault(note, []).append(table.name.rpartition("/")[2])
    notes += [f"{listed(names)}: {note}" if len(tables) > 1 else note for note, names in said.items()]
    if learned:
        notes.append(f"taken from the log: {', '.join(f'{key}: {value}' for key, value in learned.items())}")
    return streams, scenario


def _gas(table: SurveyLog) -> str | None:
    return gas_of(table.roles["concentration"]) if "concentration" in table.roles else None


def _split(
    table: SurveyLog, place: Floats, scale: float, winds: Floats, notes: list[str]
) -> Iterator[Stream]:
    if len(table.robots) > MAX_ROBOTS:
        raise InputError(f"names {len(table.robots):,} robots, and the limit is {MAX_ROBOTS}")
    absent = np.full(len(table.time), np.nan)
    gas, over, z, altitude, heading = (
        table.columns.get(role, absent)
        for role in ("concentration", "over_range", "z", "altitude", "heading")
    )
    rows = np.column_stack(
        [table.time, place, scale * gas, over, z, altitude, winds, np.radians(90 - heading)]
    )
    is_untimed = cleaning.stray_times(table.time)
    for number, sensor in sorted(enumerate(table.robots), key=lambda robot: robot[1]):
        is_own = table.robot == number
        own = rows[is_own & ~is_untimed]
        if restarts := cleaning.restarts(own[:, TIME], own[:, PLACE], own[:, GAS], table.clock.start is None):
            if np.isnan(own[:, X]).all():
                raise InputError(
                    "its time starts again, so it cannot be joined to another file; split it there"
                )
            own[:, TIME] = cleaning.continued(own[:, TIME], restarts)
            notes.append(
                "the time starts again within the log, so the later rows are taken to follow the earlier"
            )
        own = own[np.argsort(own[:, TIME], kind="stable")]
        own[:, TIME] = cleaning.spread_out(own[:, TIME], own[:, PLACE])
        own[cleaning.stray_places(own[:, PLACE]), PLACE] = np.nan
        untimed = int((is_own & is_untimed).sum()) * ("concentration" in table.roles)
        yield Stream(table, sensor, own, Counter({"it has no time, or one far from all others": untimed}))


def _unit(scenario: Scenario, table: SurveyLog, notes: list[str]) -> tuple[dict[str, Any], float]:
    """Return the keys that the log's unit sets, and the factor from its readings to the scenario's unit."""
    plume, gas, column = scenario.plume, _gas(table), table.roles["concentration"]
    written = column.unit.replace(" ", "")
    is_given = scenario.origin.is_written("plume", "unit")
    if written and written not in GAS_UNITS and not is_given:
        raise InputError(
            f"the concentration is in {column.unit!r}, a unit that is not known; it may be "
            f"{listed(GAS_UNITS)}. "
            "Or set plume.unit, and sensor.scale to turn the readings into that"
        )
    unit, scale = GAS_UNITS.get(written, (plume.unit, 1.0))
    if not written and not is_given and gas:
        values = table.columns["concentration"]
        low = np.percentile(values[values > 0], 10) if (values > 0).any() else 0
        unit = "ppb" if gas == "methane" and CLEAN_METHANE_PPB[0] < low < CLEAN_METHANE_PPB[1] else unit
        notes.append(f"the concentration has no unit, and is taken as {unit}; plume.unit gives another")
    if unit == plume.unit:
        return {}, scale
    mass = plume.gas or MOLAR_MASSES.get(gas or "")
    if is_given and (mass or "mg/m3" not in (unit, plume.unit)):
        notes.append(f"the log's {unit} are turned into the scenario's {plume.unit}")
        in_this_air = (mass or 1.0, plume.pressure, plume.temperature)
        theirs, ours = kilograms_an_hour(unit, *in_this_air), kilograms_an_hour(plume.unit, *in_this_air)
        return {}, scale * theirs / ours
    return {"plume.unit": unit}, scale


def _positions(
    table: SurveyLog, datum: Point | None, may_choose: bool, is_joined: bool, notes: list[str]
) -> tuple[Floats, Point | None]:
    """Return the table's places in metres, and the datum if it has degrees."""
    columns = table.columns
    if "x" in columns:
        plausibility.check_metres(table)
        return np.column_stack([columns["x"], columns["y"]]), None
    # An analyser with no receiver still has the columns.
    if "latitude" not in columns or (
        is_joined and not np.nan_to_num(columns["latitude"] * columns["longitude"]).any()
    ):
        return np.full((len(table.time), 2), math.nan), None
    if datum is None and not may_choose:
        raise InputError(
            "has latitude and longitude, so the scenario needs field.datum: [latitude, longitude]"
        )
    latitude, longitude = cleaning.in_degrees(columns["latitude"], columns["longitude"], notes)
    plausibility.check_degrees(table, latitude, longitude)
    if datum is None:
        east = float(np.nanpercentile(longitude, 50, method="nearest"))
        datum = round(float(np.nanmedian(latitude)), 4), round((east + 180) % 360 - 180, 4)
    return np.column_stack(to_metres(datum, latitude, longitude)), datum


def _winds(table: SurveyLog, convention: str | None, notes: list[str]) -> Floats:
    columns = table.columns
    if "wind_x" in columns:
        winds = np.column_stack([columns["wind_x"], columns["wind_y"]]) * (
            1 if convention in (None, "to") else -1
        )
    elif "wind_speed" in columns:
        speed = np.where(columns["wind_speed"] < 0, np.nan, columns["wind_speed"]) * (
            1 if convention == "to" else -1
        )
        bearing = plausibility.bearings(table, notes)
        winds = np.column_stack([speed * np.sin(bearing), speed * np.cos(bearing)])
    else:
        return np.full((len(table.time), 2), math.nan)
    plausibility.check_wind_speed(table, np.hypot(*winds.T))
    return winds
