"""A log's times, from one column or two, as seconds from the earliest."""

from __future__ import annotations

import re

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.log_columns import Column
from dkf_seek_ros.formats.numerals import is_number, parse_numbers
from dkf_seek_ros.formats.options import ReaderOptions
from dkf_seek_ros.formats.table import TextTable
from dkf_seek_ros.formats.times import counted_seconds, written_seconds
from dkf_seek_ros.formats.units import SECONDS

_CLOCK_ALONE = re.compile(r"\d{1,2}:\d\d.*")
_EPOCHS = {"ms": 1e3, "us": 1e6, "ns": 1e9}  # each with its count in a second
_SHEET_DAYS = (35_000, 55_000)  # a spreadsheet's count of days, for the years 1995 to 2050
_SHORTEST_SECONDS = 0.01  # between two rows; a smaller step is a share of a day


class LogTimes:
    """Gathers the parts of a table, since one form must fit all their times."""

    def __init__(self, time: Column | None, date: Column | None, options: ReaderOptions) -> None:
        self._column, self._date, self._options = time or date, time and date, options
        self._texts: list[str] = []
        self._lines: list[Ints] = []
        self._delimiter = ","

    def add(self, body: TextTable) -> None:
        assert self._column is not None
        texts = body.column(self._column.place)
        if self._date is not None:
            dates = body.column(self._date.place)
            # A spreadsheet may write a date with a midnight after it.
            texts = [
                f"{re.sub(r'[ T]0?0:00.*', '', date)} {text}" if _CLOCK_ALONE.fullmatch(text) else text
                for date, text in zip(dates, texts, strict=True)
            ]
        self._texts += texts
        self._lines.append(body.lines)
        self._delimiter = body.delimiter

    def seconds(self, notes: list[str]) -> Floats:
        """NaN for a row that has no time."""
        has_time = np.array([any(map(str.isdigit, text[:12])) for text in self._texts])
        texts = [text for text, is_there in zip(self._texts, has_time, strict=True) if is_there]
        if not texts:
            raise InputError("no row has a time")
        seconds = np.full(len(has_time), np.nan)
        try:
            if is_number(texts[0]):
                seconds[has_time] = self._counted(texts, notes)
            else:
                seconds[has_time] = written_seconds(texts, self._options.time_format)
        except InputError as error:
            if not hasattr(error, "index"):
                raise
            raise InputError(f"line {np.concatenate(self._lines)[has_time][error.index]}: {error}") from None
        return seconds

    def _counted(self, texts: list[str], notes: list[str]) -> Floats:
        assert self._column is not None
        numbers = parse_numbers(texts, self._options.decimal, self._delimiter)
        name, unit, form = self._column.name, self._column.unit, self._options.time_format
        unit = unit if unit in SECONDS else ""
        if form is None and not unit and name not in SECONDS and (form := _likely_unit(numbers)):
            notes.append(f"the times are taken to count {form}; field.time_format gives another unit")
        seconds = counted_seconds(numbers, name, unit, form)
        return np.zeros(len(numbers)) if seconds is None else seconds


def _likely_unit(numbers: Floats) -> str | None:
    middle, steps = float(np.median(numbers)), np.diff(np.unique(numbers))
    if _SHEET_DAYS[0] < middle < _SHEET_DAYS[1] and len(steps):
        return "d" if np.median(steps) < _SHORTEST_SECONDS / 2 else "s"
    return next((unit for unit, count in _EPOCHS.items() if 6e8 < middle / count < 4e9), None)
