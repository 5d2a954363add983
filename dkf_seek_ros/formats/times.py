"""Converts times, written as numbers or as dates, to seconds from the earliest."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, timezone

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.dates import NO_DATE
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.options import quoted
from dkf_seek_ros.formats.units import SECONDS, is_count

_DAY_SECONDS = 86400
_CLOCK = re.compile(
    r"(?P<date>.*?)[\sT_,]*(?<![\d:])(?P<hour>\d{1,4}):(?P<minute>[0-5]\d)"
    r"(:(?P<second>([0-5]\d|60)([.,]\d+)?))?\s*(?P<half>[ap]\.?m\.?)?\s*"
    r"(?P<zone>(z|utc|gmt)?((?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)",
    re.IGNORECASE,
)
# Formats of a date whose separators have become spaces.
_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
_UNAMBIGUOUS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d")
_FORMAT_HINT = "give its form as field.time_format, such as"


class TimeError(InputError):
    """A time cannot be read. `index` is its index among the texts given."""

    def __init__(self, texts: Sequence[str], index: int, cause: str) -> None:
        self.index = index
        super().__init__(f"the time {quoted(texts[index])} {cause}")


def numeric_seconds(numbers: Floats, name: str, unit: str, time_format: str | None) -> Floats | None:
    """Convert numeric times to seconds from the earliest, or return None if they only count frames.

    They are taken as seconds unless `time_format`, `name` or `unit` says otherwise.
    """
    if time_format is not None and time_format not in SECONDS:
        return text_seconds([f"{number:.15g}" for number in numbers], time_format)
    unit = time_format or (name if name in SECONDS else "" if unit in ("utc", "1", "-") else unit)
    if is_count(name, unit) or np.ptp(numbers) == 0:
        return None
    low, high = numbers.min(), numbers.max()
    if not unit and low >= 19_700_101 and high <= 21_001_231 and (days := _compact_days(numbers)) is not None:
        return days
    cause = ""
    if unit and unit not in SECONDS:
        cause = f"has the unknown unit {unit!r}"
    elif not unit and low > 35_000 and high < 55_000:
        cause = f"starts at {low:.10g}, which may be seconds or a spreadsheet's count of days"
    elif not unit and low > 1e11:
        cause = f"starts at {low:.6g}, which is too large for seconds"
    if cause:
        raise InputError(f"{name} {cause}; set field.time_format to its unit: ns, us, ms, s, min, h or d")
    size = SECONDS[unit or "s"]
    # A spreadsheet keeps the time of day as a rounded share of a day.
    return np.round((numbers - low) * size, 3 if size == _DAY_SECONDS else 9 if high * size < 1e6 else 6)


def _compact_days(numbers: Floats) -> Floats | None:
    """Read numbers such as 20240131 as dates and return their seconds, or None if they are not dates."""
    try:
        return text_seconds([f"{number:.15g}" for number in numbers], "%Y%m%d")
    except TimeError:
        return None


def text_seconds(texts: Sequence[str], time_format: str | None) -> Floats:
    """Convert dates, times of day, or both to seconds from the earliest.

    Times without a zone are taken to be on one clock with no summer time.
    """
    texts = [" ".join(text.split()) for text in texts]
    seconds = _guessed(texts) if time_format is None else _formatted(texts, time_format)
    return np.round(seconds - seconds.min(), 6)


def text_moment(text: str, time_format: str | None, others: Sequence[str] = ()) -> datetime | None:
    """Return the date and time of a text that `text_seconds` has read, or None if it counts from a start.

    Its date is NO_DATE if it has none, or if not even the `others` tell its day from its month.
    """
    text = " ".join(text.split())
    if time_format is not None:
        return datetime.strptime(text, time_format) if re.search("%[HIXc]", time_format) else None
    if not (clock := _CLOCK.fullmatch(text[:100])) or int(clock["hour"]) > 24:
        return None
    clocks = (_CLOCK.fullmatch(" ".join(other.split())[:100]) for other in others)
    dates = [clock["date"], *{other["date"] for other in clocks if other}]
    days = {days[0] for days in _readings_of(dates) if len(days) == len(dates)} if clock["date"] else set()
    midnight = datetime.fromordinal(days.pop()) if len(days) == 1 else NO_DATE
    zone = timezone(timedelta(seconds=_zone_offset(clock))) if clock["zone"] else None
    return (midnight + timedelta(seconds=_time_of_day(clock) + _zone_offset(clock))).replace(tzinfo=zone)


def _formatted(texts: Sequence[str], time_format: str) -> Floats:
    """Return Unix times by a `strptime` format, taking times without a zone as UTC."""
    seconds = np.empty(len(texts))
    for index, text in enumerate(texts):
        try:
            parsed = datetime.strptime(text, time_format)
        except (ValueError, re.error):
            raise TimeError(texts, index, f"does not fit field.time_format {time_format!r}") from None
        seconds[index] = parsed.replace(tzinfo=parsed.tzinfo or timezone.utc).timestamp()
    return seconds


def _guessed(texts: Sequence[str]) -> Floats:
    """Return seconds from an arbitrary origin, inferring the format and refusing an ambiguous one."""
    dates, zoned, are_clocks, seconds = [], [], [], np.zeros(len(texts))
    has_seconds = False
    for index, text in enumerate(texts):
        clock = _CLOCK.fullmatch(text[:100])
        dates.append(sys.intern(clock["date"]) if clock else text)
        zoned.append(bool(clock and clock["zone"]))
        are_clocks.append(bool(clock))
        if clock:
            seconds[index] = _time_of_day(clock)
            has_seconds = has_seconds or bool(clock["second"] or clock["half"])
    if len(set(zoned)) > 1:
        raise TimeError(texts, zoned.index(False), "has no time zone, but others have one")
    if any(dates):
        return _midnights(texts, dates) + seconds
    earliest = int(seconds.argmin())
    if not all(are_clocks):
        raise TimeError(texts, are_clocks.index(False), "is empty")
    if seconds[earliest] < 3600 and not has_seconds:
        raise TimeError(texts, earliest, f"may be hours or minutes; {_FORMAT_HINT} '%H:%M' or '%M:%S'")
    if seconds.max() < _DAY_SECONDS and np.diff(np.sort(seconds)).max(initial=0) > _DAY_SECONDS / 2:
        raise TimeError(texts, earliest, "may be before or after midnight; add the date")
    return seconds


def _time_of_day(clock: re.Match[str]) -> float:
    """Return the seconds since midnight, less the time zone's offset."""
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"][0] in "pP")
    seconds = 3600 * hour + 60 * int(clock["minute"]) + float((clock["second"] or "0").replace(",", "."))
    return seconds - _zone_offset(clock)


