"""Puts a seeker together from the parts that a scenario asks for. The parts never see the scenario."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.sparse.linalg import eigsh

from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.common.plugins import load_plugin
from dkf_seek_ros.common.seeds import Stream, generator
from dkf_seek_ros.common.worker import Worker
from dkf_seek_ros.consensus.averaging import AverageConsensus
from dkf_seek_ros.consensus.channels import FleetConfig
from dkf_seek_ros.consensus.flooding import FloodingConsensus
from dkf_seek_ros.consensus.gossip import OrderGossip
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
from dkf_seek_ros.health.baseline import Baseline
from dkf_seek_ros.health.monitor import SensorMonitor
from dkf_seek_ros.health.round_summary import span_of
from dkf_seek_ros.leaks.encoder import ObservationEncoder
from dkf_seek_ros.leaks.estimator import LeakEstimator
from dkf_seek_ros.leaks.listing import Listing
from dkf_seek_ros.leaks.model import MeasurementModel
from dkf_seek_ros.leaks.still_air.estimator import StillAirEstimator
from dkf_seek_ros.leaks.tracks import LeakTracker
from dkf_seek_ros.leaks.wind import WindEstimator, directional_wind
from dkf_seek_ros.mission.behaviour import MissionBehaviour
from dkf_seek_ros.mission.hazard import HazardMap
from dkf_seek_ros.mission.mission import Mission
from dkf_seek_ros.planning.arbiter import Behaviour, GoalArbiter, HoldBehaviour, SearchBehaviour
from dkf_seek_ros.planning.base import Base
from dkf_seek_ros.planning.baselines import Lawnmower, RandomWalk
from dkf_seek_ros.planning.confidence import ConfidenceBounds
from dkf_seek_ros.planning.coverage import CoveragePlanner
from dkf_seek_ros.planning.dispatch import DispatchBehaviour
from dkf_seek_ros.planning.ducb import DucbPlanner
from dkf_seek_ros.planning.interface import Estimator, Planner, Setting
from dkf_seek_ros.planning.navigation_map import NavigationMap
from dkf_seek_ros.planning.overshoot import OvershootBehaviour
from dkf_seek_ros.planning.plugin import PluginPlanner
from dkf_seek_ros.planning.recovery import RecoveryBehaviour
from dkf_seek_ros.planning.revisit import RevisitBonus
from dkf_seek_ros.planning.room_search import RoomSearch
from dkf_seek_ros.planning.sensor_check import SensorCheckBehaviour
from dkf_seek_ros.planning.surge_cast import SurgeCast
from dkf_seek_ros.planning.survey import SurveyPlanner
from dkf_seek_ros.scenario.mission import make_plan
from dkf_seek_ros.scenario.site import Site, ambient_level
from dkf_seek_ros.seeker.adaptive import AdaptiveBelief
from dkf_seek_ros.seeker.airflow_evidence import AirflowEvidence
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.concentration import ConcentrationChannel
from dkf_seek_ros.seeker.filter_evidence import FilterEvidence
from dkf_seek_ros.seeker.fleet_status import FleetStatus
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.leak_evidence import LeakEvidence
from dkf_seek_ros.seeker.out_of_sequence import SHORT_STRIDES, WINDOW, OutOfSequenceBuffer
from dkf_seek_ros.seeker.path_evidence import PathEvidence
from dkf_seek_ros.seeker.response_learner import ResponseLearner
from dkf_seek_ros.seeker.robot_states import RobotStates
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.sensor_history import SensorHistory
from dkf_seek_ros.seeker.sensor_pipeline import SensorPipeline
from dkf_seek_ros.seeker.sensor_reports import SensorReports
from dkf_seek_ros.sensing.response import NOTHING_STATED, StatedResponse

SHARE_PATIENCE = 2  # exchanges that average consensus waits for a missing share, on the clock
SMALL_CHANGE_CELLS = 2.0
MIN_GOAL_SECONDS = 4.0  # D-UCB wavers between like goals, and a navigator stops to turn for each


def make_seeker(
    site: Site,
    name: str,
    session: int,
    seed: int = 0,
    *,
    belief: Belief | None = None,
    on_clock: bool = False,
    base: Base | None = None,
    is_stopped: Callable[[], bool] = lambda: False,
    make_consensus: Callable[[str, int, FleetConfig], FloodingConsensus] | None = None,
    is_log: bool = False,
    learner: ResponseLearner | None = None,
    worker: Worker | None = None,
) -> Seeker:
    """Build one robot's seeker. `session` tells this start of the robot from its others.

    With `on_clock`, rounds follow a clock, so evidence may be late and goals are debounced.
    Goals go to the `base`, but not while `is_stopped`.
    A replay gives `make_consensus`, and gets no planner. `is_log` marks a user's own recording.
    A `learner` holds what is known of the sensor beyond the scenario.
    With no `worker`, slow jobs are done between the rounds.
    """
    worker = worker or Worker()
    scenario, speed = site.scenario, site.robot(name).max_speed
    new_belief = partial(make_belief, site, name, seed, expects_late=on_clock or not site.has_perfect_network)
    belief = belief or new_belief()
    sensor = _sensor(site, name, belief.channel, learner or make_learner(site, name), is_log)
    patience = None if scenario.fleet.patience == "unlimited" else scenario.fleet.patience
    recovery = RecoveryBehaviour(NavigationMap(site.routes), patience, scenario.step_period, speed)
    mission = Mission(name, make_plan(site, name, is_replay=make_consensus is not None))
    leaks, status = _leak_evidence(site, mission, sensor.wind, is_log), FleetStatus(sensor, recovery)
    reports = SensorReports(name, sensor)
    paths = PathEvidence(site.grid.size, scenario.step_period)
    handlers: list[EvidenceHandler] = [FilterEvidence(belief.channel), leaks, leaks.airflow, status, reports]
    handlers += [RobotStates(mission), paths]
    config = _fleet_config(site, handlers)
    if make_consensus is not None:
        consensus, arbiter = make_consensus(name, session, config), GoalArbiter([])
    else:
        consensus = _consensus(site, name, session, config, on_clock)
        consensus.gossip = OrderGossip(mission.book)
        setting = make_setting(site, name, seed, scenario.planner.options, recovery.map)
        planner: Planner
        if scenario.planner.policy == "survey":
            planner = _survey(site, setting, leaks, sensor, recovery.map, mission)
        elif scenario.planner.policy == "surge_cast":
            planner = SurgeCast(setting, sensor.sense)
        else:
            planner = make_planner(site, setting, recovery.map)
        orders = MissionBehaviour(
            mission, recovery.map, _hazard(site, leaks), lambda: directional_wind(sensor.wind.wind),
            lambda robot: robot not in status.unavailable_robots(), is_stopped,
            lambda: planner.waiting if isinstance(planner, SurveyPlanner) else 0,
            lambda: worker.submit(leaks.fit_job()),
        )  # fmt: skip
        arbiter = make_arbiter(site, setting, planner, sensor.monitor, recovery, base, orders, on_clock)
    # Rounded as the message will round it, so that all robots plan with the same number.
    speed = float(np.float32(speed)) if speed < 1e30 else 0.0
    return Seeker(
        name, sensor, handlers, leaks, status, reports, paths, mission, consensus, belief, new_belief,
        make_beta(site), arbiter, recovery.map, site.routes, speed, site.correlation_length, worker,
    )  # fmt: skip


def make_arbiter(
    site: Site,
    setting: Setting,
    planner: Planner,
    monitor: SensorMonitor | None,
    recovery: RecoveryBehaviour,
    base: Base | None,
    orders: Behaviour,
    on_clock: bool,
) -> GoalArbiter:
    """List the behaviours that this robot needs, in the order in which they act on a goal."""
    policy, period, grid = site.scenario.planner.policy, setting.step_period, site.grid
    small_change, min_rounds = SMALL_CHANGE_CELLS * grid.resolution, round(MIN_GOAL_SECONDS / period)
    # The survey's confirmation loop is made of short steps, and none may be skipped.
    debounce = (small_change, min_rounds) if on_clock and policy != "survey" else (0, 0)
    behaviours = [
        orders,
        # The baselines keep moving anyway, and a user's planner has the last word.
        SensorCheckBehaviour(setting, monitor) if monitor and policy in ("ducb", "survey") else None,
        SearchBehaviour(planner, recovery.map),
        HoldBehaviour(base) if base else None,
        recovery,
        OvershootBehaviour(grid, period) if site.scenario.fleet.patience != "unlimited" else None,
        DispatchBehaviour(base, recovery, *debounce) if base else None,
    ]
    return GoalArbiter([behaviour for behaviour in behaviours if behaviour], base)


def _fleet_config(site: Site, handlers: list[EvidenceHandler]) -> FleetConfig:
    channels = sorted((pair for handler in handlers for pair in handler.channels.items()), key=itemgetter(0))
    if [number for number, _ in channels] != list(range(len(channels))):
        raise ValueError("the handlers must number their channels from 0, with no gap and none twice")
    config = FleetConfig(site.checksum, site.grid.size, [channel for _, channel in channels])
    return replace(config, kept_rounds=WINDOW) if site.order_matters else config


def _consensus(site: Site, name: str, session: int, config: FleetConfig, on_clock: bool) -> FloodingConsensus:
    network = site.scenario.network
    if network.consensus == "average" and not is_operator(name):
        return AverageConsensus(name, session, config, network.exchanges, SHARE_PATIENCE if on_clock else 0)
    return FloodingConsensus(name, session, config)


def make_channel(site: Site) -> ConcentrationChannel:
    moves = not site.dynamics.is_still
    return ConcentrationChannel(
        site.grid, site.gamma, site.dynamics.matrix, site.background, site.prior_std, moves
    )


def make_belief(site: Site, name: str = "", seed: int = 0, *, expects_late: bool = False) -> Belief:
    """Build an empty belief. With `expects_late`, it reruns the filter if the order of evidence matters."""
    channel = make_channel(site)
    if not site.adapts:
        filter = _filter(site, name, seed)
        return Belief(
            filter, channel, OutOfSequenceBuffer(filter) if expects_late and site.order_matters else None
        )
    local = LocalSolver(make_prior(site), site.gamma) if site.solves_locally else None
    adaptive = AdaptiveFilter(make_prior(site), site.gamma, local)
    # Local variances depend on the round in which each window was solved.
    reruns = expects_late and local and site.scenario.network.consensus == "flooding"
    return AdaptiveBelief(adaptive, channel, OutOfSequenceBuffer(adaptive, SHORT_STRIDES) if reruns else None)


def make_learner(site: Site, name: str, stated: StatedResponse = NOTHING_STATED) -> ResponseLearner:
    """Build the learner of a sensor whose settings say `stated`. Its readings come placed for that delay."""
    known, model = stated.over(site.robot(name).stated_response), _measurement_model(site)
    return ResponseLearner(known, model, site.scenario.plume.sensor_height, stated.delay or 0.0)


def make_baseline(site: Site) -> Baseline:
    stated = None if site.learns_background else site.background
    return Baseline(stated, span_of(site.grid), ambient_level(site.scenario))


def _sensor(
    site: Site, name: str, channel: ConcentrationChannel, learner: ResponseLearner, is_log: bool
) -> SensorPipeline:
    scenario, period = site.scenario, site.scenario.step_period
    # A log's air need not have been still, just because the scenario states no wind.
    stated_wind = site.assumed_wind if site.states_wind or not is_log else lambda _: None
    expects_wind = scenario.planner.policy == "survey" or scenario.filter.wind == "measured"
    baseline = make_baseline(site)
    return SensorPipeline(
        channel,
        site.robot(name).noise_variance,
        WindEstimator(period, stated_wind, expects_wind, site.is_indoors),
        baseline,
        SensorMonitor(name, site.grid, period, site.prior_std, baseline)
        if scenario.fleet.check_sensors
        else None,
        SensorHistory(learner, period),
        period,
    )


def _leak_evidence(site: Site, mission: Mission, wind: WindEstimator, is_log: bool) -> LeakEvidence:
    scenario, grid, name, encoder = site.scenario, site.grid, mission.name, None
    # In still air, the evidence of leaks is worth its bytes only for these.
    is_point_indoors = site.is_indoors is not False and not site.robot(name).sensor_radius
    keeps_calm = is_log or is_point_indoors or scenario.planner.policy in ("survey", "surge_cast")
    if scenario.network.consensus == "flooding":
        encoder = ObservationEncoder(
            grid, site.flow, scenario.step_period, site.robot(name).max_speed, keeps_calm
        )
    still_air = StillAirEstimator(site.routes, scenario.step_period, site.is_indoors is not False)
    tracker = LeakTracker(grid, scenario.step_period, site.robot(name).max_speed)
    listing = Listing(site.rate_scale or 1.0, scenario.step_period, is_a_site=not is_log)
    estimator = LeakEstimator(
        _measurement_model(site), tracker, still_air, listing, scenario.mission.gas_limit,
        lambda: mission.zones.closed_cells(grid),
    )  # fmt: skip
    airflow = AirflowEvidence(site.routes, scenario.step_period, keeps_calm and encoder is not None)
    return LeakEvidence(name, scenario.plume.sensor_height, wind, encoder, estimator, airflow)


@lru_cache(maxsize=1)
def _measurement_model(site: Site) -> MeasurementModel:
    return MeasurementModel(site.grid, site.flow, site.leak_heights, site.scenario.plume.stability)


def _hazard(site: Site, leaks: LeakEvidence) -> HazardMap | None:
    scenario = site.scenario
    if scenario.mission.gas_limit is None:
        return None
    limit, height = scenario.mission.gas_limit - site.background, scenario.plume.sensor_height
    return HazardMap(_measurement_model(site), height, limit, scenario.step_period, leaks.emitters)


def _survey(
    site: Site,
    setting: Setting,
    leaks: LeakEvidence,
    sensor: SensorPipeline,
    map: NavigationMap,
    mission: Mission,
) -> SurveyPlanner:
    coverage = CoveragePlanner(_measurement_model(site), site.scenario.plume.sensor_height, mission.ground)
    wind, learner = sensor.wind, sensor.history.learner
    return SurveyPlanner(
        setting, leaks.candidates, lambda: directional_wind(wind.wind), site.flow, coverage,
        RoomSearch(site.routes), lambda: learner.doubts_delay, lambda: map.restricted, mission.uncleared,
    )  # fmt: skip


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
    """Build the solver for maps whose evidence neither fades nor moves."""
    return StaticMapper(make_prior(site), LocalSolver(make_prior(site)) if site.solves_locally else None)


def _weighting(site: Site) -> Weighting:
    settings = site.scenario.filter
    if settings.disturbance == "internal":
        return Internal(site.gamma, settings.ridge)
    return External(site.lambda_bar) if settings.disturbance == "external" else Undisturbed()


def make_setting(
    site: Site, name: str, seed: int, options: dict[str, Any] | None, map: NavigationMap | None = None
) -> Setting:
    """Return what a planner or a user's estimator is given. With a `map`, routes avoid blocked cells."""
    period, random = site.scenario.step_period, generator(seed, Stream.POLICY, name)
    distances = site.routes.distances if map is None else map.distances
    return Setting(
        name, site.grid, period, site.prior_std, site.separation, distances, random, dict(options or {})
    )


