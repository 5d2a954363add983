"""Asks whether a log's numbers can mean what its columns are taken for. Each check raises InputError."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs.survey_log import SurveyLog

MIN_PLACES = 20  # of a path that can be judged
MAX_DEGREES_ACROSS = 0.5  # about 50 km; as metres, less than any survey
MIN_DIRECTIONS = 10  # different ones; so many in degrees would not all lie between 0 and 6.3
MAX_WIND_SPEED = 25.0  # m/s; a storm, from force 10 on Beaufort's scale
MAX_GROUND_SPEED, MAX_AIR_SPEED, AIRCRAFT_HEIGHT = 60.0, 250.0, 50.0  # m/s, m/s and metres
MAX_ACCELERATION = 20.0  # m/s²; twice gravity
MIN_SPEED, MAX_CREEPING_STRIDE, MIN_CREEPING_ROWS = 0.01, 20.0, 200  # m/s and metres


def check_metres(table: SurveyLog) -> None:
    """Refuse an x and a y with no unit that look like degrees."""
    (x, y), places = (
        (table.roles[axis] for axis in "xy"),
        np.column_stack([table.columns[axis] for axis in "xy"]),
    )
    places = places[np.isfinite(places).all(axis=1) & places.any(axis=1)]
    if x.unit or y.unit or len(places) < 2:
        return
    middle, across = (
        np.abs(np.median(places, axis=0)),
        np.ptp(np.percentile(places, [2, 98], axis=0), axis=0).max(),
    )
    if 0 < across < min(MAX_DEGREES_ACROSS, middle.max() / 20) and middle.max() <= 360 and middle.min() <= 90:
        north, east = (y, x) if middle[1] <= 90 else (x, y)
        raise InputError(
            f"{x.label!r} and {y.label!r} span only {across:.2g}, so they look like degrees and not metres. "
            f"If {north.label!r} is the latitude, add --set field.columns.latitude={north.label!r} --set "
            f"field.columns.longitude={east.label!r}. If they are metres, add --set "
            f"field.columns.x='{x.label} (m)'"
        )


def check_degrees(table: SurveyLog, latitude: Floats, longitude: Floats) -> None:
    """Refuse a latitude and a longitude with no unit that look like radians."""
    north, east = table.roles["latitude"], table.roles["longitude"]
    places = np.column_stack([latitude, longitude])[np.isfinite(latitude)]
    if north.unit or len(np.unique(places, axis=0)) < MIN_PLACES:
        return
    # As degrees, these lie in the Gulf of Guinea, within 100 m of each other.
    if (np.abs(places).max(axis=0) <= (math.pi / 2, math.tau)).all() and np.ptp(places, axis=0).max() < min(
        1e-3, np.abs(places).max() / 1000
    ):
        raise InputError(
            f"{north.label!r} and {east.label!r} look like radians. If they are, add --set "
            f"field.columns.latitude='{north.label} (rad)' --set field.columns.longitude='{east.label} "
            "(rad)'; if not, write (deg) "
            "there"
        )


def bearings(table: SurveyLog, notes: list[str]) -> Floats:
    """Return the wind's directions in radians, also where the column has them so and states no unit."""
    column, angles = table.roles["wind_direction"], table.columns["wind_direction"]
    angles = np.where(np.abs(angles) > 720, np.nan, angles)
    values = np.unique(angles[np.isfinite(angles)])
    if column.unit or not (values % 1).any() or np.percentile(np.abs(values), 99) > math.tau + 0.01:
        return np.radians(angles)
    key = f"--set field.columns.wind_direction='{column.label}"
    if len(values) < MIN_DIRECTIONS or values[0] < 0:  # a compass has no negative angles
        raise InputError(
            f"{column.label!r} stays between {values[0]:.2g} and {values[-1]:.2g}, so it may be radians. If "
            f"it is where the wind comes from, clockwise from north, add {key} (rad)' or {key} (deg)'"
        )
    notes.append(
        f"{column.label!r} never passes 2π, so it is taken as radians clockwise from north; {key} (deg)' "
        "says otherwise"
    )
    return angles


def check_wind_speed(table: SurveyLog, speeds: Floats) -> None:
    """Refuse a wind with no unit that would be a storm in m/s."""
    role = "wind_speed" if "wind_speed" in table.roles else "wind_x"
    speeds, column = speeds[np.isfinite(speeds)], table.roles[role]
    if not column.unit and len(speeds) and (usual := np.median(speeds)) > MAX_WIND_SPEED:
        raise InputError(
            f"{column.label!r} gives a wind of {usual:.0f} m/s, which is a storm. State its unit, as in "
            f"--set field.columns.{role}='{column.label} (km/h)'"
        )


def speed_doubt(
    table: SurveyLog, times: Floats, places: Floats, height: float, stated: float | None
) -> str | None:
    """Say why one sensor, at this usual `height`, cannot have taken this path. `stated` is its top speed."""
    times, firsts = np.unique(times, return_index=True)
    if len(times) < MIN_PLACES or len(times) < len(places) / 2:  # several places at once are a sensing disk
        return None
    places = places[firsts]
    strides, side = np.hypot(*np.diff(places, axis=0).T), float(np.ptp(places, axis=0).max())
    speed = float(np.median(strides / np.diff(times)))
    limit = min(
        MAX_AIR_SPEED if height > AIRCRAFT_HEIGHT else MAX_GROUND_SPEED, math.sqrt(MAX_ACCELERATION * side)
    )
    remedy = "State the unit of its time with field.time_format, such as"
    if speed > max(limit, 2 * (stated or 0.0), 10.0):
        return (
            f"its sensor would move at {speed:,.0f} m/s, within {side:,.0f} m. {remedy} min, or that of its "
            "places, as in field.columns.x='X (mm)'. If its rows are of several sensors, name their column "
            "with "
            "field.columns.robot. If the speed is right, set fleet.max_speed"
        )
    stride = float(np.median(strides))
    is_path = len(times) >= MIN_CREEPING_ROWS and 0.05 < stride < min(MAX_CREEPING_STRIDE, side / 20)
    if is_path and speed < MIN_SPEED and not table.clock.has_unit and table.clock.start is None:
        return (
            f"its sensor would move at {speed:.1g} m/s, with a row every {np.median(np.diff(times)):,.0f} "
            f"s. {remedy} ms or s"
        )
    return None
