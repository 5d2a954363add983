"""A log as a table with a row for each reading. docs/output.md lists its columns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.numerals import is_missing, is_number
from dkf_seek_ros.formats.options import Options, listed
from dkf_seek_ros.formats.table import Table, split_table
from dkf_seek_ros.formats.text import read_text
from dkf_seek_ros.formats.times import TimeError, counted_seconds, written_seconds
from dkf_seek_ros.formats.units import METRES, split_label

MOST_TITLE_ROWS = 500
PAIRS = (("x", "y"), ("latitude", "longitude"), ("wind_x", "wind_y"), ("wind_speed", "wind_direction"))
NUMBERS = ("concentration", "z", *(name for pair in PAIRS for name in pair))
_SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "kn": 1852 / 3600, "mph": 0.44704}
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0)
_GAS_UNITS = {"ppm": "ppm", "ppmv": "ppm", "ppb": "ppb", "ppbv": "ppb", "mg/m3": "mg/m3", "mg/m^3": "mg/m3"}
_UNITS = {
    **dict.fromkeys(("x", "y", "z"), METRES),
    **dict.fromkeys(("wind_x", "wind_y", "wind_speed"), _SPEEDS),
    **dict.fromkeys(("latitude", "longitude", "wind_direction"), _DEGREES),
    "concentration": dict.fromkeys(_GAS_UNITS, 1.0),
}


@dataclass(frozen=True)
class SurveyLog:
    """An entry for each row: seconds, metres, m/s and degrees, with NaN for a missing value."""

    time: Floats
    robot: Ints  # into `robots`
    robots: list[str]  # one empty name where the log names none
    columns: dict[str, Floats]  # those of `NUMBERS` that it has
    unit: str | None  # of the concentration, if the header gives it
    unused: list[str]  # the other columns


def read_log(path: Path, options: Options) -> SurveyLog:
    text = read_text(path, limits.MAX_CSV_BYTES, options.encoding)
    try:
        return _read(split_table(text, options), options)
    except InputError as error:
        raise InputError(f"{path}{', ' if str(error).startswith('line ') else ': '}{error}") from None


def _read(table: Table, options: Options) -> SurveyLog:
    header = _header(table)
    labels = table.row(header)
    places = _places(labels)
    body = table.rows(slice(header + 1, None))
    is_repeat = (body.codes == table.codes[header]).all(axis=1)  # files joined end to end
    body = body.rows(~body.comments & body.codes.any(axis=1) & ~is_repeat)
    if not len(body):
        raise table.error(header, "there is no data below the header")
    body.check_lengths(1 + max(places[name] for name in ("time", "concentration")), len(labels))
    body.check_last_number(len(labels) - 1)
    names = [name for name in NUMBERS if name in places]
    numbers = body.numbers([places[name] for name in names], options)
    if options.missing is not None:
        numbers[numbers == options.missing] = np.nan
    columns = {
        name: one * _scale(name, labels[places[name]]) for name, one in zip(names, numbers.T, strict=True)
    }
    codes, robot = np.unique(
        body.codes[:, places["robot"]] if "robot" in places else np.zeros(len(body), int), return_inverse=True
    )
    return SurveyLog(
        _seconds(body, places["time"], labels[places["time"]], options),
        robot,
        [body.texts[code] for code in codes],
        columns,
        _GAS_UNITS.get(_split(labels[places["concentration"]])[1]),
        [label for place, label in enumerate(labels) if label and place not in places.values()],
    )


def _split(label: str) -> tuple[str, str]:
    suffixed = re.fullmatch(r"(concentration)[ _/]+(pp[mb]v?)", label.strip().casefold())
    return (suffixed[1], suffixed[2]) if suffixed else split_label(label)


def _header(table: Table) -> int:
    rows = range(min(len(table), MOST_TITLE_ROWS))
    known = [sum(_split(cell)[0] in ("time", *NUMBERS) for cell in table.row(row)[:1000]) for row in rows]
    return int(np.argmax(known))


def _places(labels: list[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, label in enumerate(labels):
        name = _split(label)[0]
        if name in ("time", "robot", *NUMBERS) and places.setdefault(name, place) != place:
            raise InputError(f"two columns are named '{name}'")
    missing = [name for name in ("time", "concentration") if name not in places]
    missing += [name for pair in PAIRS for name in pair if name not in places and set(pair) & places.keys()]
    if not {"x", "y", "latitude", "longitude"} & places.keys():
        missing.append("x and y, or latitude and longitude")
    if missing:
        raise InputError(f"no column is named {', nor '.join(missing)}; the log has {listed(labels)}")
    return places


def _scale(name: str, label: str) -> float:
    unit = _split(label)[1]
    if unit and unit not in _UNITS[name]:
        raise InputError(
            f"the column {label!r} has a unit that is not known; it may be {listed(_UNITS[name])}"
        )
    return _UNITS[name].get(unit, 1.0)


def _seconds(body: Table, place: int, label: str, options: Options) -> Floats:
    codes, firsts, which = np.unique(body.codes[:, place], return_index=True, return_inverse=True)
    texts, distinct = [body.texts[code] for code in codes], body.rows(firsts)
    if absent := [row for row, text in enumerate(texts) if is_missing(text)]:
        raise distinct.error(absent[0], "the time is missing")
    try:
        if not all(map(is_number, texts)):
            return written_seconds(texts, options.time_format)[which]
        numbers = distinct.numbers([place], options)[:, 0]
        seconds = counted_seconds(numbers, *split_label(label), options.time_format)
    except TimeError as error:
        raise distinct.error(error.index, error) from None
    return (np.zeros(len(texts)) if seconds is None else seconds)[which]
