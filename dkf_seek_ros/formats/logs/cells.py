"""Converts a log's cells to numbers in metres, m/s and degrees."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs.columns import OPTIONAL_ROLES, Column
from dkf_seek_ros.formats.numerals import is_missing, is_number
from dkf_seek_ros.formats.options import ReaderOptions, listed
from dkf_seek_ros.formats.table import EMPTY, TextTable
from dkf_seek_ros.formats.units import METRES, spellings

MAX_WORD_SHARE = 0.05  # of a column, which may be garbled; more shows a wrong column
MAX_PLAIN_WORDS = 5  # different ones such as ERR or No Fix, which stand for no value however often they come
ABOVE_RANGE, BELOW_RANGE = "over range", "below range"
_ABOVE = re.compile(
    r"\+?(over[ _-]?(range|flow|load)?|o[lr]|ovr|ovf|sat(urated)?|inf|\+\++|> ?[a-z]+)", re.IGNORECASE
)
_BELOW = re.compile(r"(below|under)[ _-]?(range)?|bdl|n\.?d\.?|< ?[a-z]+", re.IGNORECASE)
_BOUND = re.compile(r"([<>≤≥])=? *(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)")
GAS_UNITS = {  # as one of `plume.unit`, with the factor
    **dict.fromkeys(("ppm", "ppmv", "umol/mol", "μmol/mol"), ("ppm", 1.0)),
    **dict.fromkeys(("ppb", "ppbv", "nmol/mol"), ("ppb", 1.0)),
    **dict.fromkeys(("mg/m3", "mg/m^3", "mg_m3", "mgm3"), ("mg/m3", 1.0)),
    **dict.fromkeys(("ug/m3", "μg/m3", "ug_m3", "μg_m3", "ugm3"), ("mg/m3", 1e-3)),
    **dict.fromkeys(("vol%", "%vol", "%v/v"), ("ppm", 1e4)),
}
_SPEEDS = spellings(
    {
        "m/s m_s mps ms ms-1 ms^-1 m/sec meters/second metres/second": 1.0,
        "km/h km_h kmh kph km/hr kmh-1": 1 / 3.6,
        "knots knot kn kt kts": 1852 / 3600,
        "mph": 0.44704,
        "cm/s": 0.01,
        "ft/s fps": 0.3048,
    }
)
_DEGREES = spellings(
    {"deg degree degrees ° o dd grad °n °e degn dege degrees_north degrees_east deg_n deg_e wgs84": 1.0}
)
_RADIANS = spellings({"rad radian radians": 180 / np.pi})
_BEARINGS = _DEGREES | _RADIANS | spellings({"°t degtrue degrees_true from 0-360": 1.0})
_UNITS = {
    **dict.fromkeys(("x", "y", "z", "altitude"), METRES),
    **dict.fromkeys(("wind_x", "wind_y", "wind_speed"), _SPEEDS),
    **dict.fromkeys(
        ("latitude", "longitude"), _DEGREES | _RADIANS | spellings({"decimaldegrees": 1.0, "°s °w": -1.0})
    ),
    **dict.fromkeys(("wind_direction", "heading"), _BEARINGS),
}
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW-]?) *{_PART} *[°º ]? *(?:{_PART} *['′’] *)?(?:{_PART} *(?:[\"″”]|'') *)?([NSEW]?)"
)


def scale(role: str, column: Column) -> float:
    """Return the factor from the column's unit to its role's: metres, m/s or degrees."""
    units, unit = _UNITS.get(role, {}), column.unit.replace(" ", "")
    if units and unit and unit not in units and role not in OPTIONAL_ROLES:
        cause = f"has a unit that is not known, {unit!r}; it may be {listed(units)}"
        raise InputError(f"the column {column.label!r} {cause}")
    return units.get(unit, 1.0)


def numbers(
    body: TextTable, columns: dict[str, Column], options: ReaderOptions
) -> tuple[dict[str, Floats], list[int]]:
    """Return each role's numbers, with NaN for missing ones, and the lines with a word for a number.

    A concentration beyond the sensor's range is its stated bound, or else infinite.
    """
    indices = [column.index for column in columns.values()]
    try:
        return dict(zip(columns, body.numbers(indices, options).T, strict=True)), []
    except InputError:
        pass
    codes, parsed, lines = body.codes.copy(), {}, []
    for role, column in columns.items():
        used = np.unique(codes[:, column.index]).tolist()
        words = [code for code in used if not (is_number(body.texts[code]) or is_missing(body.texts[code]))]
        meanings = np.full(len(body.texts), np.nan)
        meanings[words] = [_TEXT_PARSERS.get(role, lambda _: np.nan)(body.texts[code]) for code in words]
        is_word, parsed[role] = np.isin(codes[:, column.index], words), meanings[codes[:, column.index]]
        is_unreadable = is_word & np.isnan(parsed[role])
        unreadable = [body.texts[code] for code in words if np.isnan(meanings[code])]
        are_plain = len(unreadable) <= MAX_PLAIN_WORDS and not re.search(r"\d", "".join(unreadable))
        are_plain &= role != "concentration" or not is_unreadable.all()
        is_rare = is_unreadable.sum() <= max(1, MAX_WORD_SHARE * len(body))
        if is_rare or are_plain or role.startswith("wind") or role in OPTIONAL_ROLES:
            codes[is_word, column.index] = EMPTY
            lines += body.lines[is_unreadable & (role not in OPTIONAL_ROLES)].tolist()
    plain = replace(body, codes=codes).numbers(indices, options).T
    merged = [np.where(np.isnan(row), parsed[role], row) for role, row in zip(columns, plain, strict=True)]
    return dict(zip(columns, merged, strict=True)), lines


def is_over_range(body: TextTable, column: Column) -> Bools:
    """Mark the rows in which the column says only that the reading is at least so high."""
    codes = body.codes[:, column.index]
    texts = ((code, body.texts[code]) for code in np.unique(codes).tolist())
    return np.isin(codes, [code for code, text in texts if text[:1] in (">", "≥") or _ABOVE.fullmatch(text)])


def _beyond_range(text: str) -> float:
    """Parse >20 into 20, <4 into half of 4, and words for either into an infinity."""
    if bound := _BOUND.fullmatch(text):
        return float(re.sub(r",(?=\d{3}$)", "", bound[2]).replace(",", ".")) / (1 + (bound[1] in "<≤"))
    return np.inf if _ABOVE.fullmatch(text) else -np.inf if _BELOW.fullmatch(text) else np.nan


def _angle(text: str) -> float:
    """Parse an angle such as 33.9 S or 33°54'12"S into signed degrees, or return NaN."""
    if not (parts := _ANGLE.fullmatch(text.upper())):
        return np.nan
    degrees = sum(float((parts[2 + at] or "0").replace(",", ".")) / 60**at for at in range(3))
    return -degrees if {parts[1], parts[5]} & {"S", "W", "-"} else degrees


def _bearing(text: str) -> float:
    """Parse a compass point such as NNE, or an angle, into degrees."""
    points = _COMPASS.split()
    return 22.5 * points.index(text.upper()) if text.upper() in points else _angle(text)


_TEXT_PARSERS = {
    "latitude": _angle,
    "longitude": _angle,
    "wind_direction": _bearing,
    "concentration": _beyond_range,
}
