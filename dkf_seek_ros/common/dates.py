"""Dates and times of day, as far as a clock or a log gives them."""

from __future__ import annotations

from datetime import datetime, timezone, tzinfo

NO_DATE = datetime(1900, 1, 1)  # the day of a log that has only times of day, as `strptime` has it
UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
UNIX_TIMES = (6e8, 4e9)  # seconds: the years 1989 to 2096. Any other clock was not set, or is simulated


def has_date(moment: datetime) -> bool:
    return moment.year > NO_DATE.year


def from_unix(seconds: float, zone: tzinfo | None = None) -> datetime | None:
    """Return the time in a time zone, by default this computer's, or None if it is no Unix time."""
    return (
        datetime.fromtimestamp(seconds, timezone.utc).astimezone(zone)
        if UNIX_TIMES[0] < seconds < UNIX_TIMES[1]
        else None
    )
