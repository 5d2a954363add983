"""Runs a seeker's rounds, and keeps its checkpoint, its timing and its count of bytes."""

from __future__ import annotations

import time
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.messages import Evidence, Packet
from dkf_seek_ros.mission.order_file import OrderFile
from dkf_seek_ros.seeker.checkpoint import UnusableCheckpoint, load_checkpoint, save_checkpoint
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.sensing.readings import Readings

CHECKPOINT_ROUNDS = 10


@dataclass(frozen=True)
class Decision:
    """The outcome of a round for a robot that knows where it is. Positions are in metres."""

    position: Point
    goal: Point
    step_ms: float
    information: float  # the belief's
    bytes_sent: int  # since the last decision
    neighbours: list[str]


class Session:
    """One run of a robot's seeker, from its start to its end or crash. The two files outlast it."""

    def __init__(self, seeker: Seeker, checkpoint: Path | None = None, orders: Path | None = None) -> None:
        self.seeker, self.consensus, self._checkpoint = seeker, seeker.consensus, checkpoint
        self.checkpoint_problem: str | None = None
        mission = seeker.mission
        self.order_file = OrderFile(orders, seeker.name, mission.book, mission.plan.zones) if orders else None
        self._rounds = self._bytes_sent = 0
        self._position: Point | None = None
        self._seconds = 0.0  # of this round so far
        self._saving: Future[None] | None = None

    def begin(self, round: int, position: Point | None, readings: Readings) -> None:
        """Start a round with the robot's readings. The first also restores the checkpoint."""
        started = time.perf_counter()
        self.seeker.measure(round, position, readings)
        self._seconds = time.perf_counter() - started
        if self._rounds == 0:
            self._restore()
        self._rounds, self._position = self._rounds + 1, position

    def outbox(self) -> list[Packet]:
        """Return the packets to send in this exchange."""
        packets = self.consensus.outbox()
        self._bytes_sent += sum(map(messages.size, packets))
        return packets

    def gather(self) -> list[Evidence]:
        """Return the fleet's new evidence, once the exchanges are over."""
        started = time.perf_counter()
        gathered = self.seeker.gather()
        self._seconds += time.perf_counter() - started
        return gathered

    def conclude(self, gathered: Sequence[Evidence] | None = None, spent: float = 0.0) -> Decision | None:
        """End the round. A caller that has `gathered` the evidence also gives the seconds `spent` on it."""
        consensus = self.consensus
        gathered = self.gather() if gathered is None else gathered
        started = time.perf_counter()
        self.seeker.update(gathered)
        goal = self.seeker.decide()
        if self._rounds % CHECKPOINT_ROUNDS == 0 and (self._saving is None or self._saving.done()):
            self._start_saving()
        self.save_orders()
        step_ms = 1000 * (self._seconds + spent + time.perf_counter() - started)
        self.seeker.worker.between_rounds()
        if self._position is None or goal is None:
            return None
        bytes_sent, self._bytes_sent = self._bytes_sent, 0
        names = (name for name, robot in consensus.neighbours.items() if robot.heard == consensus.round)
        heard = sorted(name for name in names if not is_operator(name))
        return Decision(self._position, goal, step_ms, self.seeker.belief.information, bytes_sent, heard)

    def save_orders(self) -> None:
        if self.order_file is not None:
            self.order_file.save()

    def save(self) -> None:
        """Write the checkpoint, if there is one, and wait. A failure is left in `checkpoint_problem`."""
        self._start_saving()
        self.seeker.worker.finish()

    def _start_saving(self) -> None:
        if self._checkpoint is not None and self._rounds:
            job = partial(
                self._write, self._checkpoint, self.consensus.round, self.consensus.ledger.everything()
            )
            self._saving = self.seeker.worker.submit(job)

    def _write(self, path: Path, round: int, evidence: Sequence[Evidence]) -> None:
        try:
            save_checkpoint(path, self.consensus.config.checksum, round, evidence)
        except OSError as error:  # a full disk must not stop the search
            self.checkpoint_problem = f"cannot write the checkpoint {path}: {error}"

    def _restore(self) -> None:
        if self._checkpoint is None or not self._checkpoint.exists():
            return
        consensus = self.consensus
        try:
            for evidence in load_checkpoint(self._checkpoint, consensus.config.checksum, consensus.round):
                consensus.restore(evidence)
        except UnusableCheckpoint as unusable:
            self.checkpoint_problem = str(unusable)
