"""One robot's leak estimate, from the fleet's samples and its tracks of confirmed leaks."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dkf_seek_ros.leaks.activity import ALWAYS, is_open
from dkf_seek_ros.leaks.airflow import Airflow
from dkf_seek_ros.leaks.candidate import VISIT_SUPPORT, Candidate, candidates_in_wind
from dkf_seek_ros.leaks.evidence import CALM, Samples
from dkf_seek_ros.leaks.findings import (
    CONFIRMED,
    Findings,
    Leak,
)
from dkf_seek_ros.leaks.fit import FIT_SUPPORT, Emitter, PlumeFit
from dkf_seek_ros.leaks.listing import Listing
from dkf_seek_ros.leaks.model import PASS_SECONDS, SAME_LEAK_CELLS, MeasurementModel
from dkf_seek_ros.leaks.still_air.estimator import StillAirEstimator
from dkf_seek_ros.leaks.still_air.listing import NO_RATES
from dkf_seek_ros.leaks.still_air.tops import is_calm_at
from dkf_seek_ros.leaks.tracks import LeakTracker


class LeakEstimator:
    """Turns samples and tracks into leaks: by the plume fit where there was a wind, and else by tops."""

    def __init__(
        self, model: MeasurementModel, tracker: LeakTracker, still_air: StillAirEstimator, listing: Listing
    ) -> None:
        self.model, self.tracker, self.still_air, self._listing = model, tracker, still_air, listing
        self._grid = model.grid
        self._emitters: list[Emitter] = []
        self._is_warm = True

    def reset(self) -> None:
        """Forget the tracks and the last fit, since some evidence was retracted."""
        self.tracker.reset()
        self._emitters, self._is_warm = [], False

    def candidates(self, samples: Samples, airflow: Airflow | None) -> list[Candidate]:
        """Return the cells worth a visit, from a fit warm-started at the last one."""
        candidates = self.still_air.update(samples, airflow, self.tracker)
        if (fit := self._fit(samples, self._emitters, VISIT_SUPPORT)) is None:
            return candidates
        fit.improve(is_thorough=not self._is_warm)
        self._emitters, self._is_warm = fit.emitters, True
        return candidates + candidates_in_wind(fit, self.tracker)

    def findings(self, samples: Samples, airflow: Airflow | None) -> Findings:
        """Fit afresh, so that robots with the same evidence give the same answer."""
        found = Findings()
        if (fit := self._fit(samples, [], FIT_SUPPORT)) is not None:
            fit.improve(is_thorough=True)
            if (freed := [self._freed(fit, i) for i in range(len(fit.emitters))]) != fit.emitters:
                fit = PlumeFit(self.model, fit.samples, freed, FIT_SUPPORT)
                fit.improve(is_thorough=True)
            found = self._listing.findings(fit, self.tracker)
        grid, apart = self._grid, SAME_LEAK_CELLS * self._grid.resolution
        # Where both kinds of air were met, a confirmed leak stands. A suspect stands in the commoner kind.
        in_wind = [
            leak
            for leak in found.leaks
            if leak.status == CONFIRMED or not is_calm_at(grid, samples, grid.cell_at((leak.x, leak.y)))
        ]
        sure = [(leak.x, leak.y) for leak in in_wind if leak.status == CONFIRMED]
        calm = self.still_air.findings(samples, airflow, self.tracker)

        def is_distinct(leak: Leak) -> bool:
            return all(math.dist((leak.x, leak.y), other) >= apart for other in sure)

        leaks = [*in_wind, *filter(is_distinct, calm.leaks)]
        ended = [*found.ended, *filter(is_distinct, calm.ended)]
        has_no_rates = len(leaks) > len(in_wind)
        return replace(
            found,
            leaks=sorted(leaks, key=lambda leak: leak.status != CONFIRMED),
            ended=ended,
            total=None if has_no_rates else found.total,
            notes=found.notes + calm.notes + [NO_RATES] * has_no_rates,
            searched=calm.searched if 2 * (samples.direction == CALM).sum() > len(samples) else None,
            airflow=None if airflow is None else airflow.velocity,
        )

    def _fit(self, samples: Samples, earlier: list[Emitter], needed: float) -> PlumeFit | None:
        """Start a fit with an emitter at each track, and the others of an earlier fit. None with no wind."""
        samples, emitters = samples.where(samples.direction != CALM), []
        if not len(samples):
            return None
        height = float(np.clip(np.median(samples.height), *self.model.heights))
        visit = PASS_SECONDS / self.tracker.period
        for track in self.tracker.tracks:
            if track.is_calm and self.tracker.track_near(track.cell, is_calm=False):
                continue
            anchor = self._grid.centre(track.cell)
            near = [e for e in earlier if math.dist((e.x, e.y), anchor) <= self.model.anchor_reach]
            # The verdicts are only a first guess at its periods, which the fit then widens.
            is_seen = is_open(track.periods, samples.time).any()
            stops = tuple((max(e.seen + 1, e.time - visit), e.time) for e in track.events if not e.is_open)
            guess = Emitter(*anchor, height, periods=track.periods if is_seen else ALWAYS)
            start = min(near, key=lambda emitter: emitter.anchor != anchor, default=guess)
            emitters.append(replace(start, anchor=anchor, stops=stops))
            earlier = [emitter for emitter in earlier if emitter is not start]
        loose = [replace(emitter, anchor=None, stops=()) for emitter in earlier]
        return PlumeFit(self.model, samples, emitters + loose, needed)

    def _freed(self, fit: PlumeFit, index: int) -> Emitter:
        """Return an emitter, with no anchor if it is at the upwind fence, where gas only seems to begin."""
        emitter = fit.emitters[index]
        x, y = emitter.place[0, :2] + self._grid.resolution * fit.upwind(index)
        return emitter if self._grid.contains((x, y)) else replace(emitter, anchor=None, stops=())
