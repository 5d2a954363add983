"""The paper's algorithm for one robot: measure, gather, filter, score, choose."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.flooding import FloodingConsensus
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.leaks.wind import carrying
from dkf_seek_ros.planning.interface import Peer, Planner, View
from dkf_seek_ros.planning.recovery import RecoveryBehaviour
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.fleet_status import FleetStatus
from dkf_seek_ros.seeker.leak_evidence import NOTICES, LeakEvidence
from dkf_seek_ros.seeker.sensor_pipeline import SensorPipeline
from dkf_seek_ros.sensing.readings import Readings


class Seeker:
    """One robot's round: `measure`, then any exchanges of `consensus`, then `gather` and `decide`.

    `sim`, `run` and a physical robot all drive this. `max_speed` is in m/s, `sources_apart` in metres,
    and `beta` gives β after a number of the filter's steps. `new_belief` makes one that holds nothing.
    """

    def __init__(
        self,
        pilot: RecoveryBehaviour,
        max_speed: float,
        senses: SensorPipeline,
        consensus: FloodingConsensus,
        belief: Belief,
        new_belief: Callable[[], Belief],
        casebook: LeakEvidence,
        beta: Callable[[int], float],
        planner: Planner,
        sources_apart: float,
    ) -> None:
        self.name, self.consensus, self.belief, self.beta = consensus.name, consensus, belief, beta
        self.pilot, self.senses, self.casebook, self.board = (
            pilot,
            senses,
            casebook,
            FleetStatus(pilot.terrain),
        )
        self._planner, self._new_belief, self._sources_apart = planner, new_belief, sources_apart
        # Rounded as the message will round it, so that all robots plan with the same number. 0 is unlimited.
        self._speed = float(np.float32(max_speed)) if max_speed < 1e30 else 0.0
        self.score: Floats = belief.enhancement
        self._position: Point | None = None
        self._me: Peer | None = None
        self._goal: int | None = None
        self._revisions = 0

    def measure(self, round: int, position: Point | None, readings: Readings) -> None:
        """A robot with no position still listens and relays, but takes no part in the assignment."""
        self.consensus.begin(round, position)
        self._me, self._position = None, position
        if position is None:
            return
        routes = self.pilot.terrain.mapped
        cell = routes.nearest_free(routes.grid.cell_at(position))
        self._me = Peer(self.name, cell, cell if self._goal is None else self._goal, self._speed or math.inf)
        tables = self.senses.tables(round, readings, self.belief)
        if self.senses.bad_since is not None:
            self.consensus.retract(self.senses.bad_since)
        changes = self.pilot.watch(round, position)
        troubles = [*self.senses.troubles(), *self.pilot.troubles()]
        notices = self.board.post(round, changes, self.pilot.closed(), troubles)
        self.consensus.share([*tables, notices], cell, self._me.goal, self._speed)

    def gather(self) -> list[Evidence]:
        """The evidence that is new. Once a robot has taken some back, that is all of it, for a new belief."""
        if self._revisions != self.consensus.ledger.revisions:
            self._revisions, steps = self.consensus.ledger.revisions, self.belief.steps
            self.belief = self._new_belief()
            self.belief.steps = steps
            self.casebook.clear()
            self.senses.forget_others()
        return self.consensus.collect()

    def decide(self, gathered: Sequence[Evidence]) -> Point | None:
        """Filter what `gather` gave, score the cells and choose. None without a position."""
        round, belief = self.consensus.round, self.belief
        belief.update(round, gathered)
        self.casebook.add(round, gathered)
        self.senses.hear(gathered)
        self.board.hear(round, of_channel(NOTICES, gathered))
        self.score = belief.enhancement + self.beta(belief.steps) * belief.filter_std
        if self._me is None or self._position is None:
            return None
        others, idle = self.others(), self.board.out_of_work()
        robots = sorted(
            [self._me, *(one for one in others if one.name not in idle)], key=lambda one: one.name
        )
        view = View(round, self._me, robots, belief.enhancement, belief.filter_std, self.score)
        self._goal = self._planner.choose(view)
        places = [belief.channel.grid.centre(one.cell) for one in others]
        return self.pilot.steer(self._position, self._goal, places)

    def sources(self) -> list[Source]:
        return self.belief.sources(self._sources_apart, carrying(self.senses.wind.wind))

    def findings(self) -> Findings:
        found = self.casebook.findings()
        troubles = [trouble.words(name) for name, trouble in self.board.troubles()]
        return replace(found, notes=[*troubles, *self.senses.wind.notes(), *found.notes])

    def others(self) -> list[Peer]:
        """The robots that are known to be alive."""
        # We are not taken from the roster, where a namesake's news could stand in our place.
        return [
            Peer(newest.origin, newest.cell, newest.goal, newest.speed or math.inf)
            for newest in self.consensus.ledger.roster(self.consensus.round)
            if newest.origin != self.name
        ]
