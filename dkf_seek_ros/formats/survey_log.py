"""Reads a CSV log that has a row for each reading. docs/replay.md lists its columns."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats import log_values
from dkf_seek_ros.formats.log_columns import Column, ColumnMatcher, gas_of, is_known, parse_column
from dkf_seek_ros.formats.log_times import LogTimes
from dkf_seek_ros.formats.numerals import is_number
from dkf_seek_ros.formats.options import ReaderOptions, listed
from dkf_seek_ros.formats.table import MAX_TITLE_ROWS, TextTable, split_table
from dkf_seek_ros.formats.text import read_text

MIN_KNOWN_COLUMNS = 4  # a time, a position and a gas
PART_CHARACTERS = 2_000_000  # read at a time, since a table keeps each distinct text
POSITION_ROLES = (("latitude", "longitude"), ("x", "y"))
WIND_ROLES = (("wind_x", "wind_y"), ("wind_speed", "wind_direction"))
_TEXT_ROLES = ("time", "date", "robot", "north_south", "east_west")
_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -32768)  # for "no value"


@dataclass(frozen=True)
class ColumnHints:
    """What the user's settings say about a log's columns."""

    molar_mass: float | None = None
    prefers_metres: bool = False  # where it has degrees too
    states_convention: bool = False  # of the wind
    states_wind: bool = False


@dataclass(frozen=True)
class SurveyLog:
    """A log's columns, in seconds, metres, m/s and degrees, with NaN for a missing value."""

    time: Floats
    robot: Ints  # into `robots`
    robots: list[str]  # one empty name where the log names none
    columns: dict[str, Floats]  # by role
    unit: str  # of the concentration, as the header gives it
    gas: str | None  # if the header names it
    notes: list[str]
    start: datetime | None  # the time at 0 seconds


def read_log(path: Path, options: ReaderOptions, hints: ColumnHints) -> SurveyLog:
    """Read a log, identifying its columns by name. Guesses and skipped lines go into its `notes`."""
    text = read_text(path, limits.MAX_CSV_BYTES, options.encoding)
    try:
        return _read(text, options, hints)
    except InputError as error:
        raise InputError(f"{path}{', ' if str(error).startswith('line ') else ': '}{error}") from None


def _read(text: str, options: ReaderOptions, hints: ColumnHints) -> SurveyLog:
    parts, notes = _parts(text, options), list[str]()
    first = next(parts)
    header, columns, start = _header(first, options)
    labels, top = first.row(header), first.rows(slice(start, None))
    roles = _roles(columns, _data(top, labels), options, hints, notes)
    numeric = {role: column for role, column in roles.items() if role not in _TEXT_ROLES}
    times, names = LogTimes(roles.get("time"), roles.get("date"), options), dict[str, int]()
    blocks, robots, bad_lines = [], [], list[int]()
    for part in itertools.chain([top], parts):
        body = _whole_rows(_data(part, labels), len(labels), roles, bad_lines)
        if not len(body):
            continue
        read, lines = log_values.numbers(body, numeric, options)
        for side, angle, signs in (("north_south", "latitude", "Ss"), ("east_west", "longitude", "Ww")):
            if side in roles and angle in read:
                is_negative = [word[:1] in tuple(signs) for word in body.column(roles[side].index)]
                read[angle] = np.where(is_negative, -np.abs(read[angle]), read[angle])
        blocks.append(np.column_stack(list(read.values())))
        bad_lines += lines
        times.add(body)
        written = body.column(roles["robot"].index) if "robot" in roles else [""] * len(body)
        robots.append(np.array([names.setdefault(name, len(names)) for name in written]))
    if not blocks:
        raise first.error(header, "there is no data below the header")
    if bad_lines:
        notes.append(f"lines that are cut off, or have words for numbers: {listed(sorted(set(bad_lines)))}")
    values = np.vstack(blocks)
    is_sentinel = values == options.missing
    for index, role in enumerate(numeric):
        is_sentinel[:, index] |= np.isin(values[:, index], _SENTINELS) & (role not in ("x", "y"))
    values[is_sentinel] = np.nan
    scaled = {role: values[:, at] * log_values.scale(role, roles[role]) for at, role in enumerate(numeric)}
    gas, seconds = roles["concentration"], times.seconds(notes)
    return SurveyLog(
        seconds, np.concatenate(robots), list(names), scaled, gas.unit, gas_of(gas), notes, times.start
    )


def _parts(text: str, options: ReaderOptions) -> Iterator[TextTable]:
    """Yield the text as tables of about PART_CHARACTERS each, all split at the first one's delimiter."""
    start = lines = 0
    while start < len(text) or not start:
        end = text.find("\n", start + PART_CHARACTERS) + 1 or len(text)
        while end < len(text) and text.count('"', start, end) % 2 and end - start < 2 * PART_CHARACTERS:
            end = text.find("\n", end) + 1 or len(text)  # a quoted cell runs on
        if not start or text[start:end].strip():
            part = text[start:end]
            table = split_table(part, options, lines) if start else _first_part(part, options)
            options = replace(options, delimiter=table.delimiter)
            yield table
        start, lines = max(end, 1), lines + text.count("\n", start, end)


