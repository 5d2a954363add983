"""Reads logs that have a row for each reading. docs/logs.md lists their columns."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs import cells
from dkf_seek_ros.formats.logs.clock import LogTimes
from dkf_seek_ros.formats.logs.columns import (
    SEXAGESIMAL,
    Column,
    is_known,
    parse_column,
)
from dkf_seek_ros.formats.logs.files import LogText, log_texts
from dkf_seek_ros.formats.logs.roles import ColumnHints, choose_roles
from dkf_seek_ros.formats.numerals import is_number
from dkf_seek_ros.formats.options import ReaderOptions, find, listed, matches
from dkf_seek_ros.formats.table import MAX_TITLE_ROWS, TextTable, check_entries, check_size, split_table

MIN_KNOWN_COLUMNS = 4  # a time, a position and a gas
MIN_KNOWN_IN_A_LOG = 2  # a time, and one thing more
PART_CHARACTERS = 2_000_000  # read at a time, since a table keeps each distinct text
_TEXT_ROLES = ("time", "date", "robot", "north_south", "east_west")
_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -32768)  # for "no value"


@dataclass(frozen=True)
class SurveyLog:
    """One table's columns, in seconds, metres, m/s and degrees, with NaN for a missing value."""

    name: str
    time: Floats
    robot: Ints  # into `robots`
    robots: list[str]  # one empty name where the log names none
    columns: dict[str, Floats]  # by role; `over_range` is 1 where a concentration is a lower bound
    roles: dict[str, Column]
    clock: LogTimes
    notes: list[str]


def read_logs(
    paths: Sequence[Path], options: ReaderOptions, hints: ColumnHints, notes: list[str]
) -> list[SurveyLog]:
    """Read the tables in these files and folders, identifying their columns by name. Raises InputError."""
    tops = []
    for log in log_texts(paths, options.encoding):
        with _naming(log.name):
            first = next(_parts(log.text, options)) if log.text.strip() or not log.is_found else None
        if first is None or (log.is_found and max(_known(first, options)) < MIN_KNOWN_IN_A_LOG):
            notes.append(f"{log.name} is left out: it names no columns of a log")
        else:
            tops.append((log, first.row(_header(first, options)[0])))
    if not tops:
        raise InputError(f"{paths[0]}: holds no log whose header names a time, a place, a gas or a wind")
    hints = replace(hints, is_joined=len(tops) > 1)
    if hints.is_joined:
        _check_chosen(options, [label for _, labels in tops for label in labels])
    logs, entries = [], [0]
    for log, labels in tops:
        with _naming(log.name):
            logs.append(
                _read(log, _applying(options, labels) if hints.is_joined else options, hints, entries)
            )
    return logs


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}{', ' if str(error).startswith('line ') else ': '}{error}") from None


def _is_among(wanted: Any, labels: list[str]) -> bool:
    names = (parse_column(0, label).name for label in labels)
    return bool(matches(wanted, labels)) or parse_column(0, str(wanted)).name in names


def _check_chosen(options: ReaderOptions, labels: list[str]) -> None:
    """Refuse a column that the options name, and that none of the joined files has."""
    chosen = {f"columns.{role}": label for role, label in options.columns.items()} | {
        "variable": options.variable
    }
    for key, wanted in chosen.items():
        if wanted is not None and not _is_among(wanted, labels):
            find(wanted, list(dict.fromkeys(labels)), key)


def _applying(options: ReaderOptions, labels: list[str]) -> ReaderOptions:
    """Return the options without the columns that they name in other files."""
    columns = {role: label for role, label in options.columns.items() if _is_among(label, labels)}
    return replace(
        options, columns=columns, variable=options.variable if _is_among(options.variable, labels) else None
    )


def _read(log: LogText, options: ReaderOptions, hints: ColumnHints, entries: list[int]) -> SurveyLog:
    """Read one table. `entries` holds the sizes of all parts so far, of all files."""
    parts, notes = _parts(log.text, options), list[str]()
    first = next(parts)
    check_size(log.text, first.delimiter)
    header, columns, start = _header(first, options)
    labels, top = first.row(header), first.rows(slice(start, None))
    roles = choose_roles(columns, _data(top, labels), options, hints, notes)
    numeric = {role: column for role, column in roles.items() if role not in _TEXT_ROLES}
    if not numeric:
        raise InputError(
            f"none of {listed(labels)} is a gas, a place or a wind; name them with field.columns"
        )
    times, names = LogTimes(roles.get("time"), roles.get("date"), options, hints.is_joined), dict[str, int]()
    blocks, robots, bad_lines = [], [], list[int]()
    for part in itertools.chain([top], parts):
        entries.append(len(part) * max(part.codes.shape[1], len(labels)))
        check_entries(sum(entries))
        body = _whole_rows(_data(part, labels), len(labels), roles, bad_lines)
        if not len(body):
            continue
        read, lines = cells.numbers(body, numeric, options)
        for role, values in read.items():
            values[(values == options.missing) | (np.isin(values, _SENTINELS) & (role not in ("x", "y")))] = (
                np.nan
            )
        _join_angles(read, body, roles)
        if "concentration" in roles:
            read["over_range"] = cells.is_over_range(body, roles["concentration"]).astype(float)
        blocks.append(read)
        bad_lines += lines
        times.add(body)
        written = body.column(roles["robot"].index) if "robot" in roles else [""] * len(body)
        robots.append(np.array([names.setdefault(name, len(names)) for name in written]))
    if not blocks:
        raise first.error(header, "there is no data below the header")
    if bad_lines:
        notes.append(f"lines that are cut off, or have words for numbers: {listed(sorted(set(bad_lines)))}")
    scales = {role: cells.scale(role, column) for role, column in numeric.items()}
    scaled = {
        role: np.concatenate([read[role] for read in blocks]) * scales.get(role, 1.0) for role in blocks[0]
    }
    if (gas := scaled.get("concentration")) is not None and np.isinf(gas).any():
        known = gas[np.isfinite(gas)]
        scaled["concentration"] = (
            gas.clip(known.min(), known.max()) if len(known) else np.full(len(gas), np.nan)
        )
    return SurveyLog(
        log.name, times.seconds(notes), np.concatenate(robots), list(names), scaled, roles, times, notes
    )


def _join_angles(read: dict[str, Floats], body: TextTable, roles: dict[str, Column]) -> None:
    """Add to a latitude and a longitude their minutes, seconds and sides, where those have columns."""
    for side, angle, signs in (("north_south", "latitude", "Ss"), ("east_west", "longitude", "Ww")):
        if angle not in read:
            continue
        parts = [read[angle], *(read.pop(f"{angle}_{part}", np.zeros(len(body))) for part in SEXAGESIMAL)]
        is_negative = np.signbit(parts).any(axis=0)
        if side in roles:
            is_negative |= np.array([word[:1] in tuple(signs) for word in body.column(roles[side].index)])
        read[angle] = np.where(is_negative, -1, 1) * ((1, 1 / 60, 1 / 3600) @ np.abs(parts))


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
