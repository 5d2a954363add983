"""The bookkeeping round a seeker: its checkpoint, its timing and its traffic."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.messages import Evidence, Packet
from dkf_seek_ros.seeker.checkpoint import UnusableCheckpoint, load_checkpoint, save_checkpoint
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.sensing.readings import Readings

CHECKPOINT_ROUNDS = 10


@dataclass(frozen=True)
class Decision:
    """The outcome of a round for a robot that knows where it is. Places are in metres."""

    position: Point
    goal: Point
    step_ms: float
    evidence: float
    bytes_sent: int  # since the last decision
    neighbours: list[str]


class Session:
    """One life of a robot's seeker, from its start to its end or crash."""

    def __init__(self, seeker: Seeker, checkpoint: Path | None = None) -> None:
        self.seeker, self.consensus, self._checkpoint = seeker, seeker.consensus, checkpoint
        self.checkpoint_problem: str | None = None
        self._rounds = self._bytes_sent = 0
        self._position: Point | None = None

    def begin(self, round: int, position: Point | None, readings: Readings) -> None:
        self.seeker.measure(round, position, readings)
        if self._rounds == 0:
            self._restore()
        self._rounds, self._position = self._rounds + 1, position

    def outbox(self) -> list[Packet]:
        packets = self.consensus.outbox()
        self._bytes_sent += sum(map(messages.size, packets))
        return packets

    def conclude(self, gathered: Sequence[Evidence] | None = None, spent: float = 0.0) -> Decision | None:
        """`gathered` is `seeker.gather()`, if the caller took it and `spent` seconds on filtering it."""
        consensus = self.consensus
        gathered = self.seeker.gather() if gathered is None else gathered
        started = time.perf_counter()
        goal = self.seeker.decide(gathered)
        step_ms = 1000 * (spent + time.perf_counter() - started)
        if self._rounds % CHECKPOINT_ROUNDS == 0:
            self.save()
        if self._position is None or goal is None:
            return None
        bytes_sent, self._bytes_sent = self._bytes_sent, 0
        heard = sorted(name for name, one in consensus.neighbours.items() if one.heard == consensus.round)
        return Decision(self._position, goal, step_ms, self.seeker.belief.evidence, bytes_sent, heard)

    def save(self) -> None:
        if self._checkpoint is None or self._rounds == 0:
            return
        consensus = self.consensus
        try:
            evidence = consensus.ledger.everything()
            save_checkpoint(self._checkpoint, consensus.terms.checksum, consensus.round, evidence)
        except OSError as error:  # a full disk must not stop the search
            self.checkpoint_problem = f"cannot write the checkpoint {self._checkpoint}: {error}"

    def _restore(self) -> None:
        if self._checkpoint is None or not self._checkpoint.exists():
            return
        consensus = self.consensus
        try:
            for evidence in load_checkpoint(self._checkpoint, consensus.terms.checksum, consensus.round):
                consensus.restore(evidence)
        except UnusableCheckpoint as unusable:
            self.checkpoint_problem = str(unusable)
