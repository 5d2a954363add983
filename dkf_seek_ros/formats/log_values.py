"""Converts a log's cells to numbers in metres, m/s and degrees."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.log_columns import Column
from dkf_seek_ros.formats.numerals import is_missing, is_number
from dkf_seek_ros.formats.options import ReaderOptions, listed
from dkf_seek_ros.formats.table import EMPTY, TextTable
from dkf_seek_ros.formats.units import METRES, spellings

MAX_WORD_SHARE = 0.05  # the share of a column that may be words such as ERR; more shows a wrong column
GAS_UNITS = {  # as one of `plume.unit`, with the factor
    **dict.fromkeys(("ppm", "ppmv", "umol/mol", "μmol/mol"), ("ppm", 1.0)),
    **dict.fromkeys(("ppb", "ppbv", "nmol/mol"), ("ppb", 1.0)),
    **dict.fromkeys(("mg/m3", "mg/m^3", "mg_m3", "mgm3"), ("mg/m3", 1.0)),
    **dict.fromkeys(("ug/m3", "μg/m3", "ug_m3", "μg_m3", "ugm3"), ("mg/m3", 1e-3)),
    **dict.fromkeys(("vol%", "%vol", "%v/v"), ("ppm", 1e4)),
}
_SPEEDS = spellings(
    {
        "m/s m_s mps ms ms-1 ms^-1 m/sec meters/second": 1.0,
        "km/h km_h kmh kph km/hr kmh-1": 1 / 3.6,
        "knots knot kn kt kts": 1852 / 3600,
        "mph": 0.44704,
    }
)
_DEGREES = spellings({"deg degree degrees ° o dd grad °n °e degn dege degrees_north degrees_east wgs84": 1.0})
_BEARINGS = _DEGREES | spellings({"rad radian radians": 180 / np.pi, "°t degtrue from 0-360": 1.0})
_UNITS = {
    **dict.fromkeys(("x", "y", "z"), METRES),
    **dict.fromkeys(("wind_x", "wind_y", "wind_speed"), _SPEEDS),
    **dict.fromkeys(("latitude", "longitude"), _DEGREES | spellings({"decimaldegrees": 1.0, "°s °w": -1.0})),
    "wind_direction": _BEARINGS,
}
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW-]?) *{_PART} *[°º ]? *(?:{_PART} *['′’] *)?(?:{_PART} *(?:[\"″”]|'') *)?([NSEW]?)"
)


def scale(role: str, column: Column) -> float:
    """Return the factor from the column's unit to its role's: metres, m/s or degrees."""
    units, unit = _UNITS.get(role, {}), column.unit.replace(" ", "")
    if units and unit and unit not in units:
        cause = f"has a unit that is not known, {unit!r}; it may be {listed(units)}"
        raise InputError(f"the column {column.label!r} {cause}")
    return units.get(unit, 1.0)


def numbers(
    body: TextTable, columns: dict[str, Column], options: ReaderOptions
) -> tuple[dict[str, Floats], list[int]]:
    """Return each role's numbers, with NaN for missing ones, and the lines with a word for a number."""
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
        if is_unreadable.sum() <= max(1, MAX_WORD_SHARE * len(body)) or role.startswith("wind"):
            codes[is_word, column.index] = EMPTY
            lines += body.lines[is_unreadable].tolist()
    plain = replace(body, codes=codes).numbers(indices, options).T
    merged = [np.where(np.isnan(row), parsed[role], row) for role, row in zip(columns, plain, strict=True)]
    return dict(zip(columns, merged, strict=True)), lines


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


_TEXT_PARSERS = {"latitude": _angle, "longitude": _angle, "wind_direction": _bearing}
