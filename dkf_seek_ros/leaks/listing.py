"""From a fit to the list of leaks, with their total, the detection limit and the warnings."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.leaks import checks, posterior
from dkf_seek_ros.leaks.activity import Periods, patience, pauses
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
from dkf_seek_ros.leaks.fit import FIT_SUPPORT, LIST_SUPPORT, Emitter, PlumeFit
from dkf_seek_ros.leaks.model import PASS_SECONDS, SAME_LEAK_CELLS
from dkf_seek_ros.leaks.posterior import Estimate
from dkf_seek_ros.leaks.tracks import ENDING, LeakTracker, Track

FENCED_SUPPORT = 2 * LIST_SUPPORT  # with which a leak that no robot may reach accounts for its gas


class Listing(NamedTuple):
    """Lists the leaks of a fit."""

    rate_scale: float  # turns the fit's rates into the user's unit
    period: float  # seconds a round
    is_a_site: bool  # the area is no mere extent of a log, so the total leaves out what lies beyond

    def findings(self, fit: PlumeFit, tracker: LeakTracker, closed: Bools, avoided: float) -> Findings:
        """List the emitters that have the evidence, and check that they explain the samples.

        No robot can confirm a leak in the `closed` cells, or read long in gas above the `avoided`
        enhancement. So there, less must do.
        """
        possible, doubtful, notes = checks.noise_ceiling(fit), 0.0, []
        confirmed: list[int] = []  # the emitters of the leaks that are confirmed and open, or fenced
        fenced: list[Estimate] = []
        listed: dict[Leak, Estimate] = {}
        for group in fit.groups():
            group, track = _with_track(fit, group, tracker, closed)
            emitter, own = fit.emitters[group[0]], fit.own(*group)
            status = self._status(fit, group, track, fit.samples.enhancement > possible)
            is_danger = ((fit.samples.enhancement > avoided) & (own > fit.expected / 2)).any()
            if status is None and is_danger and sum(fit.emitters[i].support for i in group) > LIST_SUPPORT:
                status = SUSPECTED
            if status is None:
                doubtful += sum(fit.emitters[index].rate for index in group)
                where = _where(emitter.x, emitter.y)
                notes += [f"the leak confirmed at {where} is withdrawn: others explain its gas"] * bool(track)
                continue
            track = track if status == CONFIRMED else None
            confirmed += group if track and track.is_open else []
            # Its gas lingers for a while after it has stopped.
            lingers = fit.samples.time <= emitter.periods[-1][1] + 4 * PASS_SECONDS / self.period
            possible = possible + lingers * sum(checks.burst_ceiling(fit, fit.emitters[i]) for i in group)
            if track is None or not track.is_calm:  # in still air, a leak has no rate
                estimate = self._estimate(fit, group)
                listed[self._leak(fit, group[0], estimate, track)] = estimate
                if track is None and emitter.support > FENCED_SUPPORT and _is_within(closed, fit, emitter):
                    confirmed += group
                    fenced.append(estimate)
        ended = [leak for leak in listed if isinstance(leak, EndedLeak)]
        present = {leak: estimate for leak, estimate in listed.items() if leak not in ended}
        found = self._checked(fit, present, checks.unexplained(fit, possible), doubtful, confirmed, fenced)
        return replace(found, notes=notes, ended=ended)

    def _checked(
        self,
        fit: PlumeFit,
        leaks: dict[Leak, Estimate],
        gas_left: Bools,
        doubtful: float,
        confirmed: list[int],
        fenced: list[Estimate],
    ) -> Findings:
        """Add the warnings, the detection limit and the total. `doubtful` is the rate that was not listed."""
        grid, warnings, counted = fit.model.grid, [], {}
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
                counted[leak] = estimate
            elif beyond < leak.radius:
                doubtful += estimate.interval[1]
        limits = checks.detection_limits(fit, fit.own(*confirmed), gas_left, self._passes(fit))
        for estimate in leaks.values():  # a second leak so near would have been taken for a part of it
            offsets = grid.centres(np.arange(grid.size)) - (estimate.x, estimate.y)
            is_near = np.hypot(*offsets.T) < max(
                SAME_LEAK_CELLS * grid.resolution, estimate.radius * (estimate in fenced)
            )
            limits[is_near] = np.maximum(limits[is_near], estimate.rate)
        is_known = counted or not gas_left.any()
        total = self._total(counted, limits[grid.free.ravel()], area_rate, doubtful) if is_known else None
        return Findings(list(leaks), self.rate_scale * limits, total=total, warnings=warnings)

    def _estimate(self, fit: PlumeFit, group: list[int]) -> Estimate:
        """Return a group's estimate, with the errors of its first emitter."""
        parts = [posterior.estimate(fit, group[0], self._passes(fit))]
        for other in (fit.emitters[index] for index in group[1:]):
            parts.append(replace(parts[0], x=other.x, y=other.y, height=other.height, rate=other.rate))
        whole = posterior.combined(parts)
        if fit.emitters[group[0]].anchor is None:
            return whole
        return replace(whole, radius=max(whole.radius, posterior.pair_radius(fit, group, (whole.x, whole.y))))

    def _status(self, fit: PlumeFit, group: list[int], track: Track | None, is_beyond: Bools) -> str | None:
        """Return a group's status, if any. `is_beyond` marks gas that stronger leaks cannot have given."""
        own, others, periods = fit.own(*group), fit.without(*group), fit.emitters[group[0]].periods
        # Its gas may be that of a stronger leak, which the fit has taken to be closed meanwhile.
        for index, rival in enumerate(fit.emitters):
            if (
                index not in group
                and rival.support > fit.emitters[group[0]].support
                and pauses(rival.periods)
            ):
                others = others + rival.rate * fit.couplings(rival.place)[0] - fit.own(index)
        gains = fit.gains(own, others) / fit.dispersion(own, others)
        if track is None:
            # A baseline that is a little off looks like a faint plume, so only clear gas speaks for a leak.
            gains = np.where(fit.samples.has_gas, gains, np.minimum(gains, 0))
        needed, in_favour = gains[is_beyond].sum(), gains[gains > 0].sum()
        is_needed, is_consistent = needed > in_favour / 4, gains.sum() > 3 / 4 * in_favour
        if track is not None:
            # Inside another's plume, the contrasts now and then rise by chance. So the fit must agree.
            is_clear = needed > 3 / 4 * in_favour or (is_consistent and gains.sum() > LIST_SUPPORT)
            if not (track.is_calm or _was_open_when_confirmed(periods, track, fit.samples.time[-1])):
                return None
            if track.is_calm or is_clear:
                return CONFIRMED
            return SUSPECTED if track.is_open and (is_needed or gains.sum() >= FIT_SUPPORT) else None
        # A plume that strays, or one burst, can mimic a leak for half a minute, but not again and again.
        repeated = np.minimum(np.bincount(self._passes(fit), gains), LIST_SUPPORT / 3).sum()
        support, has_stopped = fit.support(own, others, periods), periods[-1][1] < math.inf
        is_faint = not (own > 2 * GAS_SIGMAS * fit.samples.noise).any()
        if is_needed and not has_stopped and not is_faint:
            return SUSPECTED if min(support, 4 * repeated) >= LIST_SUPPORT / 2 else None
        is_supported = min(support, repeated) >= LIST_SUPPORT * (2 if is_faint else 1)
        return SUSPECTED if is_supported and (is_needed or is_consistent) else None

    def _passes(self, fit: PlumeFit) -> Ints:
        """Number the samples by their half minute."""
        return np.unique(fit.samples.time * self.period // PASS_SECONDS, return_inverse=True)[1]

    def _leak(self, fit: PlumeFit, index: int, estimate: Estimate, track: Track | None) -> Leak:
        periods, time = fit.emitters[index].periods, fit.samples.time
        own, others = fit.own(index), fit.without(index)
        is_its_gas, cells = (own > others / 2) & fit.samples.has_gas, fit.samples.cell
        seen, gaps = time[is_its_gas], pauses(periods)
        has_ended = time[-1] - periods[-1][1] > patience(gaps, self.period)
        if track is None:
            support = fit.gains(own, others).cumsum() / fit.dispersion(own, others)
            status, step = SUSPECTED, time[np.argmax(support >= min(FIT_SUPPORT, support.max()))]
            first, last = seen.min(initial=step), seen.max(initial=step)
            # Clean air elsewhere may only mean that it is misplaced, so its gas must be gone where it was.
            has_ended &= fit.samples.weight @ (np.isin(cells, cells[is_its_gas]) & (time > last)) >= ENDING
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
        self, leaks: dict[Leak, Estimate], limits: Floats, area_rate: float | None, doubtful: float
    ) -> Total | None:
        """Sum the leaks. The upper end allows for the `doubtful` rate, and one more at the median limit."""
        is_claimed = np.isfinite(limits)
        unseen = doubtful + (float(np.median(limits[is_claimed])) if is_claimed.any() else 0.0)
        if not leaks:
            return Total(0.0, 0.0, self.rate_scale * unseen) if is_claimed.mean() > 0.5 else None
        total = posterior.combined(list(leaks.values()))
        # Where robots have confirmed leaks, a suspect is often only their gas, gone astray.
        sure = [estimate for leak, estimate in leaks.items() if leak.status == CONFIRMED] or [total]
        ends = [*total.interval, *replace(total, rate=area_rate or total.rate).interval]
        ends += posterior.combined(sure).interval[:1]
        return Total(*(self.rate_scale * rate for rate in (total.rate, min(ends), max(ends) + unseen)))


