"""The paper's algorithm for one robot: measure, gather, update, decide."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.worker import Worker
from dkf_seek_ros.consensus.flooding import FloodingConsensus
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.leaks.findings import MISSING_EVIDENCE, Findings, ResultWarning
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.leaks.wind import directional_wind
from dkf_seek_ros.mission.mission import Mission
from dkf_seek_ros.planning.arbiter import GoalArbiter
from dkf_seek_ros.planning.interface import Peer, View
from dkf_seek_ros.planning.navigation_map import NavigationMap
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.fleet_status import FleetStatus
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.leak_evidence import LeakEvidence
from dkf_seek_ros.seeker.path_evidence import PathEvidence
from dkf_seek_ros.seeker.sensor_pipeline import Observation, SensorPipeline
from dkf_seek_ros.seeker.sensor_reports import SensorReports, over_range_warnings
from dkf_seek_ros.sensing.readings import Readings

EMPTY_TABLE = Table(np.zeros(0, dtype=int), np.zeros((0, 1)))


@dataclass(eq=False)
class Seeker:
    """One robot. A round is `measure`, the exchanges of `consensus`, `gather`, `update` and `decide`.

    `sim`, `run` and a physical robot drive all of it. A replay leaves out `decide`.
    """

    name: str
    sensor: SensorPipeline  # checks the readings, and undoes the sensor's errors
    handlers: Sequence[EvidenceHandler]  # one for each kind of evidence, including these four:
    leak_evidence: LeakEvidence
    fleet_status: FleetStatus
    sensor_reports: SensorReports
    paths: PathEvidence
    mission: Mission
    consensus: FloodingConsensus
    belief: Belief  # the Kalman filter's map of the concentration
    new_belief: Callable[[], Belief]
    beta: Callable[[int], float]  # D-UCB's weight of uncertainty, after so many steps of the filter
    arbiter: GoalArbiter
    map: NavigationMap
    routes: Routes  # round the scenario's obstacles, which all robots share
    max_speed: float  # m/s, as the other robots are told it; 0 is unlimited
    source_separation: float  # metres
    worker: Worker  # for the thorough fit and the checkpoint
    reading: float = field(default=math.nan, init=False)  # the highest of the last round with a position
    input_warnings: list[ResultWarning] = field(default_factory=list, init=False)  # of its own frames
    _position: Point | None = field(default=None, init=False)
    _me: Peer | None = field(default=None, init=False)
    _goal_cell: int | None = field(default=None, init=False)
    _revisions: int = field(default=0, init=False)

    def measure(self, round: int, position: Point | None, readings: Readings) -> None:
        """Turn a round's readings into evidence, and share it. With no position, only listen and relay.

        It also checks the sensor, which may retract evidence, and the base's progress, which may block cells.
        """
        self.consensus.begin(round, position)
        self.mission.begin(round)
        self._me, self._position = None, position
        if position is None:
            return
        observation = self.sensor.observe(round, readings)
        if observation.faulty_since is not None:
            self.consensus.retract(observation.faulty_since)
        if observation.restated:
            self._restate(observation.restated)
        self.arbiter.observe(round, position)
        cell = self.routes.nearest_free(self.routes.grid.cell_at(position))
        goal = cell if self._goal_cell is None else self._goal_cell
        self._me = Peer(self.name, cell, goal, self.max_speed or math.inf)
        self.mission.observe(position, gas := self.sensor.gas_at_inlet(readings))
        self.reading = gas.highest()
        self.paths.add(round, position, goal, self.reading, self.sensor.wind.wind)
        tables = self._by_channel(handler.encode(observation, self.belief) for handler in self.handlers)
        self.consensus.share(tables, cell, goal, self.max_speed)

    def gather(self) -> list[Evidence]:
        """Return the fleet's new evidence. After a retraction, start afresh and return all that is left."""
        if self._revisions != self.consensus.ledger.revisions:
            self._revisions, steps = self.consensus.ledger.revisions, self.belief.steps
            self.belief = self.new_belief()
            self.belief.steps = steps
            self.sensor.forget_others()
            for handler in self.handlers:
                handler.reset()
        return self.consensus.collect()

    def update(self, evidence: Sequence[Evidence]) -> None:
        """Give the gathered evidence to the filter, the sensor's cross-check and the handlers."""
        round = self.consensus.round
        self.belief.update(round, evidence)
        self.sensor.cross_check(evidence)
        for handler in self.handlers:
            handler.receive(round, evidence)

    def decide(self) -> Point | None:
        """Score the cells, choose a goal, and send it to the base if it is due. None without a position."""
        if self._me is None or self._position is None:
            if self.mission.duty()[0].stands and not self.arbiter.is_halted:
                self.arbiter.halt()
            return None
        belief, score = self.belief, self.score()
        others, unavailable = self.others(), self.fleet_status.unavailable_robots()
        working = (robot for robot in others if self.mission.is_working(robot.name))
        robots = [self._me, *(robot for robot in working if robot.name not in unavailable)]
        robots.sort(key=lambda robot: robot.name)
        view = View(self.consensus.round, self._me, robots, belief.enhancement, belief.filter_std, score)
        goal = self.arbiter.choose_and_send(view, self._position, others)
        self._goal_cell = goal.cell
        return goal.point

    def score(self) -> Floats:
        """Return each cell's upper confidence bound, above the background in the field's unit."""
        return self.belief.enhancement + self.beta(self.belief.steps) * self.belief.filter_std

    def sources(self) -> list[Source]:
        """Return the peaks of the concentration map, and the tops in still air that it has forgotten."""
        sources = self.belief.sources(self.source_separation, wind := directional_wind(self.sensor.wind.wind))
        for top in self.leak_evidence.tops() if wind is None else ():
            if all(math.dist((top.x, top.y), (peak.x, peak.y)) > self.source_separation for peak in sources):
                kept = replace(top, value=top.value + self.belief.channel.background)
                sources.insert(
                    next((i for i, peak in enumerate(sources) if peak.value < kept.value), len(sources)), kept
                )
        return sources

    def findings(self) -> Findings:
        """Fit the leaks, and return them with the detection limit and notes on the robots and the wind."""
        return self.annotated(self.fit_job()())

    def fit_job(self) -> Callable[[], Findings]:
        """Return the slow part of `findings` as a job for the `worker`. Give its result to `annotated`."""
        fit = self.leak_evidence.fit_job()
        if self.consensus.is_caught_up:
            return fit
        cause = "some of the fleet's evidence has not arrived here, so leaks may be missing from the list"
        lacking = ResultWarning(MISSING_EVIDENCE, cause)
        return lambda: replace(found := fit(), warnings=[*found.warnings, lacking])

    def annotated(self, fitted: Findings) -> Findings:
        """Add the mission's state, and the notes and warnings on the robots and the wind."""
        found = self.mission.annotated(fitted)
        faults = [fault.describe(name) for name, fault in self.fleet_status.faults()]
        notes = [*faults, *self.sensor_reports.notes(), *self.sensor.wind.notes(), *found.notes]
        warnings = found.warnings + self.sensor_reports.warnings() + self.input_warnings
        warnings += over_range_warnings(self.fleet_status.faults())
        return replace(found, notes=notes, warnings=warnings)

    def others(self) -> list[Peer]:
        """Return the other robots that are known to be alive."""
        # This robot is not taken from the roster, which may hold another session with the same name.
        return [
            Peer(newest.origin, newest.cell, newest.goal, newest.speed or math.inf)
            for newest in self.consensus.ledger.roster(self.consensus.round)
            if newest.origin != self.name
        ]

    def _restate(self, observations: Sequence[Observation]) -> None:
        """Replace, on every robot, the evidence that this one made in these rounds."""
        by_round = zip(
            *(handler.restate(observations, self.belief) for handler in self.handlers), strict=True
        )
        restated = {
            past.round: self._by_channel(own) for past, own in zip(observations, by_round, strict=True)
        }
        self.consensus.retract(observations[0].round, restated)

    def _by_channel(self, handlers_tables: Iterable[Mapping[int, Table]]) -> list[Table]:
        tables = {channel: table for own in handlers_tables for channel, table in own.items()}
        return [tables.get(channel, EMPTY_TABLE) for channel in range(len(self.consensus.config.channels))]
