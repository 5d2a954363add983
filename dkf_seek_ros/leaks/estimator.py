"""One robot's leak estimate, from the fleet's samples and its tracks of confirmed leaks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.leaks.activity import ALWAYS, is_open
from dkf_seek_ros.leaks.airflow import Airflow
from dkf_seek_ros.leaks.candidate import VISIT_SUPPORT, Candidate, candidates_in_wind
from dkf_seek_ros.leaks.evidence import CALM, GAS_SIGMAS, Samples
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

STALE_FIT_SECONDS = 10.0
# Tuned on simulated surveys of large leaks: shares of the gas limit, and metres.
AVOIDED_SHARE, AVOIDANCE_NOISE, AVOIDANCE_REACH = 0.25, 0.05, 12.0


class LeakEstimator:
    """Turns samples and tracks into leaks: by the plume fit where there was a wind, and else by tops.

    Robots keep out of gas above the `gas_limit`, in the field's unit, if there is one, and out of the
    cells that are `closed`.
    """

    def __init__(
        self,
        model: MeasurementModel,
        tracker: LeakTracker,
        still_air: StillAirEstimator,
        listing: Listing,
        gas_limit: float | None = None,
        closed: Callable[[], Bools] | None = None,
    ) -> None:
        self._gas_limit, self._closed = gas_limit, closed or (lambda: np.zeros(model.grid.size, dtype=bool))
        self.model, self.tracker, self.still_air, self._listing = model, tracker, still_air, listing
        self._grid = model.grid
        self._emitters: list[Emitter] = []
        self._is_warm, self._fitted_in = True, -math.inf

    def reset(self) -> None:
        """Forget the tracks and the last fit, since some evidence was retracted."""
        self.tracker.reset()
        self._emitters, self._is_warm, self._fitted_in = [], False, -math.inf

    def snapshot(self) -> LeakEstimator:
        """Return an estimator whose `findings` no later verdict or zone changes."""
        tracker, closed = self.tracker.snapshot(), self._closed()
        return LeakEstimator(
            self.model, tracker, self.still_air, self._listing, self._gas_limit, lambda: closed
        )

    def candidates(self, samples: Samples, airflow: Airflow | None) -> list[Candidate]:
        """Return the cells worth a visit, from a fit warm-started at the last one."""
        candidates = self.still_air.update(samples, airflow, self.tracker)
        fit = self._refit(samples)
        return candidates if fit is None else candidates + candidates_in_wind(fit, self.tracker)

    def open_emitters(self, samples: Samples) -> list[Emitter]:
        """Return the well supported sources that emit now, from a fit warm-started at the last one."""
        if (self.tracker.round - self._fitted_in) * self.tracker.period > STALE_FIT_SECONDS:
            self._refit(samples)
        return [e for e in self._emitters if e.support >= FIT_SUPPORT and e.periods[-1][1] == math.inf]

    def findings(self, samples: Samples, airflow: Airflow | None) -> Findings:
        """Fit afresh, so that robots with the same evidence give the same answer."""
        found = Findings()
        if (fit := self._fit(samples, [], FIT_SUPPORT)) is not None:
            fit.improve(is_thorough=True)
            if (freed := [self._freed(fit, i) for i in range(len(fit.emitters))]) != fit.emitters:
                fit = PlumeFit(self.model, fit.samples, freed, FIT_SUPPORT)
                fit.improve(is_thorough=True)
            found = self._listing.findings(
                fit, self.tracker, self._closed(), AVOIDED_SHARE * (self._gas_limit or math.inf)
            )
        grid, apart = self._grid, SAME_LEAK_CELLS * self._grid.resolution
        calm = self.still_air.findings(samples, airflow, self.tracker)
        # Where both kinds of air were met, a confirmed leak stands. A suspect stands in the commoner kind,
        # or where still air has nothing to put in its place.
        has_gas = samples.enhancement > GAS_SIGMAS * samples.noise
        is_wind_alone = not calm.leaks and 2 * (samples.direction[has_gas] != CALM).sum() > has_gas.sum()
        in_wind = [
            leak
            for leak in found.leaks
            if leak.status == CONFIRMED
            or is_wind_alone
            or not is_calm_at(grid, samples, grid.cell_at((leak.x, leak.y)))
        ]
        sure = [(leak.x, leak.y) for leak in in_wind if leak.status == CONFIRMED]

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

    def _refit(self, samples: Samples) -> PlumeFit | None:
        if (fit := self._fit(samples, self._emitters, VISIT_SUPPORT)) is not None:
            fit.improve(is_thorough=not self._is_warm)
            self._emitters, self._is_warm, self._fitted_in = fit.emitters, True, self.tracker.round
        return fit

    def _fit(self, samples: Samples, earlier: list[Emitter], needed: float) -> PlumeFit | None:
        """Start a fit with an emitter at each track, and the others of an earlier fit. None with no wind."""
        samples, emitters = samples.where(samples.direction != CALM), []
        if not len(samples):
            return None
        is_avoided = self._closed()
        if self._gas_limit is not None:
            metres = _metres_to_gas(self._grid, samples, AVOIDED_SHARE * self._gas_limit)
            samples = _with_avoidance_noise(samples, metres, self._gas_limit)
            is_avoided = is_avoided | (metres < AVOIDANCE_REACH)
        height = float(np.clip(np.median(samples.height), *self.model.heights))
        visit = PASS_SECONDS / self.tracker.period
        for track in self.tracker.tracks:
            if (track.gaps or not track.is_open) and is_avoided[track.cell]:
                continue  # the visits that found it closed could only skirt it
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
        """Return an emitter, with no anchor if that is at a fence, where gas only seems to begin.

        That is the area's upwind edge, or the edge of closed cells into which the fit has drawn the emitter.
        """
        emitter, grid, closed = fit.emitters[index], self._grid, self._closed()
        x, y = emitter.place[0, :2] + grid.resolution * fit.upwind(index)
        is_at_fence = not grid.contains((x, y))
        if emitter.anchor is not None and grid.contains(place := (emitter.x, emitter.y)):
            is_at_fence |= bool(closed[grid.cell_at(place)] and not closed[grid.cell_at(emitter.anchor)])
        return replace(emitter, anchor=None, stops=()) if is_at_fence else emitter


def _metres_to_gas(grid: Grid, samples: Samples, level: float) -> Floats:
    """Return each cell's distance from the nearest sample above this enhancement."""
    is_clear = np.ones(grid.shape, dtype=bool)
    is_clear.flat[samples.cell[samples.enhancement > level]] = False
    if is_clear.all():
        return np.full(grid.size, np.inf)
    return grid.resolution * np.ravel(ndimage.distance_transform_edt(is_clear))


def _with_avoidance_noise(samples: Samples, metres: Floats, limit: float) -> Samples:
    """Add noise to the samples near gas that robots keep out of, which is so many `metres` from each cell.

    They read mostly the edge of such a plume, and mostly while it is elsewhere. Taken at their word, those
    low readings would shrink the leak and split it up.
    """
    noise = AVOIDANCE_NOISE * limit * np.exp(-0.5 * (metres[samples.cell] / AVOIDANCE_REACH) ** 2)
    return replace(samples, noise=np.hypot(samples.noise, noise))
