"""Builds the planner and the β that a scenario asks for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import eigsh

from dkf_seek_ros.common.plugins import load_plugin
from dkf_seek_ros.common.seeds import Stream, generator
from dkf_seek_ros.estimation import SmoothPrior
from dkf_seek_ros.planning.assignment import Assignment
from dkf_seek_ros.planning.baselines import Lawnmower, RandomWalk
from dkf_seek_ros.planning.confidence import Bounds
from dkf_seek_ros.planning.interface import Planner, Setting
from dkf_seek_ros.scenario.site import Site


def make_setting(site: Site, name: str, seed: int, options: dict[str, Any] | None) -> Setting:
    return Setting(
        name,
        site.grid,
        site.scenario.step_period,
        site.prior_std,
        site.separation,
        site.routes.distances,
        generator(seed, Stream.POLICY, name),
        dict(options or {}),
    )


def make_planner(site: Site, name: str, seed: int) -> Planner:
    settings = site.scenario.planner
    setting = make_setting(site, name, seed, settings.options)
    if settings.policy == "ducb":
        return Assignment(setting, settings.travel_cost)
    if settings.policy == "random":
        return RandomWalk(setting)
    if settings.policy == "lawnmower":
        band, bands = (site.names.index(name), len(site.names)) if name in site.names else (0, 1)
        return Lawnmower(setting, site.robot(name).sensor_radius, band, bands)
    return load_plugin(settings.policy)(setting)


def make_beta(site: Site) -> Callable[[int], float]:
    """β after a given number of the filter's steps."""
    planner, settings = site.scenario.planner, site.scenario.filter
    if planner.beta != "theory":
        return lambda _: planner.beta
    noises = [robot.noise_variance for robot in site.robots]
    bounds = Bounds(
        len(site.grid.free_cells),
        planner.delta,
        _prior_variances(site),
        (min(noises), max(noises)),
        (planner.alpha_min or 1.0, planner.alpha_max),
        planner.initial_error or 0.0,
        planner.field_bound or 0.0,
    )
    if settings.disturbance == "internal":
        return lambda step: bounds.internal_beta(step, site.gamma)
    weighted_budget = site.lambda_bar * (settings.budget or 0) if settings.disturbance == "external" else 0.0
    return lambda step: bounds.external_beta(step, weighted_budget)


def _prior_variances(site: Site) -> tuple[float, float]:
    """Bounds on the eigenvalues of Σ_0."""
    variance = site.prior_std**2
    if site.correlation_cells == 0 or site.grid.size == 1:
        return variance, variance
    precision = SmoothPrior(site.grid.free, 1.0, site.correlation_cells).precision
    smallest = eigsh(precision.tocsc(), 1, sigma=0, v0=np.ones(site.grid.size), return_eigenvectors=False)
    return variance / float(abs(precision).sum(axis=1).max()), variance / float(smallest[0])
