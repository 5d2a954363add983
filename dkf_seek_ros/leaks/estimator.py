"""One robot's leak estimate, from all the lasting evidence that it has gathered."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks import sizing
from dkf_seek_ros.leaks.confirmation import PROMISING, CusumState, cusum_at, refuted, standing_out
from dkf_seek_ros.leaks.evidence import CALM, Contrasts, Samples
from dkf_seek_ros.leaks.findings import CONFIRMED, SUSPECTED, Findings, Leak
from dkf_seek_ros.leaks.fit import (
    ADDED,
    APART,
    MAX_LEAKS,
    QUICK,
    THOROUGH,
    Emitter,
    PlumeFit,
    footprints,
    typical_height,
)
from dkf_seek_ros.leaks.plume import GaussianPlume
from dkf_seek_ros.leaks.still_air import StillAirEstimator

NO_RATES = (
    "with no wind, the leaks are peaks of concentration: they have places but no rates. "
    "If the air did move, each lies upwind of its peak, and perhaps outside its radius"
)
WINDY_SHARE, WINDY_SAMPLES = 0.2, 100.0  # with fewer samples in a wind than either, the air counts as still
VISIT_SUPPORT, LIST_SUPPORT = 7.0, 40.0  # the support that a suspect needs for a visit, and to be listed
TRIED_ENOUGH, FAILED = 6.0, 2.0  # after this many contrasts, a suspect with less of a tally is not listed
DOUBT = 4.0  # the silence of a confirmed leak that calls for a visit
SAME_CANDIDATE = 2.5  # cells
DETECTION_SIGMAS = 8.0  # standard errors, from which a leak would have shown


@dataclass(frozen=True)
class Candidate:
    """A place that is worth a visit: a suspect, or a proven leak to look at again."""

    cell: int
    is_proven: bool
    last_tried: float  # the round
    support: float = ADDED
    tried: float = 0.0  # how much testing it has had, in independent readings
    tally: float = 0.0  # how far that went toward confirming it
    is_in_doubt: bool = False  # a proven leak may have stopped, or begun again


class LeakEstimator:
    """Turns samples and contrasts into leaks. `rate_scale` turns the fit's rates into the user's unit."""

    def __init__(self, plume: GaussianPlume, peaks: StillAirEstimator, rate_scale: float) -> None:
        self._plume, self._peaks, self._grid, self._rate_scale = plume, peaks, plume.grid, rate_scale
        self._emitters: list[Emitter] = []

    def leads(self, samples: Samples, contrasts: Contrasts) -> list[Candidate]:
        """Quick, since it goes on from its last fit."""
        grid = self._grid
        if not is_windy(samples):
            return [
                Candidate(grid.cell_at((leak.x, leak.y)), leak.status == CONFIRMED, read, tried=tried)
                for leak, read, tried in self._peaks.leaks(samples)
            ]
        best = standing_out(contrasts, grid)
        fit = self._start(samples, contrasts, best, self._emitters, VISIT_SUPPORT)
        fit.improve(1, QUICK)
        self._emitters = fit.emitters
        # Where the contrasts promise a leak, they place it better than the fit does.
        leads = [(one, ADDED) for one in best if not one.is_proven]
        taken = {
            near for one, _ in leads for near in grid.nearer_than(one.cell, SAME_CANDIDATE * grid.resolution)
        }
        for emitter, verdict in zip(fit.emitters, self._verdicts(fit, contrasts, best), strict=True):
            if verdict.is_proven or (verdict.cell not in taken and emitter.closed == math.inf):
                leads.append((verdict, emitter.support))
        return [
            Candidate(
                one.cell, one.is_proven, one.last_tried, support, one.tried, one.tally, _is_in_doubt(one)
            )
            for one, support in leads
        ]

    def findings(self, samples: Samples, contrasts: Contrasts) -> Findings:
        """From the evidence alone, so robots that hold the same evidence give the same answer."""
        if not is_windy(samples):
            leaks = [leak for leak, *_ in self._peaks.leaks(samples)]
            return Findings(leaks, notes=[NO_RATES] if leaks else [])
        best = standing_out(contrasts, self._grid)
        fit = self._start(samples, contrasts, best, [], ADDED)
        fit.improve(MAX_LEAKS, THOROUGH)
        verdicts = self._verdicts(fit, contrasts, best)
        listed = [index for index, one in enumerate(fit.emitters) if _is_listed(one, verdicts[index])]
        listed.sort(key=lambda index: (verdicts[index].confirmed is None, -fit.emitters[index].support))
        return Findings(
            [self._leak(fit, index, verdicts[index]) for index in listed], self._smallest_seen(fit)
        )

    def _start(
        self,
        samples: Samples,
        contrasts: Contrasts,
        best: list[CusumState],
        loose: list[Emitter],
        needed: float,
    ) -> PlumeFit:
        """With an emitter at each proven place, and the others of an earlier fit."""
        grid, emitters = self._grid, []
        for verdict in (one for one in best if one.is_proven):
            near = grid.nearer_than(verdict.cell, APART * grid.resolution)
            known = next((one for one in loose if one.cell in near), Emitter(verdict.cell))
            emitters.append(
                replace(
                    known, anchor=verdict.cell, closed=verdict.closed, may_close=verdict.confirmed is None
                )
            )
            loose = [one for one in loose if one.cell not in near]
        emitters += [replace(one, anchor=None, may_close=True) for one in loose]
        possible = grid.free.ravel() & ~refuted(contrasts, grid)
        # Fixed sensors cannot tell a leak that has stopped from a plume that passes over them.
        may_close = len(contrasts) > 0
        return PlumeFit(
            self._plume, samples.where(samples.direction != CALM), emitters, possible, needed, may_close
        )

    def _verdicts(self, fit: PlumeFit, contrasts: Contrasts, best: list[CusumState]) -> list[CusumState]:
        anchors = {one.cell: one for one in best}
        return [
            cusum_at(one.cell, contrasts, self._grid) if one.anchor is None else anchors[one.anchor]
            for one in fit.emitters
        ]

    def _leak(self, fit: PlumeFit, index: int, verdict: CusumState) -> Leak:
        place, radius, rates = sizing.size_up(fit, index, self._grid)
        rate, low, high = (self._rate_scale * one for one in rates)
        if verdict.confirmed is None:
            return Leak(*place, radius, rate, low, high, SUSPECTED, round(sizing.first_suspected(fit, index)))
        return Leak(*place, radius, rate, low, high, CONFIRMED, round(verdict.confirmed))

    def _smallest_seen(self, fit: PlumeFit) -> Floats:
        samples = fit.samples
        _, squared = footprints(self._plume, typical_height(samples))
        weights = samples.weight * (samples.slowness / np.maximum(fit.expected, fit.read)) ** 2
        information = squared.upwind(samples.cell, samples.direction, weights)
        is_seen = np.isin(self._grid.rooms, self._grid.rooms[samples.cell]) & self._grid.free.ravel()
        is_seen &= information > 1e-10 * information.max()
        return DETECTION_SIGMAS * self._rate_scale / np.sqrt(np.where(is_seen, information, np.nan))


def is_windy(samples: Samples) -> bool:
    enough = min(WINDY_SHARE * float(samples.weight.sum()), WINDY_SAMPLES)
    return bool(samples.weight[samples.direction != CALM].sum() > enough)


def _is_in_doubt(verdict: CusumState) -> bool:
    return verdict.tally >= FAILED if verdict.confirmed is None else verdict.silence >= DOUBT


def _is_listed(emitter: Emitter, verdict: CusumState) -> bool:
    if verdict.is_proven:
        return verdict.confirmed is not None and emitter.support >= VISIT_SUPPORT
    has_failed = verdict.tried >= TRIED_ENOUGH and verdict.tally < FAILED
    return (
        not has_failed
        and emitter.closed == math.inf
        and (emitter.support >= LIST_SUPPORT or verdict.tally >= PROMISING)
    )
