"""Converts a log's times, from one column or two, to seconds from the earliest."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from itertools import compress

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.dates import from_unix
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs.columns import Column
from dkf_seek_ros.formats.numerals import is_number, parse_numbers
from dkf_seek_ros.formats.options import ReaderOptions
from dkf_seek_ros.formats.table import TextTable
from dkf_seek_ros.formats.times import numeric_seconds, text_moment, text_seconds
from dkf_seek_ros.formats.units import SECONDS

_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d.*")
_COMPACT = re.compile(r"(?P<date>(19|20)\d\d[01]\d[0-3]\d(?=\d{6}))?(?P<clock>\d{1,6})(?P<fraction>[.,]\d+)?")
_TICKS_PER_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9}  # the units of a Unix time
_SPREADSHEET_DAYS = (35_000, 55_000)  # a spreadsheet's count of days, for the years 1995 to 2050
_MIN_STEP_SECONDS = 0.01  # between two rows; a smaller step is a share of a day


class LogTimes:
    """Collects the times from all chunks of a log, since one format must fit them all."""

    def __init__(
        self, time: Column | None, date: Column | None, options: ReaderOptions, is_joined: bool
    ) -> None:
        self._column, self._date, self._options = time or date, time and date, options
        self._texts: list[str] = []
        self._dates: list[str] = []
        self._lines: list[Ints] = []
        self._delimiter, self._is_joined = ",", is_joined
        self.start: datetime | None = None  # the time at 0 seconds, once `seconds` has found it
        self.first = 0.0  # the same in seconds, on a counter
        self.has_unit = False  # the file or the options state what a counter counts

    def add(self, body: TextTable) -> None:
        """Store the time of each row, and its date if that has a column of its own."""
        assert self._column is not None
        texts = body.column(self._column.index)
        self._dates += body.column(self._date.index) if self._date else []
        self._texts += texts
        self._lines.append(body.lines)
        self._delimiter = body.delimiter

    def seconds(self, notes: list[str]) -> Floats:
        """Return each row's seconds from the earliest, or NaN if it has no time. A guess adds to `notes`."""
        has_time = np.array([any(map(str.isdigit, text[:12])) for text in self._texts])
        texts = [text for text, is_present in zip(self._texts, has_time, strict=True) if is_present]
        if not texts:
            raise InputError("no row has a time")
        seconds, dates = np.full(len(has_time), np.nan), list(compress(self._dates, has_time))
        if self._is_joined and not _fits(
            self._options.time_format, " ".join([*dates[:1], texts[0]]), texts[0]
        ):
            self._options = replace(self._options, time_format=None)  # it is for another of the files
        if self._options.time_format is None and (clocks := self._with_colons(texts)):
            texts, dates = clocks, [re.sub(r"^(\d\d?)(\d\d)(\d\d)$", r"\1.\2.\3", date) for date in dates]
            notes.append("the times are taken as hhmmss; field.time_format=s takes them as seconds")
        if dates:  # a spreadsheet may write a date with a midnight after it
            texts = [
                f"{re.sub(r'[ T]0?0:00.*', '', date)} {text}" if _TIME_OF_DAY.fullmatch(text) else text
                for date, text in zip(dates, texts, strict=True)
            ]
        try:
            if is_number(texts[0]):
                seconds[has_time] = self._from_numbers(texts, notes)
            else:
                seconds[has_time] = text_seconds(texts, self._options.time_format)
                self._date_by(texts, seconds[has_time])
                self.has_unit = True
        except InputError as error:
            if not hasattr(error, "index"):
                raise
            raise InputError(f"line {np.concatenate(self._lines)[has_time][error.index]}: {error}") from None
        self._texts, self._dates = [], []
        return seconds

    def _with_colons(self, texts: list[str]) -> list[str]:
        """Return times such as 093001.5 or 20250514093001 with colons, or nothing if they may be a count."""
        assert self._column is not None
        if self._column.unit in SECONDS or not all(map(_COMPACT.fullmatch, texts)):
            return []
        numbers = np.unique([float(text.replace(",", ".")) for text in texts])
        clocks = numbers % 1e6
        if (clocks % 100 >= 61).any() or (clocks % 1e4 >= 6000).any() or (clocks >= 24e4).any():
            return []
        # A count of seconds would have passed through 60 to 99 on its way into the next hundred.
        step = float(np.median(np.diff(numbers))) if len(numbers) > 1 else math.inf
        skips = any(0 < 5 * step <= size and np.ptp(numbers // size) >= 2 for size in (100, 1e4))
        is_padded = any(re.match(r"0\d{5}", text) for text in texts) and numbers[0] >= 1e4
        if not (skips or is_padded or numbers[0] > 1e13 or "hhmmss" in self._column.label.casefold()):
            return []
        parts = (part for part in map(_COMPACT.fullmatch, texts) if part)
        padded = ((part["date"] or "", part["clock"].zfill(6), part["fraction"] or "") for part in parts)
        return [
            f"{date} {clock[:2]}:{clock[2:4]}:{clock[4:]}{fraction}".strip()
            for date, clock, fraction in padded
        ]

    def _from_numbers(self, texts: list[str], notes: list[str]) -> Floats:
        assert self._column is not None
        numbers = parse_numbers(texts, self._options.decimal, self._delimiter)
        name, unit, form = self._column.name, self._column.unit, self._options.time_format
        unit = unit if unit in SECONDS else ""
        form = form or ("ms" if name == "millis" else None)
        self.has_unit = bool(form or unit or name in SECONDS)
        if form is None and not unit and name not in SECONDS and (form := _likely_unit(numbers)):
            notes.append(f"the times are taken to count {form}; field.time_format gives another unit")
        seconds = numeric_seconds(numbers, name, unit, form)
        if seconds is None:
            return np.zeros(len(numbers))
        if form is not None and form not in SECONDS:
            self._date_by([f"{number:.15g}" for number in numbers], seconds)
        else:
            middle, size = len(numbers) // 2, SECONDS[form or (name if name in SECONDS else unit) or "s"]
            self._start_from(_moment(float(numbers[middle]), size), seconds[middle])
            self.first = float(numbers.min()) * size
        return seconds

    def _date_by(self, texts: list[str], seconds: Floats) -> None:
        # The middle row, since a logger's clock may not yet be set in the first.
        middle = len(texts) // 2
        self._start_from(
            text_moment(texts[middle], self._options.time_format, [texts[0], texts[-1]]), seconds[middle]
        )

    def _start_from(self, moment: datetime | None, seconds: float) -> None:
        with suppress(OverflowError):
            self.start = moment and moment - timedelta(seconds=seconds)


def _fits(time_format: str | None, *texts: str) -> bool:
    """Return whether the format reads any of these ways of writing a time."""
    if time_format is None or time_format in SECONDS:
        return is_number(texts[-1])
    for text in texts:
        with suppress(InputError):
            return bool(len(text_seconds([text], time_format)))
    return False


def _moment(count: float, size: float) -> datetime | None:
    """Return the time that is so many units of `size` seconds, if that is a Unix time or a spreadsheet's."""
    if size == SECONDS["d"] and _SPREADSHEET_DAYS[0] < count < _SPREADSHEET_DAYS[1]:
        return datetime(1899, 12, 30) + timedelta(seconds=round(count * size, 3))
    return from_unix(count * size, timezone.utc)


def _likely_unit(numbers: Floats) -> str | None:
    """Guess the unit of numeric times from their size: a spreadsheet's days, or a Unix time's unit."""
    median, steps = float(np.median(numbers)), np.diff(np.unique(numbers))
    if _SPREADSHEET_DAYS[0] < median < _SPREADSHEET_DAYS[1] and len(steps):
        return "d" if np.median(steps) < _MIN_STEP_SECONDS / 2 else "s"
    return next((unit for unit, count in _TICKS_PER_SECOND.items() if 6e8 < median / count < 4e9), None)
