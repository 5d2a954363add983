"""Tracks of confirmed leaks. A CUSUM of fresh contrasts makes each verdict, and an event keeps it.

Only at a leak is there far more gas than just upwind, time after time.
"""

from __future__ import annotations

import copy
import math
from collections import defaultdict, deque
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.leaks.activity import Periods, patience, pauses
from dkf_seek_ros.leaks.evidence import CALM, EventChannel, heading
from dkf_seek_ros.leaks.model import EDDY_SECONDS, SAME_LEAK_CELLS

CONFIRMING = 6.0  # the CUSUM that confirms a leak; half of it makes a place worth a visit
ENDING = 12.0  # clean contrasts in a row, which end one
MEMORY_SECONDS = 800.0  # for which a contrast in gas counts as a try; one in clean air, for a tenth of that


class Contrast(NamedTuple):
    """A reading compared with the air just upwind."""

    time: float  # a round
    weight: float
    rise: float  # the logarithm of the ratio
    clean: float  # 1 if there was no gas
    direction: int

    @property
    def has_risen(self) -> bool:
        return self.rise > 0.5


class Event(NamedTuple):
    """A verdict on the leak at a cell, in the round `time`. Gas was first, or last, `seen` there then."""

    time: float
    seen: float
    is_open: bool
    is_calm: bool
    cell: int


@dataclass
class Track:
    """A leak that was confirmed, in a wind or in still air, with its verdicts in order."""

    cell: int
    is_calm: bool
    events: list[Event] = field(default_factory=list)  # they open it and end it in turn

    @property
    def is_open(self) -> bool:
        return self.events[-1].is_open

    @property
    def periods(self) -> Periods:
        """The rounds from which to which it was seen to be open."""
        edges = [*(event.seen for event in self.events), math.inf]
        return tuple(zip(edges[::2], edges[1::2], strict=False))

    @property
    def gaps(self) -> list[float]:
        """The rounds for which it stopped each time, before it opened again."""
        return pauses(self.periods)


class Tests(NamedTuple):
    """How far the testing of a cell has got."""

    cusum: float
    tried: float  # the weight of the recent contrasts in and round the cell
    last_tried: float  # a round
    first_rise: float  # the round since which the CUSUM has been above 0
    last_rise: float
    silence: float  # the weight of the contrasts since then


