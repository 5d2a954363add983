"""Fleets with the default filter and planner, and the worst case for the local solve."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.speed.search import SEED, site_of_size, timed
from dkf_seek_ros.estimation import Internal, SparseFilter
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.assembly import make_belief, make_prior
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world

LONGEST_RUN = 2000
DENSE_ROUNDS = 6


def survey_site(side: int) -> Site:
    return load_site(load_scenario("outdoor", {"field.size": [2 * side, 2 * side], "steps": LONGEST_RUN}))


class TimedFleet:
    """A simulated fleet, with the CPU time of its first robot's filter and planner in each round."""

    def __init__(self, site: Site) -> None:
        world = make_world(site, SEED)
        self._fleet = make_fleet(site, world, make_monitor(site, world, SEED, frames=False), SEED, Path())
        self._parts: list[float] = []
        self.seconds: list[float] = []
        seeker = self._fleet.seekers[site.names[0]]
        for part, name in (
            (seeker.belief, "update"),
            (seeker.belief, "solve"),
            (seeker, "update"),
            (seeker, "decide"),
        ):
            setattr(part, name, self._timed(getattr(part, name)))

    def run(self, rounds: int) -> None:
        for _ in range(rounds):
            self._fleet.step()
            self.seconds.append(sum(self._parts))
            self._parts.clear()

    def _timed(self, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            with timed(self._parts):
                return method(*arguments)

        return call


def dense_ratio(side: int) -> float:
    """Return the default filter's time over the sparse filter's, with every cell read in every round."""
    site, random = site_of_size(side, side), np.random.default_rng(SEED)
    local, exact = make_belief(site)._filter, SparseFilter(make_prior(site), Internal(site.gamma))
    truth, noise = make_world(site, SEED).truth, site.robots[0].noise_variance
    ours: list[float] = []
    theirs: list[float] = []
    for round in range(DENSE_ROUNDS):
        y, Y = random.normal(truth, noise**0.5) / noise, np.full(site.grid.size, 1 / noise)
        sums, A = np.column_stack([y, Y]), site.dynamics.matrix(round)
        with timed(ours):
            local.step(round, sums, sums, (np.zeros(0, dtype=int), np.zeros((0, 5))), A)
            _ = local.mean, local.variance
        with timed(theirs):
            exact.step(y, Y, A)
            _ = exact.mean, exact.variance
    return statistics.median(ours) / statistics.median(theirs)
