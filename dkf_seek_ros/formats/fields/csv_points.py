"""Reads a CSV file with a row for each point: x, y, a value and perhaps a time."""

from __future__ import annotations

import re

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.axes import Axis, UnevenError, fit_lattice, placement
from dkf_seek_ros.formats.fields.frames import RecordedField, build_field, check_shape, empty_frames
from dkf_seek_ros.formats.numerals import is_missing, is_number
from dkf_seek_ros.formats.options import ReaderOptions, checked_index, find, listed
from dkf_seek_ros.formats.table import TextTable
from dkf_seek_ros.formats.times import TimeError, numeric_seconds, text_seconds
from dkf_seek_ros.formats.units import DATE_NAMES, split_label, with_role

_ROW_NUMBER = re.compile(r"|id|index|idx|no|nr|n|point|point_id|sample|unnamed_0")


def read_points(table: TextTable, labels: list[str], options: ReaderOptions) -> RecordedField:
    """Read the rows, whose columns are named by `labels`, into frames on a regular grid."""
    table.check_lengths(0, len(labels))
    selected = {find(name, labels, "select"): index for name, index in options.select.items()}
    roles = _roles(table, labels, set(selected), options)
    table.check_lengths(max(*roles.values(), *selected) + 1, len(labels))
    table.check_last_number(max(*roles.values(), *selected))
    for at, index in selected.items():
        table = _selected(table, at, labels[at], index, options)
    numbers = table.numbers([roles["x"], roles["y"], roles["value"]], options)
    x, column = _indices(table, labels[roles["x"]], numbers[:, 0])
    y, row = _indices(table, labels[roles["y"]], numbers[:, 1])
    shape = int(row.max()) + 1, int(column.max()) + 1
    check_shape((1, *shape))
    geometry = placement(x, y, options)
    cell = row * shape[1] + column
    points = len(np.unique(cell))
    frame, times = np.zeros_like(cell), None
    # A probe that visits each point once has measured one frame, however long it took.
    if "time" in roles and points < len(cell):
        frame, times = _frames(table, labels, roles, options)
    _check_unique(table, frame * (shape[0] * shape[1]) + cell, labels, roles)
    _check_frames(table, frame, cell, points)
    frames = empty_frames((int(frame.max()) + 1, *shape), np.float64)
    frames[frame, row, column] = numbers[:, 2]
    return build_field(frames, times, geometry, options.missing)


def _roles(table: TextTable, labels: list[str], selected: set[int], options: ReaderOptions) -> dict[str, int]:
    """Return the column of each role: x, y, value, and time and date where the file has them."""
    roles = {role: find(name, labels, "columns") for role, name in options.columns.items()}
    if options.variable is not None:
        roles["value"] = find(options.variable, labels, "variable")
    if len(set(roles.values())) < len(roles):
        raise InputError("field.columns and field.variable name one column twice")

    def unassigned() -> list[str]:
        return ["" if at in selected or at in roles.values() else label for at, label in enumerate(labels)]

    for role in ("x", "y", "time"):
        found = [] if role in roles else with_role(role, unassigned())
        if len(found) > 1 or (role != "time" and role not in roles and not found):
            among = listed(labels[at] for at in found) or listed(labels)
            raise InputError(f"which of {among} is {role}? Name it with field.columns")
        if found:
            roles[role] = found[0]
    if "time" in roles and re.match(r"\d+:", table.texts[table.codes[0, roles["time"]]]):
        dates = [at for at, label in enumerate(unassigned()) if split_label(label)[0] in DATE_NAMES]
        roles |= {"date": dates[0]} if dates else {}
    if "value" not in roles:
        taken = selected | set(roles.values())
        roles["value"] = _value_column(table, labels, [at for at in range(len(labels)) if at not in taken])
    return roles


def _value_column(table: TextTable, labels: list[str], columns: list[int]) -> int:
    """Return the only one of `columns` that can hold the field's values."""
    named = [at for at in columns if not _ROW_NUMBER.fullmatch(split_label(labels[at])[0])]
    # A height or a row number is the value only if no other column could be.
    other_roles = ("x", "y", "time", "height")
    plain = [at for at in named if not any(with_role(role, [labels[at]]) for role in other_roles)]
    found = [at for at in plain if table.has_number(table.codes[:, at])]
    if not found and not plain:
        found = [at for at in named or columns if table.has_number(table.codes[:, at])]
    if len(found) > 1:
        names = listed(labels[at] for at in found)
        raise InputError(f"{names} all hold numbers; choose one with field.variable")
    if not found:
        names = listed(filter(None, labels))
        raise InputError(f"no column of values was found among {names}; name it with field.variable")
    return found[0]


