"""A CSV file with a row for each point: x, y, a value and perhaps a time."""

from __future__ import annotations

import re

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.axes import Axis, UnevenError, fit_lattice, placement
from dkf_seek_ros.formats.fields.frames import RecordedField, check_shape, empty_frames, recorded_field
from dkf_seek_ros.formats.numerals import is_missing, is_number
from dkf_seek_ros.formats.options import ReaderOptions, checked_index, find, listed
from dkf_seek_ros.formats.table import TextTable
from dkf_seek_ros.formats.times import TimeError, counted_seconds, written_seconds
from dkf_seek_ros.formats.units import DATE_NAMES, split_label, with_role

_ROW_NUMBER = re.compile(r"|id|index|idx|no|nr|n|point|point_id|sample|unnamed_0")


def read_points(table: TextTable, labels: list[str], options: ReaderOptions) -> RecordedField:
    table.check_lengths(0, len(labels))
    selected = {find(name, labels, "select"): index for name, index in options.select.items()}
    places = _places(table, labels, set(selected), options)
    table.check_lengths(max(*places.values(), *selected) + 1, len(labels))
    table.check_last_number(max(*places.values(), *selected))
    for at, index in selected.items():
        table = _selected(table, at, labels[at], index, options)
    numbers = table.numbers([places["x"], places["y"], places["value"]], options)
    x, column = _indices(table, labels[places["x"]], numbers[:, 0])
    y, row = _indices(table, labels[places["y"]], numbers[:, 1])
    shape = int(row.max()) + 1, int(column.max()) + 1
    check_shape((1, *shape))
    place = placement(x, y, options)
    cell = row * shape[1] + column
    points = len(np.unique(cell))
    frame, times = np.zeros_like(cell), None
    # A probe that visits each point once has measured one frame, however long it took.
    if "time" in places and points < len(cell):
        frame, times = _frames(table, labels, places, options)
    _check_once(table, frame * (shape[0] * shape[1]) + cell, labels, places)
    _check_frames(table, frame, cell, points)
    frames = empty_frames((int(frame.max()) + 1, *shape), np.float64)
    frames[frame, row, column] = numbers[:, 2]
    return recorded_field(frames, times, place, options.missing)


def _places(
    table: TextTable, labels: list[str], selected: set[int], options: ReaderOptions
) -> dict[str, int]:
    """The columns of x, y and the value, and of the time and a separate date if there are such."""
    places = {role: find(name, labels, "columns") for role, name in options.columns.items()}
    if options.variable is not None:
        places["value"] = find(options.variable, labels, "variable")
    if len(set(places.values())) < len(places):
        raise InputError("field.columns and field.variable name one column twice")

    def left() -> list[str]:
        return ["" if at in selected or at in places.values() else label for at, label in enumerate(labels)]

    for role in ("x", "y", "time"):
        found = [] if role in places else with_role(role, left())
        if len(found) > 1 or (role != "time" and role not in places and not found):
            among = listed(labels[at] for at in found) or listed(labels)
            raise InputError(f"which of {among} is {role}? Name it with field.columns")
        if found:
            places[role] = found[0]
    if "time" in places and re.match(r"\d+:", table.texts[table.codes[0, places["time"]]]):
        dates = [at for at, label in enumerate(left()) if split_label(label)[0] in DATE_NAMES]
        places |= {"date": dates[0]} if dates else {}
    if "value" not in places:
        taken = selected | set(places.values())
        places["value"] = _value_column(table, labels, [at for at in range(len(labels)) if at not in taken])
    return places


def _value_column(table: TextTable, labels: list[str], columns: list[int]) -> int:
    named = [at for at in columns if not _ROW_NUMBER.fullmatch(split_label(labels[at])[0])]
    # A height or a row number is the value only if no other column could be.
    plain = [
        at for at in named if not any(with_role(role, [labels[at]]) for role in ("x", "y", "time", "height"))
    ]
    found = [at for at in plain if table.has_number(table.codes[:, at])]
    if not found and not plain:
        found = [at for at in named or columns if table.has_number(table.codes[:, at])]
    if len(found) > 1:
        raise InputError(
            f"{listed(labels[at] for at in found)} all hold numbers; choose one with field.variable"
        )
    if not found:
        raise InputError(
            f"no column of values was found among {listed(filter(None, labels))}; name it with field.variable"
        )
    return found[0]


def _selected(table: TextTable, column: int, label: str, index: int, options: ReaderOptions) -> TextTable:
    """The rows with the index-th of the column's values: numbers in rising order, words alphabetically."""
    codes = table.codes[:, column]
    is_numeric = is_number(table.texts[codes[0]])
    keys = table.numbers([column], options)[:, 0] if is_numeric else np.array(table.texts, object)[codes]
    distinct, ranks = np.unique(keys, return_inverse=True)
    return table.rows(ranks == checked_index(label, index, len(distinct)))


def _indices(table: TextTable, label: str, values: Floats) -> tuple[Axis, Ints]:
    if np.isnan(values).any():
        raise table.error(int(np.isnan(values).argmax()), f"{label} is missing")
    centres, which = np.unique(values, return_inverse=True)
    axis = Axis(*split_label(label), centres)
    try:
        return axis, fit_lattice(axis).indices[which]
    except UnevenError as error:
        raise table.error(int(np.argmax(values == error.stray)), error) from None


def _frames(
    table: TextTable, labels: list[str], places: dict[str, int], options: ReaderOptions
) -> tuple[Ints, Floats | None]:
    """The frame of each row, and the time of each frame."""
    columns = [places[role] for role in ("date", "time") if role in places]
    pairs = table.codes[:, columns[0]].astype(np.int64) * len(table.texts) + table.codes[:, columns[-1]]
    _, firsts, which = np.unique(pairs, return_index=True, return_inverse=True)
    distinct, label = table.rows(firsts), labels[places["time"]]
    texts = [" ".join(table.texts[code] for code in codes) for codes in distinct.codes[:, columns]]
    if absent := [row for row, text in enumerate(texts) if is_missing(text)]:
        raise distinct.error(absent[0], f"{label} is missing")
    try:
        if "%" not in (options.time_format or "") and 2 * sum(map(is_number, texts)) >= len(texts):
            # Beside the coordinates, whose decimal mark they share.
            order = table.numbers([places["x"], places["y"], places["time"]], options)[firsts, 2]
            seconds = counted_seconds(order, *split_label(label), options.time_format)
        else:
            seconds = written_seconds(texts, options.time_format)
    except TimeError as error:
        raise distinct.error(error.index, error) from None
    times, ranks = np.unique(order if seconds is None else seconds, return_inverse=True)
    return ranks[which], None if seconds is None else times


def _check_once(table: TextTable, spots: Ints, labels: list[str], places: dict[str, int]) -> None:
    order = np.argsort(spots, kind="stable")
    repeats = np.flatnonzero(np.diff(spots[order]) == 0)
    if not len(repeats):
        return
    earliest = repeats[order[repeats + 1].argmin()]
    first, again = order[earliest], order[earliest + 1]
    differing = [
        label
        for at, label in enumerate(labels)
        if label and at not in places.values() and table.codes[first, at] != table.codes[again, at]
    ]
    cure = "average or remove repeated points"
    if differing:
        cure = f"they differ in {listed(differing)}: use field.select, or field.columns for a time"
    raise table.error(again, f"this point is given twice (first on line {table.lines[first]}); {cure}")


def _check_frames(table: TextTable, frame: Ints, cell: Ints, points: int) -> None:
    """Points that some frames lack become obstacles; that must not hide a broken file."""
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
