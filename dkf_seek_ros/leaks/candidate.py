"""What the plume fit and the tracks tell the survey planner: the cells that are worth a visit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dkf_seek_ros.common.arrays import Bools
from dkf_seek_ros.leaks import checks
from dkf_seek_ros.leaks.activity import patience, pauses
from dkf_seek_ros.leaks.airflow import Airflow
from dkf_seek_ros.leaks.evidence import GAS_SIGMAS, Samples
from dkf_seek_ros.leaks.fit import FIT_SUPPORT, LIST_SUPPORT, Emitter, PlumeFit
from dkf_seek_ros.leaks.tracks import CONFIRMING, ENDING, LeakTracker, Track

VISIT_SUPPORT = 5.0  # that a suspect needs for a visit; twice that, if confirmed leaks often give such gas


@dataclass(frozen=True)
class Candidate:
    """A cell that is worth a visit: a suspect, or a confirmed leak to look at again."""

    cell: int
    is_proven: bool
    last_tried: float  # a round
    support: float = FIT_SUPPORT
    tried: float = 0.0  # how much testing it has had, in independent readings
    cusum: float = 0.0  # how far that went toward confirming it
    is_in_doubt: bool = False  # a confirmed leak may have stopped, or begun again
    is_awaited: bool = False  # it has stopped, but too lately to tell whether for good
    is_calm: bool = False  # it is tested in still air
    wanted: Mapping[int, float] = field(default_factory=dict)  # there: the cells to read, with their scores

    @property
    def is_weak(self) -> bool:
        """Whether it is a suspect that neither the fit nor the contrasts speak for clearly."""
        if self.is_calm:
            return not self.is_proven and self.support < FIT_SUPPORT
        return not (self.is_proven or self.cusum > 1 or self.support > LIST_SUPPORT)

    @property
    def is_likely(self) -> bool:
        """Whether it may be listed as a suspect."""
        return not self.is_weak or self.support >= LIST_SUPPORT / 2


class Leads(NamedTuple):
    """All that the survey plans from."""

    samples: Samples
    candidates: list[Candidate]
    unexplained: Bools  # the cells with gas in still air that no confirmed leak explains
    airflow: Airflow | None


def candidates_in_wind(fit: PlumeFit, tracker: LeakTracker) -> list[Candidate]:
    """Return the tracks, the cells that the contrasts promise, and the fit's other emitters in the area."""
    grid, samples, expected = fit.model.grid, fit.samples, fit.expected
    # Where the contrasts promise a leak, they place it better than the fit does.
    promising = tracker.promising()
    supports, candidates = dict.fromkeys(promising, FIT_SUPPORT), []
    bursts = sum(checks.burst_ceiling(fit, emitter) for emitter in fit.emitters if emitter.anchor)
    is_rare = samples.enhancement > GAS_SIGMAS * samples.noise + bursts / 6
    is_beyond = samples.enhancement > checks.noise_ceiling(fit) + bursts
    for index, emitter in enumerate(fit.emitters):
        position, is_its_gas = (emitter.x, emitter.y), fit.own(index) > expected / 3
        cell, (opened, closed) = grid.cell_at(position), emitter.periods[-1]
        if track := tracker.track_at(emitter.anchor):
            candidates += [] if track.is_calm else [_revisit(tracker, track, emitter)]
        elif (
            (is_rare @ is_its_gas or emitter.support >= 2 * VISIT_SUPPORT)
            and grid.contains(position)
            and not tracker.track_near(cell, is_calm=False)
        ):
            if near := [other for other in promising if grid.cells_apart(cell, other) < 2.5]:
                supports[near[0]] = max(supports[near[0]], emitter.support)
                continue
            # Clean air does not refute a leak that comes and goes, so a robot waits for it.
            has_paused = 0 <= tracker.round - closed < patience(pauses(emitter.periods), tracker.period)
            suspect = _suspect(tracker, cell, emitter.support, opened)
            candidates.append(replace(suspect, is_awaited=has_paused and bool(is_beyond @ is_its_gas)))
    return [_suspect(tracker, *promised) for promised in supports.items()] + candidates


def _suspect(tracker: LeakTracker, cell: int, support: float, since: float = -math.inf) -> Candidate:
    tests = tracker.tests(cell, since)
    return Candidate(cell, False, tests.last_tried, support, tests.tried, tests.cusum)


def _revisit(tracker: LeakTracker, track: Track, emitter: Emitter) -> Candidate:
    verdict, (opened, closed) = track.events[-1].time, emitter.periods[-1]
    seen = max(verdict, tracker.last_rise(track)) if track.is_open else verdict
    tests = tracker.tests(track.cell, seen)
    if track.is_open:
        is_in_doubt = not track.gaps and (ENDING / 3 <= tests.silence < ENDING or seen <= closed < math.inf)
        # More readings show whether it was confirmed by chance.
        is_in_doubt |= emitter.support < 1.5 * LIST_SUPPORT and tracker.tests(track.cell).tried < 4 * ENDING
    else:
        is_in_doubt = tests.cusum >= CONFIRMING / 3 or opened > max(verdict, tests.last_tried)
    is_awaited = not track.is_open and tracker.round - verdict < patience([], tracker.period)
    last_tried = max(seen, tests.last_tried if track.gaps or not track.is_open else seen)
    return Candidate(
        track.cell, True, last_tried, emitter.support, tests.tried, tests.cusum, is_in_doubt, is_awaited
    )
