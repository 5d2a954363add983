"""Decides which tops of the gas in still air to follow and to test, and confirms and ends their leaks."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.leaks.airflow import Airflow
from dkf_seek_ros.leaks.candidate import Candidate
from dkf_seek_ros.leaks.evidence import CALM, GAS_SIGMAS, Samples
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.leaks.model import STEADY_SECONDS
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.leaks.still_air import listing
from dkf_seek_ros.leaks.still_air.gas_map import GasMap
from dkf_seek_ros.leaks.still_air.ring import CORE, Ring
from dkf_seek_ros.leaks.still_air.tops import APART_SHARE, PROMINENT_SHARE, Tops, same_leak_metres
from dkf_seek_ros.leaks.still_air.upper_bounds import upper_bounds
from dkf_seek_ros.leaks.tracks import Event, LeakTracker, Track

# Tuned on simulated halls and rooms.
FAINT_SHARE = 0.05  # of the highest top in a body, below which its other tops are not visited
MAX_TRIES = 25.0  # readings on a top, after which it is left undecided; thrice that if it has its own body
MAX_VISITS = 4  # that are worked out at a time


class StillAirEstimator:
    """Finds leaks in calm samples. A round lasts `period` s. If `is_indoors`, unknown air is still."""

    def __init__(self, routes: Routes, period: float, is_indoors: bool) -> None:
        self._routes, self._grid, self._period, self._is_indoors = routes, routes.grid, period, is_indoors
        # As of the last update, the cells with gas that no confirmed leak explains.
        self.unexplained = np.zeros(self._grid.size, dtype=bool)

    def update(self, samples: Samples, airflow: Airflow | None, tracker: LeakTracker) -> list[Candidate]:
        """Confirm and end tracks. Return the cells worth a visit."""
        if (tops := self._tops(samples, airflow, tracker)) is None:
            return []
        gas = tops.gas
        visits: list[Candidate] = []
        for top in tops.new:
            if len(visits) < MAX_VISITS and (visit := self._test(tops, top, tracker)):
                visits.append(visit)
        self.unexplained = ~tops.explained & (gas.level > (GAS_SIGMAS - 1) * gas.noise)
        return visits + [self._revisit(tops, track, tracker) for track in tops.tracks]

    def findings(self, samples: Samples, airflow: Airflow | None, tracker: LeakTracker) -> Findings:
        """Return the leaks of still air, and the searched ground."""
        tops = self._tops(samples, airflow, tracker)
        return Findings() if tops is None else listing.findings(tops)

    def sources(self, samples: Samples, tracker: LeakTracker) -> list[Source]:
        """Return the highest reading of each leak, above the background."""
        tops = self._tops(samples, None, tracker)
        return [] if tops is None else listing.sources(tops)

    def _tops(self, samples: Samples, airflow: Airflow | None, tracker: LeakTracker) -> Tops | None:
        if not len(calm := samples.where(samples.direction == CALM)):
            return None
        tracks = [track for track in tracker.tracks if track.is_calm]
        return Tops(GasMap(self._routes, calm, self._period), samples, airflow, tracks)

    def _test(self, tops: Tops, top: int, tracker: LeakTracker) -> Candidate | None:
        """Confirm a top if it is a leak. Otherwise return the visit that it needs, if any."""
        gas, is_own = tops.gas, tops.has_own_body(top)
        if not (is_own or gas.crowns(top, PROMINENT_SHARE)):
            return None
        rival = gas.level[gas.body(top, 0.0)].max() / gas.level[top]  # the highest that gas leads to
        # Another test of a withdrawn leak would only go on until chance bears it out again.
        was_withdrawn = any(gas.way(track.cell, top) < gas.radius for track in tops.withdrawn)
        if not is_own and (was_withdrawn or rival > 1 / FAINT_SHARE):
            return None
        ring = Ring(gas, top, tops.airflow, laps=1 + (rival > 2 or tops.explained[top]) + (rival > 4))
        stands_free = (is_own or ring.is_smooth) and tops.stands_free(top)
        is_apart = is_own or stands_free or gas.crowns(top, APART_SHARE)
        if is_apart and self._is_leak(ring, stands_free) and self._is_near(gas, tracker, top):
            if not ((track := tracker.track_near(ring.head(), is_calm=True)) and track.is_open):
                tracker.declare(Event(tracker.round, ring.last, True, True, ring.head()))
            return None
        return _visit(tops, ring, is_own, stands_free)

    def _is_leak(self, ring: Ring, stands_free: bool) -> bool:
        is_still = self._is_indoors or bool(ring.core.slowness[-1] > 0)
        has_top = ring.is_sharp or (stands_free and ring.is_round)
        return is_still and has_top and ring.holds and not len(ring.unread_beside)

    def _revisit(self, tops: Tops, track: Track, tracker: LeakTracker) -> Candidate:
        """End a track whose place has been clean for a while, and return it as a candidate."""
        core, verdict = tops.core(track), track.events[-1].time
        seen = core.time[core.has_gas].max(initial=verdict)
        clean = core.time[core.time > seen]
        is_gone = len(clean) and (clean[-1] - clean[0]) * self._period >= STEADY_SECONDS
        if track.is_open and is_gone and self._is_near(tops.gas, tracker, track.cell):
            tracker.declare(Event(tracker.round, seen, False, True, track.cell))
        last, is_in_doubt = core.time.max(initial=verdict), track.is_open and len(clean) > 0
        wanted = dict.fromkeys(self._grid.disk(track.cell, CORE * tops.gas.radius).tolist(), 0.0)
        return Candidate(track.cell, True, last, is_in_doubt=is_in_doubt, is_calm=True, wanted=wanted)

    def _is_near(self, gas: GasMap, tracker: LeakTracker, cell: int) -> bool:
        """Return whether this robot last read near the cell, so that a verdict there is its own to make."""
        own = tracker.own_cell
        return own is not None and gas.way(cell, own) <= same_leak_metres(self._grid)


def _visit(tops: Tops, ring: Ring, is_own: bool, stands_free: bool) -> Candidate | None:
    """Return the next readings that a top needs: where the gas may be higher, or else for its test."""
    gas, tries = tops.gas, ring.core.weight.sum()
    if tries > MAX_TRIES * (1 + 2 * is_own):
        return None
    cells, scores = upper_bounds(gas, ring.top, tops.airflow)
    if not (len(cells) and (is_own or ring.may_be_sharp)):
        cells = ring.wanted(needs_all=stands_free)
        if is_own and not len(cells) and tries < 3:  # it may have been a passing puff
            cells = np.array([ring.top])
        scores = np.zeros(len(cells))
    if not len(cells):
        return None
    support = math.log(ring.level / gas.noise[ring.top]) * (8 if is_own else 2)
    wanted = dict(zip(cells.tolist(), scores.tolist(), strict=True))
    return Candidate(ring.top, False, ring.last, support, is_calm=True, wanted=wanted)
