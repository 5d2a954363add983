"""One robot's round: readings in, packets out and in, and a goal. `sim` and the ROS node both drive this."""

from __future__ import annotations

import hashlib
import math
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.averaging import Averaging
from dkf_seek_ros.consensus.flooding import Flooding
from dkf_seek_ros.consensus.ledger import Sums
from dkf_seek_ros.consensus.messages import Packet
from dkf_seek_ros.planning.interface import Peer, View
from dkf_seek_ros.planning.sources import sources_on
from dkf_seek_ros.report.results import Source
from dkf_seek_ros.scenario.assembly import make_beta, make_planner
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.belief import Belief, Readings, as_evidence, make_carry
from dkf_seek_ros.seeker.checkpoint import UnusableCheckpoint, load_checkpoint, save_checkpoint

CHECKPOINT_ROUNDS = 10
PATIENCE = 2  # exchanges that average consensus waits for a missing share, on the clock


@dataclass(frozen=True)
class Decision:
    """The outcome of a round for a robot that knows where it is."""

    position: Point
    goal: Point
    step_ms: float
    evidence: float
    bytes_sent: int  # since the last decision
    neighbours: list[str]


def simulated_session(name: str, life: int) -> int:
    return int.from_bytes(hashlib.blake2b(f"{name} {life}".encode(), digest_size=8).digest(), "little")


class Seeker:
    def __init__(
        self,
        site: Site,
        name: str,
        session: int,
        seed: int = 0,
        *,
        checkpoint: Path | None = None,
        belief: Belief | None = None,
        on_clock: bool = False,
    ) -> None:
        """`session` tells this life of the robot from its others. `on_clock` is the opposite of lockstep."""
        self.site, self.robot = site, site.robot(name)
        self.belief = belief or Belief(
            site, name, seed, expects_late=on_clock or not site.has_perfect_network
        )
        self.beta: float | None = None  # in place of the scenario's
        self._scenario_beta = make_beta(site)
        self.score: Floats = self.belief.height
        self.unusable_readings = 0
        self.checkpoint_problem: str | None = None
        self._planner = make_planner(site, name, seed)
        self._checkpoint = checkpoint
        self._rounds = self._bytes_sent = 0
        self._position: Point | None = None
        self._me: Peer | None = None
        self._goal: int | None = None
        network = site.scenario.network
        shared = (name, session, site.checksum, make_carry(site), site.prior_std)
        self.consensus = (
            Averaging(*shared, network.exchanges, PATIENCE if on_clock else 0)
            if network.consensus == "average"
            else Flooding(*shared)
        )

    def begin(self, round: int, position: Point | None, readings: Readings) -> None:
        """A robot with no position still listens and relays, but takes no part in the assignment."""
        self.consensus.begin(round, position)
        if self._rounds == 0:
            self._restore()
        self._rounds += 1
        self._position, self._me = position, None
        if position is None:
            return
        cells, y, information, unusable = as_evidence(self.site, self.robot, readings)
        self.unusable_readings += unusable
        cell = self.site.routes.nearest_free(self.site.grid.cell_at(position))
        # Rounded as the message will round it, so that all robots plan with the same number.
        speed = float(np.float32(self.robot.max_speed)) if self.robot.max_speed < 1e30 else 0.0
        self._me = Peer(self.robot.name, cell, cell if self._goal is None else self._goal, speed or math.inf)
        self.consensus.share(cells, y, information, cell, self._me.goal, speed)

    def outbox(self) -> list[Packet]:
        packets = self.consensus.outbox()
        self._bytes_sent += sum(map(messages.size, packets))
        return packets

    def conclude(self, sums: Sums | None = None) -> Decision | None:
        """Filter and plan with what has come. `sums` is `consensus.collect()`, if the caller took it."""
        round = self.consensus.round
        self.belief.update(round, sums or self.consensus.collect())
        started = time.perf_counter()
        beta = self._scenario_beta(self.belief.steps) if self.beta is None else self.beta
        self.score = self.belief.height + beta * self.belief.std
        if self._me is not None:
            self._goal = self._plan(round, self._me)
        step_ms = 1000 * (self.belief.seconds + time.perf_counter() - started)
        if self._rounds % CHECKPOINT_ROUNDS == 0:
            self.save()
        if self._position is None or self._goal is None:
            return None
        bytes_sent, self._bytes_sent = self._bytes_sent, 0
        heard = sorted(name for name, one in self.consensus.neighbours.items() if one.heard == round)
        goal = self.site.grid.centre(self._goal)
        return Decision(self._position, goal, step_ms, self.belief.evidence, bytes_sent, heard)

    def sources(self) -> list[Source]:
        return sources_on(self.site, self.belief.mean, self.belief.std)

    def save(self) -> None:
        if self._checkpoint is None or self._rounds == 0:
            return
        try:
            evidence = self.consensus.ledger.everything()
            save_checkpoint(self._checkpoint, self.site.checksum, self.consensus.round, evidence)
        except OSError as error:  # a full disk must not stop the search
            self.checkpoint_problem = f"cannot write the checkpoint {self._checkpoint}: {error}"

    def _restore(self) -> None:
        if self._checkpoint is None or not self._checkpoint.exists():
            return
        try:
            for evidence in load_checkpoint(self._checkpoint, self.site.checksum, self.consensus.round):
                self.consensus.restore(evidence)
        except UnusableCheckpoint as unusable:
            self.checkpoint_problem = str(unusable)

    def _plan(self, round: int, me: Peer) -> int:
        # Not taken from the roster, where a namesake's news could stand in its place.
        others = [
            Peer(newest.origin, newest.cell, newest.goal, newest.speed or math.inf)
            for newest in self.consensus.ledger.roster(round)
            if newest.origin != me.name
        ]
        robots = sorted([me, *others], key=lambda robot: robot.name)
        goal = self._planner.choose(View(round, me, robots, self.belief.height, self.belief.std, self.score))
        grid = self.site.grid
        if not isinstance(goal, int | np.integer) or not 0 <= goal < grid.size or not grid.free.flat[goal]:
            policy = self.site.scenario.planner.policy
            raise RunError(f"the planner '{policy}' chose {goal!r}, which is not the number of a free cell")
        return int(goal)