class LeakTracker:
    """Keeps the fleet's recent contrasts and all its events. A round lasts `period` s; `speed` is in m/s."""

    def __init__(self, grid: Grid, period: float, speed: float) -> None:
        self._grid, self.period = grid, period
        # Contrasts within two eddies' time share their luck, unless a quick robot loops in less than that.
        loop = max(2 * SAME_LEAK_CELLS, 2 * SAME_LEAK_CELLS * grid.resolution / speed / period)
        self._window = min(2 * EDDY_SECONDS / period - 1, loop)  # rounds
        self._contrasts: defaultdict[int, deque[Contrast]] = defaultdict(lambda: deque(maxlen=64))
        self._risen: set[int] = set()  # the cells whose CUSUM may be above 0
        self._events: set[Event] = set()
        self._unsent: list[Event] = []
        self.own_calm_events: list[Event] = []  # no contrast could make them again, so they outlast a reset
        self._serial = self.round = 0
        self.tracks: list[Track] = []
        self.own_cell: int | None = None  # where this robot last read

    def reset(self) -> None:
        """Forget all evidence, since some was retracted."""
        for store in (self._contrasts, self._risen, self._events, self._unsent, self.tracks):
            store.clear()

    def snapshot(self) -> LeakTracker:
        """Return a copy whose tracks no later verdict changes. Nothing else of it may be used."""
        twin = copy.copy(self)
        twin.tracks = [replace(track, events=list(track.events)) for track in self.tracks]
        return twin

    def receive_events(self, table: Table) -> None:
        """Take in a table of the `EventChannel`."""
        for key, (time, seen, is_open, is_calm, _) in zip(
            table.keys.tolist(), table.columns.tolist(), strict=True
        ):
            self._add(Event(time, seen, bool(is_open), bool(is_calm), key % self._grid.size))

    def receive_contrasts(self, tables: list[tuple[int, Table]], decides: bool) -> None:
        """Take in (round, table) pairs of the `ContrastChannel`. The robot that made them `decides`."""
        rows, cells = [], self._grid.size
        for round, (keys, columns) in tables:
            for key, (age, rise, clean, weight) in zip(keys.tolist(), columns.tolist(), strict=True):
                direction, cell = divmod(key % ((CALM + 1) * cells), cells)
                if weight > 0:
                    rows.append(
                        (
                            Contrast(round - age / weight, weight, rise / weight, clean / weight, direction),
                            cell,
                        )
                    )
        for contrast, cell in sorted(rows):
            self._contrasts[cell].append(contrast)
            if contrast.has_risen:
                self._risen.add(cell)
            if decides:
                self._decide(cell, contrast)

    def declare(self, event: Event) -> None:
        """Make a verdict of this robot's own, which `take_events` will share."""
        self._unsent.append(event)
        if event.is_calm:
            self.own_calm_events.append(event)
        self._add(event)

    def take_events(self) -> Table:
        """Return this robot's new verdicts as a table of the `EventChannel`."""
        rows = {}
        while self._unsent:
            event, self._serial = self._unsent.pop(), (self._serial + 1) % EventChannel.SERIALS
            rows[self._serial * self._grid.size + event.cell] = [*event[:4], 1.0]
        keys = sorted(rows)
        return Table(np.array(keys, dtype=int), np.reshape([rows[key] for key in keys], (-1, 5)))

    def track_near(self, cell: int, is_calm: bool) -> Track | None:
        """Return the nearest track of this kind that a leak at the cell could not be told from."""
        near = [track for track in self.tracks if track.is_calm == is_calm]
        track = min(near, key=lambda track: self._grid.cells_apart(track.cell, cell), default=None)
        return track if track and self._grid.cells_apart(track.cell, cell) < SAME_LEAK_CELLS else None

    def track_at(self, *anchors: Point | None) -> Track | None:
        """Return a track that was confirmed at one of these positions, one in a wind if there is any."""
        tracks = (track for track in self.tracks if self._grid.centre(track.cell) in anchors)
        return min(tracks, key=lambda track: track.is_calm, default=None)

    def promising(self) -> list[int]:
        """Return the cells whose CUSUM is halfway to confirming a new leak, each the best of its vicinity."""
        cusums = {cell: self.tests(cell).cusum for cell in self._risen if not self.track_near(cell, False)}
        self._risen = {cell for cell, cusum in cusums.items() if cusum > 0}
        best: list[int] = []
        for cell in sorted(cusums, key=lambda cell: (-round(cusums[cell], 6), cell)):
            if cusums[cell] >= CONFIRMING / 2 and all(
                self._grid.cells_apart(cell, other) >= SAME_LEAK_CELLS for other in best
            ):
                best.append(cell)
        return best

    def tests(self, cell: int, since: float = -math.inf) -> Tests:
        """Run the CUSUM over the contrasts at the cell and just downwind of it, after the round `since`."""
        zone, tried = [], 0.0
        for near, east, north in self._around(cell):
            for contrast in self._contrasts.get(near, ()):
                if contrast.time > since:
                    # Clean air says little after a while, since a leak may have opened there.
                    age = (self.round - contrast.time) * self.period / MEMORY_SECONDS
                    tried += contrast.weight * math.exp(-age * (10 if contrast.clean > 0.5 else 1))
                    x, y = _HEADINGS[contrast.direction]
                    zone += [contrast] if near == cell or east * x + north * y > 0.4 else []
        cusum = ceiling = silence = 0.0
        window_end = first_rise = last_rise = time = -math.inf
        for contrast in sorted(zone):
            previous, (time, weight, rise, clean, _) = time, contrast
            if time > window_end:  # no single window may confirm
                window_end, ceiling = time + self._window, cusum + 2 / 3 * CONFIRMING
            cusum *= time - previous < MEMORY_SECONDS / self.period
            first_rise = first_rise if cusum > 0 else time
            # The drift keeps gas that merely passes from adding up, and lets clean air take away.
            cusum = min(
                max(cusum + weight * (rise - 0.1 - 0.6 * clean), 0.0), max(ceiling, ceiling + weight - 4)
            )
            # Gas from elsewhere can hide a leak, so a contrast in gas counts less toward its end.
            last_rise, silence = (
                (time, 0.0) if contrast.has_risen else (last_rise, silence + weight * max(clean, 0.4))
            )
        return Tests(cusum, tried, time, first_rise, last_rise, silence)

    def last_rise(self, track: Track) -> float:
        """Return the last round in which gas was seen to begin at the track, or beside it."""
        near = self._grid.disk(track.cell, 2 * self._grid.resolution).tolist()
        rises = (c.time for cell in near for c in self._contrasts.get(cell, ()) if c.has_risen)
        return max(rises, default=-math.inf)

    def _decide(self, cell: int, contrast: Contrast) -> None:
        track = self.track_near(cell, is_calm=False)
        since = track.events[-1].time if track else -math.inf
        if track and track.is_open:
            if not contrast.has_risen and self._grid.cells_apart(track.cell, cell) < 1.5:
                seen = max(since, self.last_rise(track))
                is_overdue = not track.gaps or contrast.time - seen > patience(track.gaps, self.period)
                if is_overdue and self.tests(track.cell, seen).silence >= ENDING:
                    self.declare(Event(contrast.time, seen, False, False, track.cell))
        elif contrast.has_risen:
            tests = {near: self.tests(near, since) for near, _, _ in self._around(cell)}
            best = max(tests, key=lambda near: (round(tests[near].cusum, 6), near == cell))
            if tests[best].cusum >= CONFIRMING:
                self.declare(
                    Event(
                        max(contrast.time, tests[best].last_tried), tests[best].first_rise, True, False, best
                    )
                )

    def _add(self, event: Event) -> None:
        if event in self._events:
            return
        self._events.add(event)
        self.tracks = []
        for event in sorted(self._events):
            track = self.track_near(event.cell, event.is_calm)
            if track is None and event.is_open:
                self.tracks.append(Track(event.cell, event.is_calm, [event]))
            elif track is not None and track.is_open != event.is_open:
                track.events.append(event)

    def _around(self, cell: int) -> list[tuple[int, int, int]]:
        """Return the cell and its eight neighbours, each with its offset east and north in cells."""
        rows, columns = self._grid.shape
        row, column = divmod(cell, columns)
        return [
            (cell + north * columns + east, east, north)
            for east, north in product((-1, 0, 1), repeat=2)
            if 0 <= row + north < rows and 0 <= column + east < columns
        ]


_HEADINGS = np.transpose(heading(np.arange(CALM + 1))).tolist()
