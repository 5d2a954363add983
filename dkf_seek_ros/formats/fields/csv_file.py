"""Finds a CSV file's header, and whether the file is a list of points or a matrix."""

from __future__ import annotations

import itertools
import math
import re

import numpy as np

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.csv_matrix import read_matrix
from dkf_seek_ros.formats.fields.csv_points import read_points
from dkf_seek_ros.formats.fields.frames import RecordedField
from dkf_seek_ros.formats.numerals import is_missing, is_number
from dkf_seek_ros.formats.options import ReaderOptions, listed, matches
from dkf_seek_ros.formats.table import MAX_NAMED_COLUMNS, MAX_TITLE_ROWS, TextTable, split_table
from dkf_seek_ros.formats.units import METRES, SECONDS, is_angle, split_label, with_role

# Such as `<0.1`, `(3)` or `5 ppm`: an entry to complain of, not a title to skip.
_NEAR_NUMBER = re.compile(
    r"[<>≤≥(~]? ?[-+]?[\d.,]+(e[-+]?\d+)?([-)%*]| ?pp[mb])?|[-+]?inf|#[A-Z/0]+[!?]", re.IGNORECASE
)
_MIN_SETTING_LINES = 3  # lines such as `north: 1016` above a matrix, which show another format
_SETTING = re.compile(r"[a-z_]+ ?[:= ] *[-+]?[\d.,]+", re.IGNORECASE)
_UNIT_REMARK = re.compile(
    r"(?:[\[(]|\bin |\bunits?\W+)([mck]m|(?:milli|centi|kilo)met\w+|ft|feet|inches|degrees)\b(?![/^²³-])",
    re.IGNORECASE,
)


def read_csv(text: str, options: ReaderOptions, is_named_csv: bool = True) -> RecordedField:
    """Read a field from CSV text, as points or as a matrix, and refuse a file that could be either.

    A matrix's unknown header is skipped only if `is_named_csv`, which says that the file has a CSV suffix.
    """
    table = split_table(text, options)
    header = None if options.layout == "matrix" else _header_row(table, options)
    if header is not None:
        return _read_below(header, table, options)
    table = table.rows(~table.comments)
    start = _first_data_row(table)
    body = table.rows(slice(start, None))
    width = int(np.flatnonzero(body.codes.any(axis=0))[-1]) + 1
    above = [row for row in range(start) if table.codes[row].any()]
    names = [name for name in table.row(above[-1]) if name] if above else []
    # V1, V2, V3 only number the columns; R puts the rows' numbers under an empty corner.
    is_named = len(names) >= max(width - 1, 2) and len({re.sub(r"\d+", "", name) for name in names}) > 1
    row_numbers = len(names) == width - 1 > 1 and not table.codes[above[-1], 0] and body.codes[:, 0].any()
    if options.layout == "matrix":
        return read_matrix(body, options, bool(row_numbers))
    if is_named and options.columns:
        return _read_below(above[-1], table, options)
    if is_named:
        raise table.error(
            above[-1],
            f"no columns are named x and y among {listed(names)}; name them with field.columns, "
            "such as {x: east, y: north}, or set field.layout: matrix",
        )
    if options.layout is None and not options.columns:
        settings = [row for row in above if _SETTING.fullmatch(" ".join(table.row(row)).strip())]
        if len(settings) >= _MIN_SETTING_LINES or (above and not is_named_csv):
            raise table.error(
                above[0],
                "this header is of no format that is read, and may give the grid's place or order. Convert "
                "the file to GeoTIFF, or set field.layout: matrix to skip the header",
            )
        if not _like_points(body, width):
            return read_matrix(body, options, bool(row_numbers))
        if options.resolution is not None:
            raise InputError(
                f"{width} columns with no header may be points or a matrix; set field.layout to one of these"
            )
    return _read_unnamed(body, width, options)


def _header_row(table: TextTable, options: ReaderOptions) -> int | None:
    """Return the last row that names x and y before the numbers begin, if any does."""
    header = None
    for row in range(min(len(table), MAX_TITLE_ROWS)):
        if table.lengths[row] > MAX_NAMED_COLUMNS:
            continue
        cells = table.row(row)
        if header is not None and not table.comments[row] and sum(map(is_number, cells)) > 1:
            break
        words = [cell for cell in cells if not is_number(cell)]
        if len(cells) - len(words) <= len(words) and all(
            matches(options.columns[role], words) if role in options.columns else with_role(role, words)
            for role in "xy"
        ):
            # A comment counts as the header only if it has a name for every column.
            below = table.lengths[row + 1 :][~table.comments[row + 1 :]]
            if not table.comments[row] or (len(below) and below[0] == len(cells)):
                header = row
    return header