def make_planner(site: Site, setting: Setting, map: NavigationMap) -> Planner:
    """Build the planner of a policy that needs only the filter's maps."""
    settings, name = site.scenario.planner, setting.name
    if settings.policy == "ducb":
        ducb = DucbPlanner(setting, map, settings.travel_cost)
        reach = max(site.robot(name).sensor_radius, site.correlation_length)
        return RevisitBonus(setting, ducb, reach) if site.adapts else ducb
    if settings.policy == "random":
        return RandomWalk(setting)
    if settings.policy == "lawnmower":
        band, bands = (site.names.index(name), len(site.names)) if name in site.names else (0, 1)
        return Lawnmower(setting, site.robot(name).sensor_radius, band, bands)
    return PluginPlanner(load_plugin(settings.policy)(setting), settings.policy, site.grid)


def make_beta(site: Site) -> Callable[[int], float]:
    """Return D-UCB's β as a function of the number of the filter's steps."""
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
    """Return a lower and an upper bound on the eigenvalues of Σ_0."""
    variance = site.prior_std**2
    if site.correlation_cells == 0 or site.grid.size == 1:
        return variance, variance
    precision = SmoothPrior(site.grid.free, 1.0, site.correlation_cells).precision
    smallest = eigsh(precision.tocsc(), 1, sigma=0, v0=np.ones(site.grid.size), return_eigenvectors=False)
    return variance / float(abs(precision).sum(axis=1).max()), variance / float(smallest[0])