def _selected(table: TextTable, column: int, label: str, index: int, options: ReaderOptions) -> TextTable:
    """Return the rows with the column's index-th distinct value: numbers rising, words alphabetically."""
    codes = table.codes[:, column]
    is_numeric = is_number(table.texts[codes[0]])
    keys = table.numbers([column], options)[:, 0] if is_numeric else np.array(table.texts, object)[codes]
    distinct, ranks = np.unique(keys, return_inverse=True)
    return table.rows(ranks == checked_index(label, index, len(distinct)))


def _indices(table: TextTable, label: str, values: Floats) -> tuple[Axis, Ints]:
    """Return a coordinate's axis, and each row's cell index along it."""
    if np.isnan(values).any():
        raise table.error(int(np.isnan(values).argmax()), f"{label} is missing")
    centres, which = np.unique(values, return_inverse=True)
    axis = Axis(*split_label(label), centres)
    try:
        return axis, fit_lattice(axis).indices[which]
    except UnevenError as error:
        raise table.error(int(np.argmax(values == error.outlier)), error) from None


def _frames(
    table: TextTable, labels: list[str], roles: dict[str, int], options: ReaderOptions
) -> tuple[Ints, Floats | None]:
    """Return each row's frame, and each frame's time in seconds unless the times only count frames."""
    columns = [roles[role] for role in ("date", "time") if role in roles]
    pairs = table.codes[:, columns[0]].astype(np.int64) * len(table.texts) + table.codes[:, columns[-1]]
    _, firsts, which = np.unique(pairs, return_index=True, return_inverse=True)
    distinct, label = table.rows(firsts), labels[roles["time"]]
    texts = [" ".join(table.texts[code] for code in codes) for codes in distinct.codes[:, columns]]
    if absent := [row for row, text in enumerate(texts) if is_missing(text)]:
        raise distinct.error(absent[0], f"{label} is missing")
    try:
        if "%" not in (options.time_format or "") and 2 * sum(map(is_number, texts)) >= len(texts):
            # Beside the coordinates, whose decimal mark they share.
            order = table.numbers([roles["x"], roles["y"], roles["time"]], options)[firsts, 2]
            seconds = numeric_seconds(order, *split_label(label), options.time_format)
        else:
            seconds = text_seconds(texts, options.time_format)
    except TimeError as error:
        raise distinct.error(error.index, error) from None
    times, ranks = np.unique(order if seconds is None else seconds, return_inverse=True)
    return ranks[which], None if seconds is None else times


def _check_unique(table: TextTable, keys: Ints, labels: list[str], roles: dict[str, int]) -> None:
    """Refuse a point that is given twice in one frame. `keys` identify each row's frame and cell."""
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if not len(repeats):
        return
    earliest = repeats[order[repeats + 1].argmin()]
    first, again = order[earliest], order[earliest + 1]
    differing = [
        label
        for at, label in enumerate(labels)
        if label and at not in roles.values() and table.codes[first, at] != table.codes[again, at]
    ]
    remedy = "average or remove repeated points"
    if differing:
        remedy = f"they differ in {listed(differing)}: use field.select, or field.columns for a time"
    raise table.error(again, f"this point is given twice (first on line {table.lines[first]}); {remedy}")


def _check_frames(table: TextTable, frame: Ints, cell: Ints, points: int) -> None:
    """Refuse incomplete frames that show a broken file, since missing points would become obstacles."""
    sizes = np.bincount(frame)
    last = frame[-1]
    if len(sizes) > 1 and sizes[last] < points - 1 and (np.delete(sizes, last) == points).all():
        before = cell[frame == frame[0]][: sizes[last]]
        if np.array_equal(cell[-sizes[last] :], before):
            raise table.error(-1, f"the file is cut off: its last frame has {sizes[last]} of {points} points")
    if np.count_nonzero(np.bincount(cell) == len(sizes)) < points / 2:
        raise table.error(
            int(np.argmax(frame == sizes.argmin())),
            f"only {sizes.min()} of {points} points have this time; a frame's points must share one time",
        )
