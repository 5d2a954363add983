"""One robot's estimate of the field: its readings as evidence, and the filter that the scenario asks for."""

from __future__ import annotations

import copy
import time
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.common.plugins import load_plugin
from dkf_seek_ros.consensus.gate import MOST_INFORMATION, MOST_VALUE
from dkf_seek_ros.consensus.ledger import Sums
from dkf_seek_ros.estimation import (
    ExactFilter,
    External,
    Internal,
    SmoothPrior,
    SparseFilter,
    Undisturbed,
    Weighting,
)
from dkf_seek_ros.scenario.assembly import make_setting
from dkf_seek_ros.scenario.site import Robot, Site
from dkf_seek_ros.seeker.concentration import Carry
from dkf_seek_ros.seeker.rewinding import WINDOW, Rewinding

MOST_ROUNDS_SKIPPED = 1000


@dataclass(frozen=True)
class Readings:
    points: Floats  # [reading, xy]
    values: Floats
    variances: Floats | float = 0.0  # 0 is the robot's own


def as_evidence(site: Site, robot: Robot, readings: Readings) -> tuple[Ints, Floats, Floats, int]:
    """The cells read, their y and Y counted from the background, and how many readings were unusable."""
    cells = site.grid.cells_at(readings.points)
    heights = readings.values - site.scenario.filter.prior_mean
    variances = np.where(np.asarray(readings.variances) > 0, readings.variances, robot.noise_variance)
    # Half of what other robots accept, which leaves room for rounding and for sums.
    usable = (cells >= 0) & (np.abs(heights) <= MOST_VALUE / 2 * site.prior_std)
    least_variance = 1e6 * site.prior_std**2 / MOST_INFORMATION
    weights = np.broadcast_to(1 / np.maximum(variances, least_variance), heights.shape)[usable]
    read, slots = np.unique(cells[usable], return_inverse=True)
    y = np.bincount(slots, heights[usable] * weights, len(read)).astype(float)
    return read, y, np.bincount(slots, weights, len(read)).astype(float), int((~usable).sum())


def make_carry(site: Site) -> Carry:
    carry = Carry(site.grid.size, site.gamma, site.dynamics.matrix)
    return replace(carry, kept_rounds=WINDOW) if site.order_matters else carry


class Belief:
    def __init__(self, site: Site, name: str = "", seed: int = 0, *, expects_late: bool = False) -> None:
        self._site = site
        self._filter = _make_filter(site, name, seed)
        self._rewinding = (
            Rewinding(make_carry(site), self._filter) if expects_late and site.order_matters else None
        )
        self.round: int | None = None
        self.steps = 0
        self.evidence = 0.0  # the information that it holds, discounted
        self.seconds = 0.0  # that the last update took
        self.height = np.zeros(site.grid.size)  # the mean, above the background
        self.std = np.full(site.grid.size, site.prior_std)

    @property
    def mean(self) -> Floats:
        return self.height + self._site.scenario.filter.prior_mean

    def update(self, round: int, sums: Sums) -> None:
        """Take a round's sums, and predict the next. Robots that share a belief may each call this."""
        if round == self.round:
            return
        started = time.perf_counter()
        self.absorb(round, sums)
        self.height = np.array(self._filter.mean, dtype=float).ravel()
        self.std = np.sqrt(np.asarray(self._filter.variance, dtype=float)).ravel()
        if not all(len(map) == len(sums.y) and np.isfinite(map).all() for map in (self.height, self.std)):
            method = self._site.scenario.filter.method
            raise RunError(f"the filter '{method}' did not give a finite mean and variance for each cell")
        self.seconds = time.perf_counter() - started

    def absorb(self, round: int, sums: Sums) -> None:
        """Take a round's sums without solving for the maps."""
        first = round if self.round is None else max(self.round + 1, round - MOST_ROUNDS_SKIPPED)
        for one in range(first, round + 1):
            taken = sums if one == round else Sums(np.zeros_like(sums.y), np.zeros_like(sums.y))
            if self._rewinding is None:
                self._step(self._filter, one, taken)
            else:
                self._filter = self._rewinding.update(self._filter, one, taken, self._step)
            self.steps += 1
            self.evidence = self._site.gamma * self.evidence + float(taken.information.sum())
        self.round = round

    def fork(self) -> Belief:
        forked = copy.copy(self)
        forked._filter, forked._rewinding = copy.deepcopy((self._filter, self._rewinding))
        return forked

    def _step(self, filter: Any, round: int, sums: Sums) -> None:
        late = {"rounds": sums.rounds} if isinstance(filter, ExactFilter | SparseFilter) else {}
        filter.step(sums.y, sums.information, self._site.dynamics.matrix(round), **late)


def _make_filter(site: Site, name: str, seed: int) -> Any:
    settings = site.scenario.filter
    if settings.method == "sparse":
        return SparseFilter(_prior(site), _weighting(site))
    if settings.method == "exact":
        return ExactFilter(np.zeros(site.grid.size), _prior(site).covariance(), _weighting(site))
    return load_plugin(settings.method)(make_setting(site, name, seed, settings.options))


@lru_cache(maxsize=1)
def _prior(site: Site) -> SmoothPrior:
    return SmoothPrior(site.grid.free, site.prior_std, site.correlation_cells)


def _weighting(site: Site) -> Weighting:
    settings = site.scenario.filter
    if settings.disturbance == "internal":
        return Internal(site.gamma, settings.ridge)
    return External(site.lambda_bar) if settings.disturbance == "external" else Undisturbed()
