"""Interprets the names and units in headers and attributes."""

from __future__ import annotations

import re
import unicodedata


def spellings(sizes: dict[str, float]) -> dict[str, float]:
    """Expand each key of space-separated spellings into one entry for each spelling."""
    return {word: size for words, size in sizes.items() for word in words.split()}


METRES = spellings(
    {
        "m meter meters metre metres м": 1.0,
        "mm millimeter millimeters millimetre millimetres мм": 1e-3,
        "cm centimeter centimeters centimetre centimetres см": 1e-2,
        "dm": 0.1,
        "km kilometer kilometers kilometre kilometres км": 1e3,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
        "us_survey_foot us_survey_feet": 1200 / 3937,
        "yd yard yards": 0.9144,
        "mi mile miles": 1609.344,
    }
)
SECONDS = spellings(
    {
        "s sec secs second seconds sek": 1.0,
        "ms msec millisecond milliseconds": 1e-3,
        "us μs microsecond microseconds": 1e-6,
        "ns nanosecond nanoseconds": 1e-9,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    }
)
_DEGREES = re.compile(r"deg|°|o$|grad|rad|arc")
_X_ANGLES = {"lon", "long", "lng", "longitude", "rlon", "xlong", "grid_longitude"}
_Y_ANGLES = {"lat", "latitude", "rlat", "xlat", "grid_latitude"}
DATE_NAMES = ("date", "datum", "fecha")
_COUNTS = {"col", "column", "row", "frame", "step"}
_AXIS = (
    r"((pose?|position|coord|coordinates?|points?|projection|utm|grid|n)_?)*"
    r"{0}_?(c|pos|position|[ck]oord\w*|utm)?"
)
# For each role, the plainest names come first.
_ROLES = {
    "x": ["x", _AXIS.format("x") + "|east|easting|west_east|points_0", "|".join(_X_ANGLES), "col|column"],
    "y": ["y", _AXIS.format("y") + "|north|northing|south_north|points_1", "|".join(_Y_ANGLES), "row"],
    "time": [
        "times?|time_?stamp|date_?time|stamp|elapsed(_time)?|(valid|sim)_time|zeit|uhrzeit|temps|tiempo",
        "|".join(DATE_NAMES),
        "t|seconds|minutes|hours|days",
        "frame|step",
    ],
    "height": ["z|zc|height|alt|altitude|elevation|depth|lev|level|layer|bottom_top|points_2"],
}
_BRACKETED = re.compile(r"(.+?)\s*[\[({]\s*(?:in )?(.*?)\s*[\])}]")
_SUFFIXED = re.compile(r"(.+?)(?:[ _]in[ _]|\s*[/,]\s*|[ _.-])([^ _./,-]+)")


def split_label(label: str) -> tuple[str, str]:
    """Return a label's name and unit. `X [mm]`, `x_mm`, `x / mm` and `x in mm` all give ("x", "mm")."""
    name, unit = unicodedata.normalize("NFKC", label[:200]).strip().casefold(), ""
    if (parts := _BRACKETED.fullmatch(name)) or ((parts := _SUFFIXED.fullmatch(name)) and _is_unit(parts[2])):
        name, unit = parts.groups()
    return re.sub(r"[\W_]+", "_", name).strip("_"), unit


def _is_unit(word: str) -> bool:
    return word in METRES or word in SECONDS or word in ("deg", "degree", "degrees", "°", "utc", "px")


def with_role(role: str, labels: list[str]) -> list[int]:
    """Return the indices of the labels that best name the role: x, y, time or height."""
    names = [split_label(label)[0] for label in labels]
    for pattern in _ROLES[role]:
        if found := [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return found
    return []


def is_angle(name: str, unit: str) -> bool:
    """Return whether the name or the unit shows an angle, such as a latitude."""
    return name in _X_ANGLES | _Y_ANGLES or bool(_DEGREES.match(unit))


def is_count(name: str, unit: str) -> bool:
    """Return whether the numbers count cells or frames, and so measure nothing."""
    return name in _COUNTS and not unit
