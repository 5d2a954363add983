"""Validators for the scenario values that have a structure of their own."""

from typing import Any

from dkf_seek_ros.area import zones
from dkf_seek_ros.common.values import (
    counting_number,
    not_negative,
    number,
    one_of,
    pair,
    point,
    positive,
    shown,
    text,
)
from dkf_seek_ros.leaks.gases import FORMULAS, MOLAR_MASSES, UNITS


def step_range(value: Any) -> tuple[int, int]:
    """Validate a range of steps, [first, last]."""
    first, last = pair(counting_number, "[first, last]")(value)
    if last < first:
        raise ValueError(f"ends at step {last}, before it begins at step {first}")
    return first, last


def wind(value: Any) -> Any:
    """Validate a wind in m/s: [x, y], one [x, y] for each step, or a list of {step, wind}.

    Both kinds of list are returned as a list of {step, wind}.
    """
    if not isinstance(value, list | tuple) or not value or not isinstance(value[0], list | tuple | dict):
        return point(value)
    changes: list[dict[str, Any]] = []
    for index, entry in enumerate(value):
        if isinstance(entry, dict) and set(entry) != {"step", "wind"}:
            raise ValueError(f"each entry must be [x, y] or {{step: 0, wind: [x, y]}}, not {shown(entry)}")
        step, velocity = (entry["step"], entry["wind"]) if isinstance(entry, dict) else (index, entry)
        if changes and counting_number(step) <= changes[-1]["step"]:
            raise ValueError(f"the steps must rise, but {step} follows {changes[-1]['step']}")
        changes.append({"step": counting_number(step), "wind": point(velocity)})
    if changes[0]["step"] != 0:
        raise ValueError(f"must begin at step 0, not {changes[0]['step']}; still air is [0, 0]")
    return changes


def datum(value: Any) -> tuple[float, float]:
    """Validate [latitude, longitude] in degrees."""
    latitude, longitude = pair(number, "[latitude, longitude]")(value)
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise ValueError(f"must be [latitude, longitude] in degrees, up to ±90 and ±180, not {shown(value)}")
    return latitude, longitude


def polygon(value: Any) -> list[tuple[float, float]]:
    """Validate a polygon that does not cross itself, as a list of [x, y]."""
    if not isinstance(value, list) or not all(isinstance(corner, list) for corner in value):
        raise ValueError(f"must be a list of corners such as [[0, 0], [9, 0], [9, 5]], not {shown(value)}")
    zones.polygon(corners := list(map(point, value)))
    return corners


def polygons(value: Any) -> list[list[tuple[float, float]]]:
    """Validate a list of polygons."""
    if not isinstance(value, list) or not all(isinstance(part, list) and part for part in value):
        raise ValueError(f"must be a list of polygons such as [[[0, 0], [9, 0], [9, 5]]], not {shown(value)}")
    if value and not isinstance(value[0][0], list):
        raise ValueError("must be a list of polygons, so a single one needs another pair of brackets")
    checked = []
    for index, corners in enumerate(value):
        try:
            checked.append(polygon(corners))
        except ValueError as error:
            raise ValueError(f"polygon {index}: {error}") from None
    return checked


def gas(value: Any) -> float:
    """Return the molar mass in g/mol of a gas given by its name, its formula or its molar mass."""
    if not isinstance(value, str):
        return positive(value)
    name = value.lower().replace(" ", "_").replace("sulph", "sulf")
    if (mass := MOLAR_MASSES.get(FORMULAS.get(name, name))) is None:
        raise ValueError(
            f"{shown(value)} is not known; give its molar mass in g/mol, or one of {', '.join(MOLAR_MASSES)}"
        )
    return mass


def unit(value: Any) -> str:
    """Validate a unit, and suggest no near match: ppt is one letter from ppm, and a million times smaller."""
    if (written := str(value).lower().replace("³", "3")) not in UNITS:
        raise ValueError(f"{shown(value)} is not known; the choices are {', '.join(UNITS)}")
    return written


def leak_height(value: Any) -> float | tuple[float, float]:
    """Validate a height in metres above the ground, or a range of them, [low, high]."""
    if not isinstance(value, list | tuple):
        return not_negative(value)
    low, high = pair(not_negative, "[low, high]")(value)
    if high < low:
        raise ValueError(f"must be [low, high], but {low:g} is above {high:g}")
    return low, high


def stability(value: Any) -> str:
    """Validate a Pasquill stability class, and return it in upper case."""
    if (letter := str(value).upper()) not in tuple("ABCDEF"):
        raise ValueError(f"must be a Pasquill class from A (very unstable) to F (stable), not {shown(value)}")
    return letter


def topology(value: Any) -> Any:
    """Validate a network topology: complete, line, ring or {range: metres}."""
    if not isinstance(value, dict):
        return one_of("complete", "line", "ring")(value)
    if set(value) != {"range"}:
        raise ValueError(f"must be complete, line, ring or {{range: metres}}, not {shown(value)}")
    return {"range": positive(value["range"])}


def groups(value: Any) -> list[list[str]]:
    """Validate the groups of robot names in a network partition."""
    if not isinstance(value, list) or not value or not all(isinstance(group, list) for group in value):
        raise ValueError(f"must be a list of groups such as [[robot1], [robot2, robot3]], not {shown(value)}")
    return [[text(name) for name in group] for group in value]
