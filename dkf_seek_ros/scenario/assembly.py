"""Puts a seeker together from the parts that a scenario asks for. The parts never see the scenario."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import eigsh

from dkf_seek_ros.common.plugins import load_plugin
from dkf_seek_ros.common.seeds import Stream, generator
from dkf_seek_ros.consensus.averaging import AverageConsensus
from dkf_seek_ros.consensus.channels import FleetConfig
from dkf_seek_ros.consensus.flooding import FloodingConsensus
from dkf_seek_ros.estimation import (
    ExactFilter,
    External,
    Internal,
    SmoothPrior,
    SparseFilter,
    Undisturbed,
    Weighting,
)
from dkf_seek_ros.estimation.adaptive import AdaptiveFilter
from dkf_seek_ros.estimation.local import LocalSolver
from dkf_seek_ros.estimation.mapper import StaticMapper
from dkf_seek_ros.health.monitor import SensorMonitor
from dkf_seek_ros.leaks.encoder import ObservationEncoder
from dkf_seek_ros.leaks.estimator import LeakEstimator
from dkf_seek_ros.leaks.evidence import WindChannel
from dkf_seek_ros.leaks.plume import GaussianPlume
from dkf_seek_ros.leaks.still_air import StillAirEstimator
from dkf_seek_ros.leaks.wind import WindEstimator, carrying
from dkf_seek_ros.planning.baselines import Lawnmower, RandomWalk
from dkf_seek_ros.planning.confidence import ConfidenceBounds
from dkf_seek_ros.planning.ducb import DucbPlanner
from dkf_seek_ros.planning.interface import Estimator, Planner, Setting
from dkf_seek_ros.planning.navigation_map import NavigationMap
from dkf_seek_ros.planning.plugin import PluginPlanner
from dkf_seek_ros.planning.recovery import RecoveryBehaviour
from dkf_seek_ros.planning.revisit import RevisitBonus
from dkf_seek_ros.planning.sensor_check import SensorCheckBehaviour
from dkf_seek_ros.planning.survey import SurveyPlanner
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.adaptive import AdaptiveBelief
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.concentration import ConcentrationChannel
from dkf_seek_ros.seeker.fleet_status import StatusChannel
from dkf_seek_ros.seeker.innovations import InnovationChannel
from dkf_seek_ros.seeker.leak_evidence import LeakEvidence
from dkf_seek_ros.seeker.out_of_sequence import SHORT_STRIDES, WINDOW, OutOfSequenceBuffer
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.sensor_pipeline import SensorPipeline
from dkf_seek_ros.sensing.background import BackgroundEstimator

PATIENCE = 2  # exchanges that average consensus waits for a missing share, on the clock


def make_seeker(
    site: Site,
    name: str,
    session: int,
    seed: int = 0,
    *,
    belief: Belief | None = None,
    on_clock: bool = False,
) -> Seeker:
    """`session` tells this life of the robot from its others. `on_clock` is the opposite of lockstep."""
    robot, network = site.robot(name), site.scenario.network
    new_belief = partial(make_belief, site, name, seed, expects_late=on_clock or not site.has_perfect_network)
    belief = belief or new_belief()
    senses, casebook = make_senses(site, name, belief.channel), make_casebook(site)
    cells, terrain, patience = site.grid.size, NavigationMap(site.routes), site.scenario.fleet.patience
    channels = [
        belief.channel,
        *casebook.channels,
        WindChannel(),
        InnovationChannel(cells, site.gamma),
        StatusChannel(cells),
    ]
    terms = FleetConfig(site.checksum, cells, channels)
    setting = make_setting(site, name, seed, site.scenario.planner.options)
    setting = replace(setting, distances=terrain.distances)
    planner: Planner = (
        SurveyPlanner(setting, casebook.leads, lambda: carrying(senses.wind.wind), site.flow)
        if site.scenario.planner.policy == "survey"
        else make_planner(site, setting, terrain)
    )
    # The baselines keep moving anyway, and a user's planner has the last word.
    if senses.examiner is not None and site.scenario.planner.policy in ("ducb", "survey"):
        planner = SensorCheckBehaviour(setting, planner, senses.examiner)
    if site.order_matters:
        terms = replace(terms, kept_rounds=WINDOW)
    consensus = (
        AverageConsensus(name, session, terms, network.exchanges, PATIENCE if on_clock else 0)
        if network.consensus == "average"
        else FloodingConsensus(name, session, terms)
    )
    return Seeker(
        RecoveryBehaviour(
            terrain, None if patience == "unlimited" else patience, setting.step_period, robot.max_speed
        ),
        robot.max_speed,
        senses,
        consensus,
        belief,
        new_belief,
        casebook,
        make_beta(site),
        planner,
        site.correlation_length,
    )


def make_channel(site: Site) -> ConcentrationChannel:
    moves = not site.dynamics.is_still
    return ConcentrationChannel(
        site.grid, site.gamma, site.dynamics.matrix, site.background, site.prior_std, moves
    )


def make_belief(site: Site, name: str = "", seed: int = 0, *, expects_late: bool = False) -> Belief:
    channel = make_channel(site)
    if not site.adapts:
        filter = _filter(site, name, seed)
        return Belief(
            filter, channel, OutOfSequenceBuffer(filter) if expects_late and site.order_matters else None
        )
    local = LocalSolver(make_prior(site), site.gamma) if site.solves_locally else None
    adaptive = AdaptiveFilter(make_prior(site), site.gamma, local)
    # Local variances depend on the round in which each window was solved.
    rewinds = expects_late and local and site.scenario.network.consensus == "flooding"
    return AdaptiveBelief(
        adaptive, channel, OutOfSequenceBuffer(adaptive, SHORT_STRIDES) if rewinds else None
    )


def make_senses(
    site: Site, name: str, concentration: ConcentrationChannel, is_log: bool = False
) -> SensorPipeline:
    """In still air, only a survey pays for the evidence of leaks. A log's air need not have been still."""
    told = site.told_wind if site.states_wind or not is_log else lambda _: None
    robot, scenario = site.robot(name), site.scenario
    is_survey = scenario.planner.policy == "survey"
    witness = ObservationEncoder(
        site.grid, site.flow, scenario.step_period, robot.max_speed, is_log or is_survey
    )
    background = None if site.learns_background else site.background
    examiner = SensorMonitor(name, site.grid, scenario.step_period, site.prior_std, background)
    return SensorPipeline(
        concentration,
        robot.noise_variance,
        scenario.plume.sensor_height,
        BackgroundEstimator() if site.learns_background else None,
        WindEstimator(scenario.step_period, told, is_survey or scenario.filter.wind == "measured"),
        witness if scenario.network.consensus == "flooding" else None,
        examiner if scenario.fleet.check_sensors else None,
    )


