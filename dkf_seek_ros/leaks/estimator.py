"""One robot's leak estimate, from all the binned evidence that it has gathered."""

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
TRIED_ENOUGH, FAILED = 6.0, 2.0  # after this many contrasts, a suspect with a lower CUSUM is not listed
DOUBT = 4.0  # the silence of a confirmed leak that calls for a visit
SAME_CANDIDATE = 2.5  # cells
DETECTION_SIGMAS = 8.0  # standard errors, from which a leak would have shown


@dataclass(frozen=True)
class Candidate:
    """A cell that is worth a visit: a suspect, or a proven leak to look at again."""

    cell: int
    is_proven: bool
    last_tried: float  # the round
    support: float = ADDED
    tried: float = 0.0  # how much testing it has had, in independent readings
    cusum: float = 0.0  # how far that went toward confirming it
    is_in_doubt: bool = False  # a proven leak may have stopped, or begun again


class LeakEstimator:
    """Turns samples and contrasts into leaks. `rate_scale` turns the fit's rates into the user's unit."""

    def __init__(self, plume: GaussianPlume, peaks: StillAirEstimator, rate_scale: float) -> None:
        self._plume, self._peaks, self._grid, self._rate_scale = plume, peaks, plume.grid, rate_scale
        self._emitters: list[Emitter] = []

    def candidates(self, samples: Samples, contrasts: Contrasts) -> list[Candidate]:
        """Return the candidates for a visit, from a quick fit that is warm-started at the last."""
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
        found = [(state, ADDED) for state in best if not state.is_proven]
        radius = SAME_CANDIDATE * grid.resolution
        taken = {near for state, _ in found for near in grid.nearer_than(state.cell, radius)}
        for emitter, state in zip(fit.emitters, self._cusum_states(fit, contrasts, best), strict=True):
            if state.is_proven or (state.cell not in taken and emitter.closed == math.inf):
                found.append((state, emitter.support))
        return [
            Candidate(
                state.cell,
                state.is_proven,
                state.last_tried,
                support,
                state.tried,
                state.cusum,
                _is_in_doubt(state),
            )
            for state, support in found
        ]

    def findings(self, samples: Samples, contrasts: Contrasts) -> Findings:
        """Return the leaks from a fresh fit, so that robots with the same evidence give the same answer."""
        if not is_windy(samples):
            leaks = [leak for leak, *_ in self._peaks.leaks(samples)]
            return Findings(leaks, notes=[NO_RATES] if leaks else [])
        best = standing_out(contrasts, self._grid)
        fit = self._start(samples, contrasts, best, [], ADDED)
        fit.improve(MAX_LEAKS, THOROUGH)
        states = self._cusum_states(fit, contrasts, best)
        listed = [index for index, emitter in enumerate(fit.emitters) if _is_listed(emitter, states[index])]
        listed.sort(key=lambda index: (states[index].confirmed is None, -fit.emitters[index].support))
        return Findings(
            [self._leak(fit, index, states[index]) for index in listed], self._detection_limits(fit)
        )

    def _start(
        self,
        samples: Samples,
        contrasts: Contrasts,
        best: list[CusumState],
        loose: list[Emitter],
        needed: float,
    ) -> PlumeFit:
        """Return a fit with an emitter at each proven cell, and the `loose` emitters of an earlier fit."""
        grid, emitters = self._grid, []
        for state in (state for state in best if state.is_proven):
            near = grid.nearer_than(state.cell, APART * grid.resolution)
            known = next((emitter for emitter in loose if emitter.cell in near), Emitter(state.cell))
            emitters.append(
                replace(known, anchor=state.cell, closed=state.closed, may_close=state.confirmed is None)
            )
            loose = [emitter for emitter in loose if emitter.cell not in near]
        emitters += [replace(emitter, anchor=None, may_close=True) for emitter in loose]
        possible = grid.free.ravel() & ~refuted(contrasts, grid)
        # Fixed sensors cannot tell a leak that has stopped from a plume that passes over them.
        may_close = len(contrasts) > 0
        return PlumeFit(
            self._plume, samples.where(samples.direction != CALM), emitters, possible, needed, may_close
        )

    def _cusum_states(self, fit: PlumeFit, contrasts: Contrasts, best: list[CusumState]) -> list[CusumState]:
        """Return the CUSUM state of each emitter."""
        anchors = {state.cell: state for state in best}
        return [
            cusum_at(emitter.cell, contrasts, self._grid)
            if emitter.anchor is None
            else anchors[emitter.anchor]
            for emitter in fit.emitters
        ]

    def _leak(self, fit: PlumeFit, index: int, state: CusumState) -> Leak:
        xy, radius, rates = sizing.size_up(fit, index, self._grid)
        rate, low, high = (self._rate_scale * value for value in rates)
        if state.confirmed is None:
            return Leak(*xy, radius, rate, low, high, SUSPECTED, round(sizing.first_suspected(fit, index)))
        return Leak(*xy, radius, rate, low, high, CONFIRMED, round(state.confirmed))

    def _detection_limits(self, fit: PlumeFit) -> Floats:
        """Return each cell's detection limit in the user's unit of rate, or NaN where it has none."""
        samples = fit.samples
        _, squared = footprints(self._plume, typical_height(samples))
        weights = samples.weight * (samples.slowness / np.maximum(fit.expected, fit.read)) ** 2
        information = squared.upwind(samples.cell, samples.direction, weights)
        is_seen = np.isin(self._grid.rooms, self._grid.rooms[samples.cell]) & self._grid.free.ravel()
        is_seen &= information > 1e-10 * information.max()
        return DETECTION_SIGMAS * self._rate_scale / np.sqrt(np.where(is_seen, information, np.nan))


def is_windy(samples: Samples) -> bool:
    """Return whether enough of the samples were taken in a wind to fit plumes."""
    enough = min(WINDY_SHARE * float(samples.weight.sum()), WINDY_SAMPLES)
    return bool(samples.weight[samples.direction != CALM].sum() > enough)


def _is_in_doubt(state: CusumState) -> bool:
    return state.cusum >= FAILED if state.confirmed is None else state.silence >= DOUBT


def _is_listed(emitter: Emitter, state: CusumState) -> bool:
    if state.is_proven:
        return state.confirmed is not None and emitter.support >= VISIT_SUPPORT
    has_failed = state.tried >= TRIED_ENOUGH and state.cusum < FAILED
    return (
        not has_failed
        and emitter.closed == math.inf
        and (emitter.support >= LIST_SUPPORT or state.cusum >= PROMISING)
    )
