"""The paper's algorithm for one robot: measure, gather, filter, score, choose."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.flooding import Flooding
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.leaks.wind import carrying
from dkf_seek_ros.planning.interface import Peer, Planner, View
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.casebook import WINDS, Casebook
from dkf_seek_ros.seeker.senses import Senses
from dkf_seek_ros.sensing.readings import Readings


class Seeker:
    """One robot's round: `measure`, then any exchanges of `consensus` to gather, then `decide`.

    `sim`, `run` and a physical robot all drive this. `max_speed` is in m/s, `sources_apart` in metres,
    and `beta` gives β after a number of the filter's steps.
    """

    def __init__(
        self,
        routes: Routes,
        max_speed: float,
        senses: Senses,
        consensus: Flooding,
        belief: Belief,
        casebook: Casebook,
        beta: Callable[[int], float],
        planner: Planner,
        sources_apart: float,
    ) -> None:
        self.name, self.consensus, self.belief, self.beta = consensus.name, consensus, belief, beta
        self._routes, self.senses, self.casebook = routes, senses, casebook
        self._planner, self._sources_apart = planner, sources_apart
        # Rounded as the message will round it, so that all robots plan with the same number. 0 is unlimited.
        self._speed = float(np.float32(max_speed)) if max_speed < 1e30 else 0.0
        self.score: Floats = belief.height
        self._me: Peer | None = None
        self._goal: int | None = None

    def measure(self, round: int, position: Point | None, readings: Readings) -> None:
        """A robot with no position still listens and relays, but takes no part in the assignment."""
        self.consensus.begin(round, position)
        self._me = None
        if position is None:
            return
        cell = self._routes.nearest_free(self._routes.grid.cell_at(position))
        self._me = Peer(self.name, cell, cell if self._goal is None else self._goal, self._speed or math.inf)
        self.consensus.share(
            self.senses.tables(round, readings, self.belief), cell, self._me.goal, self._speed
        )

    def decide(self, gathered: Sequence[Evidence]) -> Point | None:
        """Filter what `consensus.collect` gave, score the cells and choose. None without a position."""
        round, belief = self.consensus.round, self.belief
        belief.update(round, gathered)
        self.casebook.add(round, gathered)
        self.senses.wind.hear(of_channel(WINDS, gathered))
        self.score = belief.height + self.beta(belief.steps) * belief.narrow_std
        if self._me is None:
            return None
        view = View(round, self._me, self._fleet(self._me), belief.height, belief.narrow_std, self.score)
        self._goal = self._planner.choose(view)
        return self._routes.grid.centre(self._goal)

    def sources(self) -> list[Source]:
        return self.belief.sources(self._sources_apart, carrying(self.senses.wind.wind))

    def findings(self) -> Findings:
        found = self.casebook.findings()
        return replace(found, notes=[*self.senses.wind.notes(), *found.notes])

    def _fleet(self, me: Peer) -> list[Peer]:
        # We are not taken from the roster, where a namesake's news could stand in our place.
        others = [
            Peer(newest.origin, newest.cell, newest.goal, newest.speed or math.inf)
            for newest in self.consensus.ledger.roster(self.consensus.round)
            if newest.origin != me.name
        ]
        return sorted([me, *others], key=lambda robot: robot.name)
