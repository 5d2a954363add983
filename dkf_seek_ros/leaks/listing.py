"""From a fit to the list of leaks, with their total, the detection limit and the warnings."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.leaks import checks, posterior
from dkf_seek_ros.leaks.activity import is_open, pauses
from dkf_seek_ros.leaks.evidence import GAS_SIGMAS
from dkf_seek_ros.leaks.findings import (
    CONFIRMED,
    OUTSIDE_AREA,
    POOR_FIT,
    SUSPECTED,
    UNEXPLAINED_GAS,
    EndedLeak,
    Findings,
    Leak,
    ResultWarning,
    Total,
)
from dkf_seek_ros.leaks.fit import FIT_SUPPORT, Emitter, PlumeFit
from dkf_seek_ros.leaks.model import PASS_SECONDS
from dkf_seek_ros.leaks.posterior import Estimate
from dkf_seek_ros.leaks.tracks import SAME_LEAK_CELLS, Track, is_overdue

LIST_SUPPORT = 40.0


class Listing(NamedTuple):
    """Lists the leaks of a fit."""

    rate_scale: float  # turns the fit's rates into the user's unit
    period: float  # seconds a round
    is_a_site: bool  # the area is no mere extent of a log, so the total leaves out what lies beyond

    def findings(self, fit: PlumeFit, track_of: Callable[[Emitter], Track | None]) -> Findings:
        """List the emitters that have the evidence, and check that they explain the samples."""
        possible, doubtful, notes = checks.noise_ceiling(fit), 0.0, []
        listed: dict[Leak, Estimate] = {}
        for group in _groups(fit):
            emitter, track = fit.emitters[group[0]], track_of(fit.emitters[group[0]])
            if not self._is_supported(fit, group, track, fit.samples.enhancement > possible):
                doubtful += sum(fit.emitters[index].rate for index in group)
                where = _where(emitter.x, emitter.y)
                notes += [f"the leak confirmed at {where} is withdrawn: others explain its gas"] * bool(track)
                continue
            # Its gas lingers for a while after it has stopped.
            lingers = fit.samples.time <= emitter.periods[-1][1] + 4 * PASS_SECONDS / self.period
            possible = possible + lingers * sum(checks.burst_ceiling(fit, fit.emitters[i]) for i in group)
            if track is None or not track.is_calm:  # in still air, a leak has no rate
                estimate = self._estimate(fit, group)
                listed[self._leak(fit, group[0], estimate, track)] = estimate
        ended = [leak for leak in listed if isinstance(leak, EndedLeak)]
        present = {leak: estimate for leak, estimate in listed.items() if leak not in ended}
        found = self._checked(fit, present, checks.unexplained(fit, possible), doubtful)
        return replace(found, notes=notes, ended=ended)

    def _checked(
        self, fit: PlumeFit, leaks: dict[Leak, Estimate], gas_left: Bools, doubtful: float
    ) -> Findings:
        """Add the warnings, the detection limit and the total. `doubtful` is the rate that was not listed."""
        grid, warnings, counted = fit.model.grid, [], []
        if gas_left.any():
            where = _where(*grid.centre(fit.samples.cell[np.argmax(fit.samples.enhancement * gas_left)]))
            text = f"no listed leak explains some gas, the most of it at {where}. No leak is ruled out upwind"
            warnings.append(ResultWarning(UNEXPLAINED_GAS, text))
        if (area_rate := checks.area_rate(fit) if leaks else None) is not None:
            text = (
                "the gas seems to come from an area, so the leaks need not be points, nor their rates right"
            )
            warnings.append(ResultWarning(POOR_FIT, text))
            gas_left = fit.samples.has_gas
        for leak, estimate in leaks.items():
            beyond = grid.distance_outside((leak.x, leak.y)) * (area_rate is None)
            if beyond:
                text = f"a leak seems to lie outside the area, within {leak.radius:.0f} m of "
                text += _where(leak.x, leak.y) + ". The total's rate leaves it out" * self.is_a_site
                warnings.append(ResultWarning(OUTSIDE_AREA, text))
            if not (beyond and self.is_a_site):
                counted.append(estimate)
            elif beyond < leak.radius:
                doubtful += estimate.interval[1]
        limits = checks.detection_limits(fit, gas_left)
        is_known = counted or not gas_left.any()
        total = self._total(counted, limits[grid.free.ravel()], area_rate, doubtful) if is_known else None
        return Findings(list(leaks), self.rate_scale * limits, total=total, warnings=warnings)

    def _estimate(self, fit: PlumeFit, group: list[int]) -> Estimate:
        """Return a group's estimate, with the main emitter's errors. The rest count while that is open."""
        parts, time = [posterior.estimate(fit, group[0], self._passes(fit))], fit.samples.time
        time = time[is_open(fit.emitters[group[0]].periods, time)]
        for emitter in (fit.emitters[index] for index in group[1:]):
            rate = emitter.rate * is_open(emitter.periods, time).sum() / max(len(time), 1)
            parts.append(replace(parts[0], x=emitter.x, y=emitter.y, height=emitter.height, rate=rate))
        return posterior.combined(parts)

    def _is_supported(self, fit: PlumeFit, group: list[int], track: Track | None, is_beyond: Bools) -> bool:
        """Return whether to list a group. `is_beyond` marks the gas that stronger leaks cannot have given."""
        own, periods = np.sum([fit.own(index) for index in group], axis=0), fit.emitters[group[0]].periods
        others = np.maximum(fit.expected - own, fit.floor)
        gains = fit.gains(own, others) / fit.dispersion(own, others)
        # A baseline that is a little off looks like a faint plume, so only clear gas speaks for a leak.
        gains = np.where(fit.samples.has_gas, gains, np.minimum(gains, 0))
        is_needed = gains[is_beyond].sum() > max(gains[gains > 0].sum() / 4, 0)
        if track is not None:
            return is_needed or track.is_calm or gains.sum() >= FIT_SUPPORT / 2
        # A plume that strays, or one burst, can mimic a leak for half a minute, but not again and again.
        repeated = np.minimum(np.bincount(self._passes(fit), gains), LIST_SUPPORT / 4).sum()
        has_stopped = periods[-1][1] < math.inf
        support = fit.support(own, others, periods)
        is_faint = not (own > 2 * GAS_SIGMAS * fit.samples.noise).any()
        if is_needed and not has_stopped and not is_faint:
            return support >= LIST_SUPPORT / 2
        return bool(min(support, repeated) >= LIST_SUPPORT * (2 if is_faint else 1))

    def _passes(self, fit: PlumeFit) -> Ints:
        """Number the samples by their half minute."""
        return np.unique(fit.samples.time * self.period // PASS_SECONDS, return_inverse=True)[1]

    def _leak(self, fit: PlumeFit, index: int, estimate: Estimate, track: Track | None) -> Leak:
        periods, time = fit.emitters[index].periods, fit.samples.time
        own, others = fit.own(index), fit.without(index)
        seen, gaps = time[(own > others / 2) & fit.samples.has_gas], pauses(periods)
        has_ended = is_overdue(time[-1] - periods[-1][1], gaps)
        if track is None:
            support = fit.gains(own, others).cumsum() / fit.dispersion(own, others)
            status, step = SUSPECTED, time[np.argmax(support >= min(FIT_SUPPORT, support.max()))]
            first, last = seen.min(initial=step), seen.max(initial=step)
        else:
            status, step, verdict = CONFIRMED, track.events[0].time, track.events[-1]
            first, last = seen.min(initial=track.events[0].seen), verdict.seen
            # Only a visit ends a confirmed leak. But its plume can show that it comes back.
            has_ended = not track.is_open and (has_ended or not gaps)
            gaps += track.gaps
        rate, low, high = (self.rate_scale * value for value in (estimate.rate, *estimate.interval))
        height = estimate.height if len(fit.model.test_heights()) > 1 else None
        x, y, radius = estimate.x, estimate.y, estimate.radius
        leak = Leak(x, y, radius, rate, low, high, status, round(step), bool(gaps), height)
        return EndedLeak(**vars(leak), first=round(first), last=round(last)) if has_ended else leak

    def _total(
        self, estimates: list[Estimate], limits: Floats, area_rate: float | None, doubtful: float
    ) -> Total | None:
        """Sum the leaks. The upper end allows for the `doubtful` rate, and one more at the median limit."""
        is_claimed = np.isfinite(limits)
        unseen = doubtful + (float(np.median(limits[is_claimed])) if is_claimed.any() else 0.0)
        if not estimates:
            return Total(0.0, 0.0, self.rate_scale * unseen) if is_claimed.mean() > 0.5 else None
        total = posterior.combined(estimates)
        ends = [*total.interval, *replace(total, rate=area_rate or total.rate).interval]
        return Total(*(self.rate_scale * rate for rate in (total.rate, min(ends), max(ends) + unseen)))


def _groups(fit: PlumeFit) -> list[list[int]]:
    """Group the emitters that cannot be told apart: the confirmed first, and then by support."""
    emitters, apart = fit.emitters, SAME_LEAK_CELLS * fit.model.grid.resolution
    groups: list[list[int]] = []
    for index in sorted(range(len(emitters)), key=lambda i: (not emitters[i].anchor, -emitters[i].support)):
        position = emitters[index].x, emitters[index].y
        distances = [math.dist(position, (emitters[group[0]].x, emitters[group[0]].y)) for group in groups]
        if emitters[index].anchor is None and min(distances, default=apart) < apart:
            groups[int(np.argmin(distances))].append(index)
        else:
            groups.append([index])
    return groups


def _where(x: float, y: float) -> str:
    return f"x {x:.1f} m, y {y:.1f} m"
