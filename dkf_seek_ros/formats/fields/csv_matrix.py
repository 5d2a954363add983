"""Reads a CSV file that is one frame: a line for each row of cells, the lowest y first."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.frames import RecordedField, check_shape
from dkf_seek_ros.formats.fields.gridded import Dimension, FrameSlice, read_gridded
from dkf_seek_ros.formats.numerals import is_missing, is_number
from dkf_seek_ros.formats.options import ReaderOptions
from dkf_seek_ros.formats.table import EMPTY, TextTable
from dkf_seek_ros.formats.units import split_label

_MATRIX_HINT = "or set field.layout: matrix to take every entry as a cell"


def read_matrix(table: TextTable, options: ReaderOptions, row_numbers: bool) -> RecordedField:
    """Read the table as one frame. With `row_numbers`, the first column only numbers the rows."""
    options.refuse("a matrix", "variable", "select", "columns", "time_format")
    table = table.rows(slice(np.flatnonzero(table.codes.any(axis=1))[-1] + 1))
    last = table.row(-1)
    if len(table) > 1 and sum(map(bool, last)) == 1 and last[0][:2].isalpha() and not is_missing(last[0]):
        return read_matrix(table.rows(slice(-1)), options, row_numbers)  # a remark under the matrix
    filled = table.codes.any(axis=1)
    width = _width(table.rows(filled))
    check_shape((1, len(table), width))
    if options.layout is None:
        _check_gaps(table, width)
        table = table.rows(filled)
    else:
        table = table.rows(filled | (table.lengths >= width))
    table.check_last_number(width - 1)
    x = y = None
    if row_numbers:
        values = table.numbers(list(range(1, width)), options)
    else:
        values, x, y = _cells_and_labels(table, width, options)
    dimensions = [y or Dimension("y", values.shape[0], "y"), x or Dimension("x", values.shape[1], "x")]
    return read_gridded(values, FrameSlice.of(dimensions, options), options)


def _width(table: TextTable) -> int:
    """Return the number of columns, without the empty ones that a trailing separator makes."""
    used = int(np.flatnonzero(table.codes.any(axis=0))[-1]) + 1
    width = min(used, int(table.lengths[0]) if len(table) < 3 else int(np.median(table.lengths)))
    table.check_lengths(width, width)
    return width


def _check_gaps(table: TextTable, width: int) -> None:
    """Refuse empty rows that could be obstacles, or that could separate several frames."""
    filled = table.codes.any(axis=1)
    bare = ~filled & (table.lengths >= width)
    if bare.any() and (table.codes[filled, :width] == EMPTY).ravel()[1:].any():
        cause = f"this may be a gap or a row of obstacles; delete it, {_MATRIX_HINT}"
        raise table.error(int(bare.argmax()), cause)
    starts = np.flatnonzero(np.diff(table.lines[filled], prepend=-1) > 1)
    sizes = np.diff(starts, append=filled.sum())
    if len(sizes) > 2 and sizes.min() == sizes.max() > 1:
        raise InputError(
            f"{len(sizes)} blocks of {sizes[0]} rows look like frames, but a matrix is one frame; "
            f"save them as .npy, {_MATRIX_HINT}"
        )


def _cells_and_labels(
    table: TextTable, width: int, options: ReaderOptions
) -> tuple[Floats, Dimension | None, Dimension | None]:
    """Return the cells, and the x and y coordinates if the table is a pivot table.

    A pivot table has x along its top, y down its side, and a name or nothing in the corner.
    """
    corner = table.texts[table.codes[0, 0]]
    is_named = not is_number(corner) and not is_missing(corner)
    if options.layout is not None or min(len(table), width) < 3 or (corner and not is_named):
        values = table.numbers(list(range(width)), options)
        if options.layout is None and _is_numbered(values):
            raise table.error(0, f"this may be the columns' numbers; if so delete it, {_MATRIX_HINT}")
        return values, None, None
    codes = table.codes.copy()
    codes[0, 0] = EMPTY
    values = replace(table, codes=codes).numbers(list(range(width)), options)
    top, side = values[0, 1:], values[1:, 0]
    is_counted = all(edge[0] in (0, 1) and (np.diff(edge) == 1).all() for edge in (top, side))
    # Any two numbers are evenly spaced, so they prove nothing.
    is_doubtful = not is_named and not is_counted and min(len(top), len(side)) < 3
    if is_doubtful or not (_is_evenly_spaced(top) and _is_evenly_spaced(side)):
        return table.numbers(list(range(width)), options), None, None
    if not is_named and not is_counted and options.resolution is not None:
        cause = f"this line and the first column may be coordinates; write y\\x in the corner, {_MATRIX_HINT}"
        raise table.error(0, cause)
    if is_counted and not is_named:
        return values[1:, 1:], None, None
    name, unit = split_label(corner)
    is_x_down = name.split("_")[0] in ("x", "lon", "longitude")
    unit = unit or ("degrees" if {"lat", "lon", "latitude", "longitude"} & set(name.split("_")) else "")
    (x, y), cells = ((side, top), values[1:, 1:].T) if is_x_down else ((top, side), values[1:, 1:])
    return cells, Dimension("x", len(x), "x", x, unit), Dimension("y", len(y), "y", y, unit)


def _is_evenly_spaced(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.any() and np.allclose(steps, steps.mean(), rtol=0.1, atol=0))


def _is_numbered(values: Floats) -> bool:
    """Return whether the first row is pandas' header 0, 1, 2, …, and not a ramp that goes on below."""
    if min(values.shape) < 2 or values.shape[1] < 3:
        return False
    return np.array_equal(values[0], np.arange(values.shape[1])) and not _is_evenly_spaced(values[1])
