"""The evidence that a robot holds of one session, which is one run of a robot from start to stop.

Recent readings are kept separately, and older ones as their sum: the summary. So memory is bounded, and a
robot that was away for any length of time can still be given all that it missed.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dkf_seek_ros.consensus.channels import NEGLIGIBLE, FleetConfig
from dkf_seek_ros.consensus.messages import Evidence, Kind, Table, split

BLOCK_ROUNDS = 64  # how often the summary grows, at the least
MAX_WAITING = 4096  # readings held behind a gap before the gap is given up
MAX_KEPT = 16_384  # readings kept outside the summary, however recent they are
STALLED_ROUNDS = 3  # without a new part, after which the transfer of a summary has stalled
MAX_REVISIONS = 2**16 - 1


class SessionHistory:
    """The numbered readings of one session, and the summary of its older ones."""

    def __init__(self, origin: str, session: int, config: FleetConfig) -> None:
        self.origin, self.session = origin, session
        self._config = config
        # A summary must stay the same for long enough to be sent.
        self._block_rounds = max(BLOCK_ROUNDS, config.cells // 1000)
        self.readings: dict[int, Evidence] = {}
        self.summary: list[Evidence] = []  # in parts that fit a packet
        self.complete = 0  # every number below this is held
        self.head = 0  # one more than the highest number held
        self.last_round = -(2**63)
        self.lost = self.revision = 0
        self.arriving: dict[int, Evidence] = {}  # the parts so far of a neighbour's summary
        self._last_part_round = 0

    @property
    def summed(self) -> int:
        """The number of readings that the summary covers."""
        return self.summary[0].sequence if self.summary else 0

    def everything(self) -> list[Evidence]:
        """Return the summary's parts, and then the readings."""
        return [*self.summary, *self.readings.values()]

    def holds(self, sequence: int) -> bool:
        return sequence < self.complete or sequence in self.readings

    def contradicts(self, summary: Evidence) -> bool:
        """Return whether a summary covers more readings than we hold, yet is older than our newest."""
        return summary.sequence > self.head and summary.round < self.last_round

    def add(self, readings: Evidence) -> bool:
        """Store the readings, and return whether they were new."""
        if self.holds(readings.sequence):
            return False
        self.readings[readings.sequence] = readings
        self._advance(readings.sequence + 1, readings.round)
        if len(self.readings) - (self.complete - self.summed) > MAX_WAITING:
            self._give_up_gaps()
        return True

    def add_part(self, part: Evidence, now: int) -> list[Evidence]:
        """Store a part of a neighbour's summary. Once the summary is complete, return what it adds."""
        if part.sequence <= self.complete or part.revision < self.revision:
            return []
        other = next(iter(self.arriving.values()), part)
        if _version(other) != _version(part):
            if part.sequence <= other.sequence and not self.is_stalled(now):
                return []
            self.arriving.clear()
        self.arriving[part.part] = part
        self._last_part_round = now
        if len(self.arriving) < part.parts:
            return []
        return self._adopt([self.arriving[index] for index in range(part.parts)])

    def revise(self, kept: Sequence[Evidence], round: int) -> None:
        """Replace the history with `kept`. This uses up a sequence number, so every robot requests it."""
        self.revision, count = min(self.revision + 1, MAX_REVISIONS), self.head + 1
        self._replace(self._as_summary(self._config.totals(kept, round), round, count))

    def is_stalled(self, now: int) -> bool:
        """Return whether the arriving summary has had no new part for STALLED_ROUNDS."""
        return now - self._last_part_round > STALLED_ROUNDS

    def gaps(self, head: int) -> Iterator[tuple[int, int, int]]:
        """Yield the missing ranges below `head` as (tag, first, end): summary parts, or readings (tag 0)."""
        first = self.complete
        if self.arriving:
            part = next(iter(self.arriving.values()))
            yield from ((part.tag, *gap) for gap in _gaps(self.arriving, 0, part.parts))
            first = part.sequence
        yield from ((0, *gap) for gap in _gaps(self.readings, first, head))

    def supply(self, tag: int, first: int, end: int) -> Iterator[Evidence]:
        """Yield the readings or summary parts that fill a neighbour's gap."""
        if self.summary and tag == self.summary[0].tag:
            yield from self.summary[first:end]
            return
        if tag:  # of a summary that this robot does not have: start over
            first, end = 0, self.head
        if first < self.summed:
            yield from self.summary
        yield from (self.readings[number] for number in sorted(self.readings) if first <= number < end)

    def compact(self) -> None:
        """Sum up old readings, at rounds that every robot picks alike, so that their summaries agree."""
        if self.complete == self.summed:
            return
        newest = self.readings[self.complete - 1].round
        before = (newest - self._config.kept_rounds) // self._block_rounds * self._block_rounds
        count = max(self.summed, self.complete - MAX_KEPT)
        while self.readings[count].round < before:
            count += 1
        if count > self.summed:
            self._sum_up(count)

    def _advance(self, head: int, round: int) -> None:
        """Advance `head`, `last_round` and `complete`, and drop an arriving summary that adds nothing."""
        self.head, self.last_round = max(self.head, head), max(self.last_round, round)
        while self.complete in self.readings:
            self.complete += 1
        if self.arriving and next(iter(self.arriving.values())).sequence <= self.complete:
            self.arriving.clear()

    def _pop_below(self, count: int) -> list[Evidence]:
        """Remove the readings numbered below `count`, and return them after the summary."""
        numbers = [number for number in self.readings if number < count]
        return [*self.summary, *map(self.readings.pop, numbers)]

    def _sum_up(self, count: int) -> None:
        old = self._pop_below(count)
        round = max(piece.round for piece in old)
        self.summary = self._as_summary(self._config.totals(old, round), round, count)

    def _give_up_gaps(self) -> None:
        """Sum up all but the newest MAX_WAITING / 2 readings, and count the gaps among them as lost."""
        numbers = sorted(self.readings)
        half = len(numbers) - MAX_WAITING // 2
        self.lost += numbers[half] - self.summed - half
        self._sum_up(numbers[half])
        self.complete = numbers[half]
        self._advance(self.head, self.last_round)

    def _replace(self, summary: list[Evidence]) -> None:
        self._pop_below(summary[0].sequence)
        self.summary, self.complete, self.revision = summary, summary[0].sequence, summary[0].revision
        self._advance(self.complete, summary[0].round)

    def _adopt(self, parts: list[Evidence]) -> list[Evidence]:
        """Merge a neighbour's complete summary into this history, and return what it adds."""
        if parts[0].revision > self.revision:
            self._replace(parts)
            return parts
        count, round = parts[0].sequence, parts[0].round
        missed = count - self.summed - sum(number < count for number in self.readings)
        held = self._config.totals(self._pop_below(count), round)
        tables = zip(self._config.channels, held, self._config.totals(parts, round), strict=True)
        results = [channel.merge(ours, theirs) for channel, ours, theirs in tables]
        merged, gains, as_offered = zip(*results, strict=True)
        self.summary = parts if all(as_offered) else self._as_summary(merged, round, count)
        self.complete = count
        self._advance(count, round)
        header = replace(parts[0], sequence=missed)
        return [
            replace(header, keys=keys, values=rows[:, :-1].ravel(), weights=rows[:, -1], channel=channel)
            for channel, (keys, rows) in enumerate(gains)
        ]

    def _as_summary(self, tables: Sequence[Table], round: int, count: int) -> list[Evidence]:
        """Return the tables as the parts of a summary of `count` readings, without negligible rows."""
        kept = [
            table.where(table.columns[:, -1] > NEGLIGIBLE * table.columns[:, -1].max(initial=0))
            for table in tables
        ]
        pieces = split(kept)
        tag = zlib.crc32(b"".join(table.columns.tobytes() for table in kept), count) or 1
        return [
            Evidence(
                self.origin, self.session, round, *piece, Kind.SUMMARY, count, index, len(pieces), tag,
                revision=self.revision,
            )
            for index, piece in enumerate(pieces)
        ]  # fmt: skip


def _version(part: Evidence) -> tuple[int, ...]:
    """Return the labels that all parts of the same summary share."""
    return part.sequence, part.tag, part.parts, part.round, part.revision


def _gaps(held: dict[int, Evidence], first: int, end: int) -> Iterator[tuple[int, int]]:
    """Yield the half-open ranges of numbers from `first` to `end` that are not held."""
    if first >= end:
        return
    for number in [*sorted(number for number in held if first <= number < end), end]:
        if number > first:
            yield first, number
        first = number + 1