def make_casebook(site: Site) -> LeakEvidence:
    peaks = StillAirEstimator(site.grid, make_mapper(site), site.correlation_length)
    return LeakEvidence(site.grid.size, LeakEstimator(_plume(site), peaks, site.rate_scale or 1.0))


@lru_cache(maxsize=1)
def _plume(site: Site) -> GaussianPlume:
    return GaussianPlume(site.grid, site.flow, site.scenario.plume.leak_height)


def _filter(site: Site, name: str, seed: int) -> Estimator:
    settings = site.scenario.filter
    if settings.method in ("adaptive", "sparse"):
        return SparseFilter(make_prior(site), _weighting(site))
    if settings.method == "exact":
        return ExactFilter(np.zeros(site.grid.size), make_prior(site).covariance(), _weighting(site))
    return load_plugin(settings.method)(make_setting(site, name, seed, settings.options))


@lru_cache(maxsize=1)
def make_prior(site: Site) -> SmoothPrior:
    return SmoothPrior(site.grid.free, site.prior_std, site.correlation_cells)


def make_mapper(site: Site) -> StaticMapper:
    return StaticMapper(make_prior(site), LocalSolver(make_prior(site)) if site.solves_locally else None)


def _weighting(site: Site) -> Weighting:
    settings = site.scenario.filter
    if settings.disturbance == "internal":
        return Internal(site.gamma, settings.ridge)
    return External(site.lambda_bar) if settings.disturbance == "external" else Undisturbed()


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


def make_planner(site: Site, setting: Setting, terrain: NavigationMap) -> Planner:
    settings, name = site.scenario.planner, setting.name
    if settings.policy == "ducb":
        ducb = DucbPlanner(setting, terrain, settings.travel_cost)
        reach = max(site.robot(name).sensor_radius, site.correlation_length)
        return RevisitBonus(setting, ducb, reach) if site.adapts else ducb
    if settings.policy == "random":
        return RandomWalk(setting)
    if settings.policy == "lawnmower":
        band, bands = (site.names.index(name), len(site.names)) if name in site.names else (0, 1)
        return Lawnmower(setting, site.robot(name).sensor_radius, band, bands)
    return PluginPlanner(load_plugin(settings.policy)(setting), settings.policy, site.grid)


def make_beta(site: Site) -> Callable[[int], float]:
    """β after a given number of the filter's steps."""
    planner, settings = site.scenario.planner, site.scenario.filter
    if planner.beta != "theory":
        return lambda _: planner.beta
    noises = [robot.noise_variance for robot in site.robots]
    bounds = ConfidenceBounds(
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