def _zone_offset(clock: re.Match[str]) -> int:
    seconds = 3600 * int(clock["zone_hour"] or 0) + 60 * int(clock["zone_minute"] or 0)
    return (-1 if clock["sign"] == "-" else 1) * min(seconds, _DAY_SECONDS - 1)


def _readings_of(dates: list[str]) -> Iterator[list[int]]:
    """Yield, for each format, the numbers of the days, up to the first date that does not fit it."""
    for form in _UNAMBIGUOUS + _DAY_FIRST + (() if "." in dates[0] else _MONTH_FIRST):
        days: list[int] = []
        with contextlib.suppress(ValueError):
            for date in dates:
                days.append(datetime.strptime(re.sub(r"[-/., ]+", " ", date).strip(), form).toordinal())
        yield days


def _midnights(texts: Sequence[str], dates: list[str]) -> Floats:
    """Return the seconds from the first date to each date.

    One format must fit every date, and all formats that do must give the same intervals.
    """
    distinct = list(dict.fromkeys(dates))
    readings, furthest = [], 0
    for days in _readings_of(distinct):
        furthest = max(furthest, len(days))
        if len(days) == len(distinct):
            readings.append({date: day - days[0] for date, day in zip(distinct, days, strict=True)})
    if not readings:
        like = "the form of those before it" if furthest else "a known form"
        cause = f"is not a date in {like}; {_FORMAT_HINT} '%d/%m/%Y %H:%M'"
        raise TimeError(texts, dates.index(distinct[furthest]), cause)
    if any(reading != readings[0] for reading in readings):
        clock = {0: "", 1: " %H:%M"}.get(texts[0].count(":"), " %H:%M:%S")
        raise TimeError(texts, 0, f"may have the day or the month first; {_FORMAT_HINT} '%d/%m/%Y{clock}'")
    return np.array([readings[0][date] * float(_DAY_SECONDS) for date in dates])
