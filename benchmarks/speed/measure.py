"""Runs the speed measurements. Whatever is compared takes turns, since a machine's speed drifts."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from benchmarks.speed.defaults import TimedFleet, dense_ratio, survey_site
from benchmarks.speed.footprint import Footprint, footprint
from benchmarks.speed.peers import WINDOW, Estimator, FilterPy, GaussianProcess, LiteralRecursion, Ours
from benchmarks.speed.search import Round, Search, site_of_size, timed
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.estimation import ExactFilter, External, Internal, SparseFilter

STAGES = {"early": slice(0, 96), "late": slice(1000, 1096)}  # rounds of the default fleets
TURNS = 3  # the dense peers take seconds a round, so they run only this many
LONG_RUN = 100
EXTERNAL = External(bound=4.0)  # small enough to bind in each of the first rounds
ALWAYS_BINDING = External(bound=1e-4)  # the worst case: a slack bound needs no eigenvalue


@dataclass
class Entrant:
    """An estimator that replays the rounds of one search."""

    estimator: Estimator
    rounds: list[Round]
    done: int = 0
    seconds: list[float] = field(default_factory=list)
    means: dict[int, Floats] = field(default_factory=dict)  # by rounds done

    @property
    def round_seconds(self) -> float:
        return statistics.median(self.seconds)

    def skip_to(self, done: int) -> None:
        """Take the rounds, but neither time them nor ask for estimates."""
        for round in self.rounds[self.done : done]:
            self.estimator.take(round)
        self.done = done

    def take_turn(self) -> None:
        """Time one round, with its estimate."""
        with timed(self.seconds):
            self.skip_to(self.done + 1)
            self.means[self.done] = self.estimator.estimate()[0]

    def error(self, done: int, recent_only: bool) -> float | None:
        """Return the RMS error after `done` rounds, over all cells or those read in the last `WINDOW`."""
        if done not in self.means:
            return None
        errors = self.means[done] - self.rounds[done - 1].truth
        if recent_only:
            errors = errors[sum(round.Y for round in self.rounds[:done][-WINDOW:]) > 0]
        return float(np.sqrt(np.mean(errors**2)))


@dataclass(frozen=True)
class Measurements:
    entrants: dict[str, Entrant]
    searches: dict[str, Search]
    footprints: dict[int, Footprint]  # by the grid's side
    fleets: dict[tuple[str, int], TimedFleet]  # by policy and side
    filterpy: dict[str, float]  # its seconds for a round, beside each stage
    dense: dict[int, float]


def measure(announce: Callable[[str], None]) -> Measurements:
    announce("memory")
    footprints = {side: footprint(side, rounds) for side, rounds in ((50, 100), (160, 100), (500, 100))}

    announce("preparing")
    searches = {
        "50 × 50": Search(50, 50),
        "50 × 50, external": Search(50, 50, ALWAYS_BINDING),
        "160 × 160": Search(160, 160),
    }
    entrants = _entrants(Search(50, 50))
    for turn in range(TURNS):
        announce(f"turn {turn + 1} of {TURNS}")
        for entrant in entrants.values():
            entrant.take_turn()
            for search in searches.values():
                search.run(2 if search.site.grid.size > 10_000 else 15)
    fleets = {("ducb", side): TimedFleet(site_of_size(side, side)) for side in (50, 160, 500)}
    fleets |= {("survey", side): TimedFleet(survey_site(side)) for side in (50, 160)}
    peer, filterpy = replace(entrants["FilterPy"], seconds=[], means={}), {}
    for stage, rounds in STAGES.items():
        announce(f"default fleets, {stage}")
        for fleet in fleets.values():
            fleet.run(rounds.start - len(fleet.seconds))
        for _ in range(TURNS):
            peer.take_turn()
            for fleet in fleets.values():
                fleet.run((rounds.stop - rounds.start) // TURNS)
        filterpy[stage] = statistics.mean(peer.seconds[-TURNS:])
    announce("evidence in every cell")
    return Measurements(
        entrants, searches, footprints, fleets, filterpy, {side: dense_ratio(side) for side in (160, 500)}
    )


def _entrants(search: Search) -> dict[str, Entrant]:
    rounds, covariance = search.run(LONG_RUN), search.prior.covariance()
    internal = Internal(search.site.gamma)
    estimators: dict[str, Estimator] = {
        "Sparse filter": Ours(SparseFilter(search.prior, internal)),
        "FilterPy": FilterPy(covariance),
        "scikit-learn": GaussianProcess(search.site),
        "Exact filter, internal": Ours(ExactFilter(0.0, covariance, internal)),
        "Literal recursion, internal": LiteralRecursion(covariance, internal),
        "Exact filter, external": Ours(ExactFilter(0.0, covariance, EXTERNAL)),
        "Literal recursion, external": LiteralRecursion(covariance, EXTERNAL),
    }
    entrants = {name: Entrant(estimator, rounds) for name, estimator in estimators.items()}
    # These are timed late in the run: the window has to fill, and the exact filter slows as P fills in.
    for name in ("Sparse filter", "scikit-learn", "Exact filter, internal"):
        entrants[name].skip_to(TURNS)
        entrants[name].means[TURNS] = estimators[name].estimate()[0]
        entrants[name].skip_to(LONG_RUN - TURNS)
    return entrants
