"""What robots tell each other of their faults, and of the cells that they have found blocked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dkf_seek_ros.consensus.channels import Channel, of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.health.faults import Fault, FaultCause
from dkf_seek_ros.planning.recovery import RecoveryBehaviour
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.sensor_pipeline import Observation, SensorPipeline

STATUS = 5  # the channel
REPEAT_ROUNDS = 10  # between full reports, for newcomers and for robots that were out of range
FRESH_ROUNDS = 5  # for which a fault counts as present after its last report
MAX_COUNT = 2**31


@dataclass(frozen=True)
class StatusChannel(Channel):
    """Carries blocked cells by their numbers, and faults by the keys after those. Summaries omit it."""

    cells: int
    width: ClassVar[int] = 4  # a `Fault` but for its cause

    @property
    def size(self) -> int:
        return self.cells + len(FaultCause)

    def table(self, round: int, blocked: Mapping[int, int], faults: Iterable[Fault]) -> Table:
        """Return the table of these faults, and of these cells with the rounds in which they reopen."""
        rows = {cell: (1.0, max(0, until - round), 0.0, 0.0) for cell, until in blocked.items()}
        rows |= {self.cells + fault.cause: fault[1:] for fault in faults}
        keys = sorted(rows)
        return Table(np.array(keys, dtype=int), np.reshape([(*rows[key], 1.0) for key in keys], (-1, 5)))

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return self.table(round, {}, ())

    def is_plausible(self, evidence: Evidence) -> bool:
        counts = evidence.values[1 :: self.width]
        return bool(((counts >= 0) & (counts < MAX_COUNT)).all())


class FleetStatus(EvidenceHandler):
    """Shares faults and blocked cells. It keeps the fleet's faults, and closes the cells on the map."""

    def __init__(self, sensor: SensorPipeline, recovery: RecoveryBehaviour) -> None:
        self._sensor, self._recovery = sensor, recovery
        self._channel = StatusChannel(sensor.channel.size)
        self.channels = {STATUS: self._channel}
        self._faults: dict[tuple[str, FaultCause], tuple[int, Fault]] = {}  # with the round of the report
        self._cell_rounds: dict[int, int] = {}  # of each cell's last report
        self._own_faults: list[Fault] = []
        self._round = 0

    def encode(self, observation: Observation, belief: Belief) -> dict[int, Table]:
        """Report what is new or present in every round, and all else now and then."""
        recovery, is_repeat = self._recovery, observation.round % REPEAT_ROUNDS == 0
        faults = [*self._sensor.faults(), *recovery.faults()]
        due = [fault for fault in faults if is_repeat or fault.is_present or fault not in self._own_faults]
        self._own_faults = faults
        blocked = (recovery.blocked_cells() if is_repeat else {}) | recovery.changed_cells
        return {STATUS: self._channel.table(observation.round, blocked, due)}

    def receive(self, round: int, evidence: Sequence[Evidence]) -> None:
        self._round, cells, pieces = round, self._channel.cells, of_channel(STATUS, evidence)
        for piece in sorted(pieces, key=lambda piece: (piece.round, piece.origin, piece.sequence)):
            rows = piece.values.reshape(-1, StatusChannel.width).tolist()
            for key, (is_present, count, *values) in zip(piece.keys.tolist(), rows, strict=True):
                if key >= cells:
                    fault = Fault(FaultCause(key - cells), bool(is_present), int(count), *values)
                    if piece.round >= self._faults.get((piece.origin, fault.cause), (0,))[0]:
                        self._faults[piece.origin, fault.cause] = piece.round, fault
                elif piece.round >= self._cell_rounds.get(key, 0):
                    self._cell_rounds[key] = piece.round
                    self._recovery.map.close(key, piece.round + int(count))
        self._recovery.map.refresh(round)

    def faults(self) -> list[tuple[str, Fault]]:
        """Return the fleet's faults, past and present, each with its robot's name."""
        return [(name, fault) for (name, _), (_, fault) in sorted(self._faults.items()) if fault.times]

    def unavailable_robots(self) -> set[str]:
        """Return the robots whose sensor is faulty or whose base does not move."""
        return {
            name
            for (name, cause), (round, fault) in self._faults.items()
            if self._round - round < FRESH_ROUNDS
            and (fault.excludes_readings or (cause == FaultCause.IMMOBILE and fault.is_present))
        }