def _was_open_when_confirmed(periods: Periods, track: Track, now: float) -> bool:
    """Return whether the periods meet a confirmation. A sample's time is known only to half its age."""
    return any(
        first - (now - first) / 2 <= event.time and event.seen - (now - event.seen) / 2 <= last
        for first, last in periods
        for event in track.events
        if event.is_open
    )


def _with_track(
    fit: PlumeFit, group: list[int], tracker: LeakTracker, closed: Bools
) -> tuple[list[int], Track | None]:
    """Return a group with its track. One at a fence is left out if the gas clearly comes from behind that."""
    first, best = fit.emitters[group[0]], max(group, key=lambda index: fit.emitters[index].support)
    if fit.emitters[best].support > max(FENCED_SUPPORT, 10 * first.support) and _is_within(
        closed, fit, fit.emitters[best]
    ):
        return [best, *(index for index in group if index != best)], tracker.track_at(
            fit.emitters[best].anchor
        )
    return group, tracker.track_at(*(fit.emitters[index].anchor for index in group))


def _is_within(closed: Bools, fit: PlumeFit, emitter: Emitter) -> bool:
    """Return whether an emitter lies in the closed cells, or beside them."""
    grid, place = fit.model.grid, (emitter.x, emitter.y)
    return grid.contains(place) and bool(closed[grid.disk(grid.cell_at(place), grid.resolution)].any())


def _where(x: float, y: float) -> str:
    return f"x {x:.1f} m, y {y:.1f} m"
