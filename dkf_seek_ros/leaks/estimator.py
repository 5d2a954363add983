"""One robot's leak estimate, from the fleet's samples and its tracks of confirmed leaks."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dkf_seek_ros.leaks import checks
from dkf_seek_ros.leaks.activity import ALWAYS, is_open, pauses
from dkf_seek_ros.leaks.candidate import Candidate
from dkf_seek_ros.leaks.evidence import CALM, Samples
from dkf_seek_ros.leaks.findings import (
    CONFIRMED,
    EndedLeak,
    Findings,
)
from dkf_seek_ros.leaks.fit import FIT_SUPPORT, Emitter, PlumeFit
from dkf_seek_ros.leaks.listing import Listing
from dkf_seek_ros.leaks.model import MeasurementModel
from dkf_seek_ros.leaks.still_air import NO_RATES, StillAirEstimator
from dkf_seek_ros.leaks.tracks import CONFIRMING, ENDING, SAME_LEAK_CELLS, LeakTracker, Track, is_overdue

VISIT_SUPPORT = 7.5  # that a suspect needs for a visit; twice that, if confirmed leaks may have given its gas


class LeakEstimator:
    """Turns samples and tracks into leaks: by the plume fit where there was a wind, and else by peaks."""

    def __init__(
        self, model: MeasurementModel, tracker: LeakTracker, still_air: StillAirEstimator, listing: Listing
    ) -> None:
        self.model, self.tracker, self._still_air, self._listing = model, tracker, still_air, listing
        self._grid = model.grid
        self._emitters: list[Emitter] = []

    def candidates(self, samples: Samples) -> list[Candidate]:
        """Return the cells worth a visit, from a fit warm-started at the last one."""
        tracker, grid = self.tracker, self._grid
        candidates = self._still_air.update(samples, tracker)
        if (fit := self._fit(samples, self._emitters, VISIT_SUPPORT)) is None:
            return candidates
        fit.improve(is_thorough=False)
        self._emitters = fit.emitters
        # Where the contrasts promise a leak, they place it better than the fit does.
        promising = tracker.promising()
        candidates += [self._suspect(cell, FIT_SUPPORT) for cell in promising]
        possible = checks.noise_ceiling(fit) + sum(
            checks.burst_ceiling(fit, e) for e in fit.emitters if e.anchor
        )
        is_beyond, expected = fit.samples.enhancement > possible, fit.expected
        for index, emitter in enumerate(fit.emitters):
            is_needed = is_beyond @ (fit.own(index) > expected / 2)
            if not (emitter.anchor or is_needed or emitter.support >= 2 * VISIT_SUPPORT):
                continue
            position, track = (emitter.x, emitter.y), self._track_of(emitter)
            cell, gaps = grid.cell_at(position), pauses(emitter.periods)
            is_new = all(
                math.dist(position, grid.centre(other)) >= 2.5 * grid.resolution for other in promising
            )
            if track and not track.is_calm:
                candidates.append(self._revisit(track, emitter))
            elif is_new and not track and grid.contains(position) and not tracker.track_near(cell, False):
                suspect = self._suspect(cell, emitter.support)
                # Clean air does not refute a leak that comes and goes, so a robot waits for it.
                is_awaited = gaps and not is_overdue(tracker.round - emitter.periods[-1][1], gaps)
                candidates.append(replace(suspect, tried=0.0) if is_awaited else suspect)
        return candidates

    def findings(self, samples: Samples) -> Findings:
        """Fit afresh, so that robots with the same evidence give the same answer."""
        found = Findings()
        if (fit := self._fit(samples, [], FIT_SUPPORT)) is not None:
            fit.improve(is_thorough=True)
            if (freed := [self._freed(fit, i) for i in range(len(fit.emitters))]) != fit.emitters:
                fit = PlumeFit(self.model, fit.samples, freed, FIT_SUPPORT)
                fit.improve(is_thorough=True)
            found = self._listing.findings(fit, self._track_of)
        grid, apart = self._grid, SAME_LEAK_CELLS * self._grid.resolution
        # Where both kinds of air were met, a confirmed leak stands. A suspect stands in the commoner kind.
        in_wind = [
            leak
            for leak in found.leaks
            if leak.status == CONFIRMED
            or not self._still_air.is_calm_at(samples, grid.cell_at((leak.x, leak.y)))
        ]
        sure = [(leak.x, leak.y) for leak in in_wind if leak.status == CONFIRMED]
        calm = self._still_air.leaks(samples, self.tracker)
        calm = [leak for leak in calm if all(math.dist((leak.x, leak.y), other) >= apart for other in sure)]
        leaks = [*in_wind, *(leak for leak in calm if not isinstance(leak, EndedLeak))]
        ended = [*found.ended, *(leak for leak in calm if isinstance(leak, EndedLeak))]
        has_no_rates = len(leaks) > len(in_wind)
        return replace(
            found,
            leaks=sorted(leaks, key=lambda leak: leak.status != CONFIRMED),
            ended=ended,
            total=None if has_no_rates else found.total,
            notes=found.notes + [NO_RATES] * has_no_rates,
        )

    def _fit(self, samples: Samples, earlier: list[Emitter], needed: float) -> PlumeFit | None:
        """Start a fit with an emitter at each track, and the others of an earlier fit. None with no wind."""
        samples, emitters = samples.where(samples.direction != CALM), []
        if not len(samples):
            return None
        height = float(np.clip(np.median(samples.height), *self.model.heights))
        for track in self.tracker.tracks:
            if track.is_calm and self.tracker.track_near(track.cell, is_calm=False):
                continue
            anchor = self._grid.centre(track.cell)
            near = [e for e in earlier if math.dist((e.x, e.y), anchor) <= 2.01 * self._grid.resolution]
            # The verdicts are only a first guess at its periods, which the fit then widens.
            is_seen = is_open(track.periods, samples.time).any()
            stops = tuple((event.seen + 1, event.time) for event in track.events if not event.is_open)
            guess = Emitter(*anchor, height, periods=track.periods if is_seen else ALWAYS)
            emitters.append(replace(near[0] if near else guess, anchor=anchor, stops=stops))
            earlier = [emitter for emitter in earlier if emitter not in near]
        loose = [replace(emitter, anchor=None, stops=()) for emitter in earlier]
        return PlumeFit(self.model, samples, emitters + loose, needed)

    def _freed(self, fit: PlumeFit, index: int) -> Emitter:
        """Return an emitter, with no anchor if it is at the upwind fence, where gas only seems to begin."""
        emitter = fit.emitters[index]
        x, y = emitter.place[0, :2] + self._grid.resolution * fit.upwind(index)
        return emitter if self._grid.contains((x, y)) else replace(emitter, anchor=None, stops=())

    def _track_of(self, emitter: Emitter) -> Track | None:
        tracks = (track for track in self.tracker.tracks if self._grid.centre(track.cell) == emitter.anchor)
        return min(tracks, key=lambda track: track.is_calm, default=None)

    def _suspect(self, cell: int, support: float) -> Candidate:
        tests = self.tracker.tests(cell)
        return Candidate(cell, False, tests.last_tried, support, tests.tried, tests.cusum)

    def _revisit(self, track: Track, emitter: Emitter) -> Candidate:
        verdict = track.events[-1].time
        seen = max(verdict, self.tracker.last_rise(track)) if track.is_open else verdict
        tests = self.tracker.tests(track.cell, seen)
        if track.is_open:
            is_in_doubt = ENDING / 3 <= tests.silence < ENDING or seen <= emitter.periods[-1][1] < math.inf
            is_in_doubt &= not track.gaps
        else:
            is_in_doubt = tests.cusum >= CONFIRMING / 3 or emitter.periods[-1][0] > max(
                verdict, tests.last_tried
            )
        last_tried = max(seen, tests.last_tried if track.gaps or not track.is_open else seen)
        return Candidate(track.cell, True, last_tried, emitter.support, tests.tried, tests.cusum, is_in_doubt)
