"""The time of each step, for people to read."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

from dkf_seek_ros.common.dates import has_date


@dataclass(frozen=True)
class StepTimes:
    """Steps of `period` seconds. They are times of day if it is known when step 0 `started`."""

    period: float = 1.0
    steps: int = 0
    started: datetime | None = None

    def at(self, step: float) -> str:
        """Format a step as 14:05:09, with the date in a long run, or else as 2:05 since the start."""
        seconds = step * self.period
        if self.started is None:
            return duration(seconds)
        is_long = has_date(self.started) and self.steps * self.period > 12 * 3600
        return f"{self.started + timedelta(seconds=seconds):{'%d %b ' * is_long}%H:%M:%S}"

    @property
    def unit(self) -> str:
        """Return what to add to the heading of a column of times."""
        return "" if self.started else " [h:min:s]" if self.steps * self.period >= 3600 else " [min:s]"

    def span(self) -> str:
        """Say when the run took place, or else how long it was."""
        seconds = self.steps * self.period
        if (start := self.started) is None:
            return length(seconds)
        end, zone = start + timedelta(seconds=seconds), f" {start.tzname()}" if start.tzinfo else ""
        first, last = (f"{day.day} {day:%B %Y}, " * has_date(start) for day in (start, end))
        return f"{first}{start:%H:%M} to {last * (last != first)}{end:%H:%M}{zone}"


def duration(seconds: float) -> str:
    """Format seconds as 2:05, or from an hour on as 1:02:05."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def length(seconds: float) -> str:
    """Format a length of time in seconds, minutes, hours or days."""
    units = ((172_800, 86_400, "days"), (7200, 3600, "h"), (120, 60, "min"), (0, 1, "s"))
    size, name = next((size, name) for least, size, name in units if max(seconds, 0) >= least)
    return f"{max(seconds, 0) / size:.0f} {name}"