def _read_below(header: int, table: TextTable, options: ReaderOptions) -> RecordedField:
    """Read the points below a header row, with units from the row above or below it."""
    labels = table.row(header)
    body = table.rows(slice(header + 1, None))
    is_repeat = (body.codes == table.codes[header]).all(axis=1)  # files joined end to end
    body = body.rows(~body.comments & body.codes.any(axis=1) & ~is_repeat)
    if len(body) and not body.has_number(body.codes[0]):
        units = [cell.strip("[]() ") for cell in body.row(0)] + [""] * len(labels)
        labels = [_with_unit(label, unit) for label, unit in zip(labels, units, strict=False)]
        body = body.rows(~(body.codes == body.codes[0]).all(axis=1))
    elif header and table.lengths[header - 1] == len(labels):
        units = [cell.strip("[]() ").casefold() for cell in table.row(header - 1)]
        if sum(unit in METRES or unit in SECONDS or is_angle("", unit) for unit in units) > 1:
            labels = [_with_unit(label, unit) for label, unit in zip(labels, units, strict=True)]
    while len(body) and not any(map(is_number, body.row(-1))) and _is_remark(body.row(-1)):
        body = body.rows(slice(-1))
    if not len(body):
        raise table.error(header, "there is no data below the header")
    if options.resolution is None:
        _check_title(table.rows(slice(header)), labels)
    return read_points(body, labels, options)


def _check_title(title: TextTable, labels: list[str]) -> None:
    """Refuse coordinates with no unit, which would be taken as metres, if a title line names another."""
    if any(split_label(label)[1] in METRES for label in labels):
        return
    for row in range(len(title)):
        remark = _UNIT_REMARK.search(" ".join(title.row(row)))
        if remark and not title.has_number(title.codes[row]):
            remedy = "put their unit in the header, as in `x [mm]` or `x [m]`, or give field.resolution"
            raise title.error(row, f"the coordinates may be in {remark[1]}; {remedy}")


def _with_unit(label: str, unit: str) -> str:
    return label if not label or is_missing(unit) or split_label(label)[1] else f"{label} [{unit}]"


def _is_remark(cells: list[str]) -> bool:
    """Return whether a last row is a remark under the table, rather than a truncated row of data."""
    return any(re.match(r"[^\W\d]{2}", cell) for cell in cells)


def _first_data_row(table: TextTable) -> int:
    """Return the first row that has numbers and little else, but perhaps a label or a time."""
    for row in range(min(len(table), MAX_TITLE_ROWS)):
        cells = [cell for cell in table.row(row)[:MAX_NAMED_COLUMNS] if cell]
        words = [cell for cell in cells if not (is_missing(cell) or is_number(cell))]
        words = [word for word in words if not _NEAR_NUMBER.fullmatch(word)]
        is_marked = len(cells) == table.lengths[row] and len(set(words)) == 1 < len(words)  # ND, ND, ND
        if cells and (not words or len(cells) > 2 * len(words) or is_marked):
            return row if table.codes[:row].any() else 0
    raise InputError("found no header with x and y, and no rows of numbers; check field.delimiter")


def _like_points(body: TextTable, width: int) -> bool:
    """Return whether two or three of a few columns repeat as the coordinates of a grid do."""
    codes = body.codes[body.codes.any(axis=1)]
    if not 3 <= width <= 6 or len(codes) < 4:
        return False
    counts = [len(np.unique(codes[:, column])) for column in range(width)]
    coarse = [column for column in range(width) if 2 <= counts[column] <= 0.6 * len(codes)]
    return any(
        len(codes) >= 0.3 * math.prod(counts[column] for column in columns)
        and len(np.unique(codes[:, columns], axis=0)) >= 0.95 * len(codes)
        for size in range(2, min(width, 4))
        for columns in map(list, itertools.combinations(coarse, size))
    )


def _read_unnamed(body: TextTable, width: int, options: ReaderOptions) -> RecordedField:
    """Read points that have no header: x, y and the value, or the columns that the options number."""
    if width != 3 and not options.columns:
        raise InputError(
            f"the {width} columns have no header; number them from 1 in field.columns and field.variable, "
            "such as {x: 1, y: 2, time: 4} and '3', or set field.layout: matrix"
        )
    labels = [str(number + 1) for number in range(width)] if options.columns else ["x", "y", "3"]
    return read_points(body.rows(body.codes.any(axis=1)), labels, options)