def _first_part(text: str, options: ReaderOptions) -> TextTable:
    """Split the first part, trying other delimiters if its header names too few known columns.

    Numbers inside a text, such as a geometry, can suggest a separator that the header does not have.
    """
    table = split_table(text, options)
    for delimiter in () if options.delimiter or max(_known(table, options)) >= MIN_KNOWN_COLUMNS else ",;\t":
        with suppress(InputError):
            other = split_table(text, replace(options, delimiter=delimiter))
            table = max(table, other, key=lambda split: max(_known(split, options)))
    return table


def _known(table: TextTable, options: ReaderOptions) -> list[int]:
    """Return, for each of the first rows, how many of its cells name a column that is of use."""
    given = {str(label).casefold() for label in (*options.columns.values(), options.variable)}
    rows = (table.row(row)[:1000] for row in range(min(len(table), MAX_TITLE_ROWS)))
    words = ([cell for cell in row if cell and cell[0] not in "0123456789-"] for row in rows)
    return [sum(word.casefold() in given or is_known(parse_column(0, word)) for word in row) for row in words]


def _header(table: TextTable, options: ReaderOptions) -> tuple[int, list[Column], int]:
    """Return the header's row, its columns, and the first row of data. A row of units may come between."""
    header = int(np.argmax(_known(table, options)))
    start, units = header + 1, list[str]()
    while start < min(len(table), header + 4) and not any(map(is_number, table.row(start))):
        is_remark = table.comments[start] or table.row(start) == table.row(header)
        units, start = units or ([] if is_remark else table.row(start)), start + 1
    labels = table.row(header)
    units += [""] * len(labels)
    return header, [parse_column(index, label, units[index]) for index, label in enumerate(labels)], start


def _data(table: TextTable, labels: list[str]) -> TextTable:
    """Drop comments, empty rows, and the repeated headers of files that were joined end to end."""
    codes = np.pad(table.codes, ((0, 0), (0, max(0, len(labels) - table.codes.shape[1]))))
    label = max(range(len(labels)), key=lambda index: len(labels[index]))
    is_repeat = codes[:, label] == (table.texts.index(labels[label]) if labels[label] in table.texts else -1)
    return replace(table, codes=codes).rows(~table.comments & codes.any(axis=1) & ~is_repeat)


def _whole_rows(body: TextTable, width: int, roles: dict[str, Column], bad_lines: list[int]) -> TextTable:
    """Drop incomplete rows, and add their line numbers to `bad_lines`.

    A logger that loses power leaves half a line, and some add a footer.
    """
    if not len(body):
        return body
    body.check_lengths(0, max(width, 1))
    last_needed = max(roles[role].index for role in ("time", "date", "concentration") if role in roles)
    is_short = body.lengths <= last_needed
    is_short[-1] |= body.lines[-1] == body.open_line and body.lengths[-1] < np.median(body.lengths)
    try:
        body.check_last_number(width - 1)
    except InputError:
        is_short[-1] = True
    bad_lines += body.lines[is_short].tolist()
    return body.rows(~is_short)


def _roles(
    columns: list[Column], sample: TextTable, options: ReaderOptions, hints: ColumnHints, notes: list[str]
) -> dict[str, Column]:
    """Return the column of each role, and note which columns were guessed and which are unused."""

    def distinct(column: Column) -> int:
        return len(np.unique(sample.codes[sample.lengths > column.index, column.index]))

    matcher = ColumnMatcher(columns, options, lambda column: distinct(column) > 1)
    roles = {role: column for role in ("date", "time") if (column := matcher.role(role))}
    labels = matcher.labels()
    faults = [] if roles else [f"no column is named time; choose one of {labels} with field.columns.time"]
    prefers_metres = "x" in options.columns or (hints.prefers_metres and "latitude" not in options.columns)
    pairs = POSITION_ROLES[:: -1 if prefers_metres else 1]
    position = next(filter(None, (matcher.pair(*pair) for pair in pairs)), None)
    if position is None:
        faults.append(
            f"no columns are named x and y, or latitude and longitude; name two of {labels} with "
            "field.columns, such as {latitude: NAME, longitude: NAME}"
        )
    try:
        roles |= (position or {}) | {"concentration": matcher.concentration(hints.molar_mass)}
    except InputError as error:
        faults.append(str(error))
    if faults:  # all at once, so that one more try is enough
        raise InputError(". Also, ".join(faults))
    roles |= _wind(matcher, hints, notes)
    roles |= {role: column for role in ("z", "north_south", "east_west") if (column := matcher.role(role))}
    robot = matcher.role("robot")
    # A column named `sensor` may hold readings.
    if robot and (robot.name == "robot" or "robot" in options.columns or distinct(robot) <= len(sample) / 5):
        roles["robot"] = robot
    if guessed := [f"{role} is {column.label!r}" for role, column in roles.items() if column.label != role]:
        notes.insert(0, f"columns: {', '.join(guessed)}; field.columns and field.variable choose others")
    if unused := [column.label for column in columns if column.label and column not in roles.values()]:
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
    elif not wind:
        halves = [column.label for pair in WIND_ROLES for role in pair if (column := matcher.role(role))]
        has = f"{listed(halves)} alone is no wind" if halves else "the log has no wind"
        remedy = "Rates need its speed and direction: set field.columns, or filter.wind"
        notes.append(f"{has}, so the scenario's is used" if hints.states_wind else f"{has}. {remedy}")
    elif (speed := wind.get("wind_speed")) and not speed.unit and speed.label != "wind_speed":
        notes.append(
            f"{speed.label!r} has no unit, and is taken as m/s; if not, add one such as (km/h) to its name"
        )
    return wind
