"""Chooses the columns of a log that a replay needs, and says what is missing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs.columns import Column, ColumnMatcher, NoGasColumn
from dkf_seek_ros.formats.options import ReaderOptions, listed
from dkf_seek_ros.formats.table import TextTable

POSITION_ROLES = (("latitude", "longitude"), ("x", "y"))
WIND_ROLES = (("wind_x", "wind_y"), ("wind_speed", "wind_direction"))


@dataclass(frozen=True)
class ColumnHints:
    """What the user's settings say about a log's columns."""

    molar_mass: float | None = None
    prefers_metres: bool = False  # where it has degrees too
    states_convention: bool = False  # of the wind
    states_wind: bool = False
    is_joined: bool = False  # other files may have what this one lacks


def choose_roles(
    columns: list[Column], sample: TextTable, options: ReaderOptions, hints: ColumnHints, notes: list[str]
) -> dict[str, Column]:
    """Return the column of each role, and note which columns were guessed and which are unused."""

    def distinct(column: Column) -> int:
        return len(np.unique(sample.codes[sample.lengths > column.index, column.index]))

    matcher = ColumnMatcher(columns, options, distinct, len(sample))
    roles = {role: column for role in ("date", "time") if (column := matcher.role(role))}
    labels = matcher.labels()
    faults = [] if roles else [f"no column is named time; choose one of {labels} with field.columns.time"]
    prefers_metres = "x" in options.columns or (hints.prefers_metres and "latitude" not in options.columns)
    pairs = POSITION_ROLES[:: -1 if prefers_metres else 1]
    roles |= (position := next(filter(None, (matcher.pair(*pair) for pair in pairs)), {}))
    if "latitude" in position:
        roles |= matcher.parts("latitude") | matcher.parts("longitude")
    elif not position and not hints.is_joined:
        faults.append(
            f"no columns are named x and y, or latitude and longitude; name two of {labels} with "
            "field.columns, such as {latitude: NAME, longitude: NAME}, or give the track as a second file"
        )
    try:
        roles["concentration"] = matcher.concentration(hints.molar_mass)
    except InputError as error:
        faults += [] if hints.is_joined and isinstance(error, NoGasColumn) else [str(error)]
    if faults:  # all at once, so that one more try is enough
        raise InputError(". Also, ".join(faults))
    roles |= _wind(matcher, hints, notes)
    others = ["z", "north_south", "east_west", *["altitude"] * (not matcher.role("z"))]
    others += ["heading"] * any(role.startswith("wind") for role in roles)
    roles |= {role: column for role in others if (column := matcher.role(role))}
    robot = matcher.role("robot")
    # A column named `sensor` may hold readings.
    if robot and (robot.name == "robot" or "robot" in options.columns or distinct(robot) <= len(sample) / 5):
        roles["robot"] = robot
    if guessed := [f"{role} is {column.label!r}" for role, column in roles.items() if column.label != role]:
        notes.insert(0, f"columns: {', '.join(guessed)}; field.columns and field.variable choose others")
    used = {column.index for column in roles.values()}
    if unused := [column.label for column in columns if column.label and column.index not in used]:
        notes.append(f"these columns are not used: {listed(unused)}")
    return roles


def _wind(matcher: ColumnMatcher, hints: ColumnHints, notes: list[str]) -> dict[str, Column]:
    """Return the wind's two columns by role, or nothing, with a note where they are missing or unclear."""
    wind = next(filter(None, (matcher.pair(*pair) for pair in WIND_ROLES)), {})
    if not wind and (parts := list(matcher.pair("wind_east", "wind_north").values())):
        if hints.states_convention:
            return dict(zip(WIND_ROLES[0], parts, strict=True))
        notes.append(
            f"{listed(column.label for column in parts)} may point to where the air goes, or comes from, "
            "so they are not used: set wind.convention to `to` or `from`"
        )
    elif not wind and not hints.is_joined:
        halves = [column.label for pair in WIND_ROLES for role in pair if (column := matcher.role(role))]
        has = f"{listed(halves)} alone is no wind" if halves else "the log has no wind"
        remedy = "Rates need its speed and direction: set field.columns, or filter.wind"
        notes.append(f"{has}, so the scenario's is used" if hints.states_wind else f"{has}. {remedy}")
    elif (speed := wind.get("wind_speed")) and not speed.unit and speed.label != "wind_speed":
        notes.append(
            f"{speed.label!r} has no unit, and is taken as m/s; if not, add one, as in "
            f"--set field.columns.wind_speed='{speed.label} (km/h)'"
        )
    return wind
