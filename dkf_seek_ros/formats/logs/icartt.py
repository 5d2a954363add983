"""Converts an ICARTT file of format 1001 to the text of a CSV file, with the same line numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import datetime, timezone

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs.cells import ABOVE_RANGE, BELOW_RANGE

_FIRST_LINE = re.compile(r" *(\d{2,4}) *, *(1001|2110|2310) *(, *V[\w.]+ *)?,*\n")
DATE, COUNT, SCALES, MISSING, VARIABLES = 6, 9, 10, 11, 12  # lines of the header, counted from 0


def is_icartt(text: str) -> bool:
    return bool(_FIRST_LINE.match(text))


def icartt_as_csv(text: str) -> str:
    """Apply the header's date, scale factors, marks of missing values, and limits of detection."""
    first, lines = _FIRST_LINE.match(text), text.split("\n")
    if first is None or first[2] != "1001":
        raise InputError("of ICARTT's formats only 1001 is read, which has a row for each time")
    header, body = [_cells(line) for line in lines[: int(first[1])]], lines[int(first[1]) :]
    try:
        year, month, day = map(int, header[DATE][:3])
        midnight, count = datetime(year, month, day, tzinfo=timezone.utc).timestamp(), int(header[COUNT][0])
        scales, missing = ([float(cell) for cell in header[line][:count]] for line in (SCALES, MISSING))
        labels = [
            f"{cells[0]} ({cells[1]})" if cells[1:] else cells[0] for cells in header[VARIABLES:][:count]
        ]
        if not len(scales) == len(missing) == len(labels) == count < len(header):
            raise ValueError
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            "its ICARTT header is cut off, or lacks the date, a scale factor or a variable"
        ) from None
    if len(body) * count > limits.MAX_CSV_ENTRIES:
        raise InputError(f"the table has more entries than the limit of {limits.MAX_CSV_ENTRIES:,}")
    notes = {
        key.upper(): _cells(rest)
        for key, _, rest in (line.strip().partition(":") for line in lines[: len(header)])
    }
    above = _flags(notes, "ULOD", "7", ">", ABOVE_RANGE, count)
    below = _flags(notes, "LLOD", "8", "<", BELOW_RANGE, count)
    marks = [{mark: "", **high, **low} for mark, high, low in zip(missing, above, below, strict=True)]
    rows = (",".join(_row(_cells(line), midnight, scales, marks)) if line.strip() else "" for line in body)
    return "\n".join([*[""] * (len(header) - 1), ",".join(["epoch", *labels]), *rows])


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.split(",")]


def _flags(
    notes: dict[str, list[str]], kind: str, digit: str, sign: str, word: str, count: int
) -> list[dict[float, str]]:
    """Return, for each variable, what stands for the flag of this limit of detection."""
    flags = [*notes.get(f"{kind}_FLAG", []), *(f"-{digit * digits}" for digits in range(4, 9))]
    stated = notes.get(f"{kind}_VALUE", [])
    bounds = stated * count if len(stated) == 1 else stated if len(stated) == count else [""] * count
    texts = (word if _number(bound) is None else sign + bound for bound in bounds)
    return [{value: text for value in map(_number, flags) if value is not None} for text in texts]


def _row(
    cells: list[str], midnight: float, scales: list[float], marks: list[dict[float, str]]
) -> Iterator[str]:
    yield cells[0] if (seconds := _number(cells[0])) is None else repr(midnight + seconds)
    for cell, scale, marked in zip(cells[1:], scales, marks, strict=False):
        value = _number(cell)
        yield cell if value is None else marked.get(value, cell if scale == 1 else repr(value * scale))


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
