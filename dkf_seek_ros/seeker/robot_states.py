"""The channel on which robots tell each other of their part in the mission."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dkf_seek_ros.consensus.channels import Channel, MergeResult, of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.mission.mission import Mission
from dkf_seek_ros.mission.state import Activity, RobotState
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.fleet_status import REPEAT_ROUNDS
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.sensor_pipeline import Observation

STATES = 9  # the channel
RECEIPT_ROUNDS = 5  # for which new orders are acknowledged, since `dkf-seek command` asks for no repair
_TOGETHER = (("start_x", "start_y", "started"), ("peak", "peak_x", "peak_y"))


@dataclass(frozen=True)
class StateChannel(Channel):
    """Carries a `RobotState`, with a key for each value that it has. A summary keeps the newest."""

    size: ClassVar[int] = len(RobotState._fields)
    width: ClassVar[int] = 1
    is_revocable: ClassVar[bool] = False

    def table(self, state: Sequence[float | None]) -> Table:
        keys = [key for key, value in enumerate(state) if value is not None]
        return Table(np.array(keys, dtype=int), np.reshape([(state[key], 1.0) for key in keys], (-1, 2)))

    def state(self, piece: Evidence) -> RobotState:
        names = (RobotState._fields[key] for key in piece.keys.tolist())
        return RobotState(**dict(zip(names, piece.values.tolist(), strict=True)))

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return max((piece.table(1) for piece in evidence), key=_round_of, default=self.table(()))

    def merge(self, held: Table, offered: Table) -> MergeResult:
        is_newer = _round_of(offered) >= _round_of(held)
        return MergeResult(offered, offered, True) if is_newer else MergeResult(held, self.table(()), False)

    def is_plausible(self, evidence: Evidence) -> bool:
        state = self.state(evidence)
        is_whole = all(len({getattr(state, name) is None for name in names}) == 1 for names in _TOGETHER)
        return is_whole and state.activity in list(Activity) and state.round <= evidence.round + 1


def _round_of(table: Table) -> float:
    return float(table.columns[0, 0]) if len(table.keys) else -1.0


class RobotStates(EvidenceHandler):
    """Shares this robot's state, and gives the fleet's to the mission."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._channel = mission, StateChannel()
        self.channels = {STATES: self._channel}
        self._sent: tuple[float | None, ...] = ()
        self._digest, self._repeat_until = 0, -1

    def encode(self, observation: Observation, belief: Belief) -> dict[int, Table]:
        """Report a change at once, and all else now and then."""
        state, round = self._mission.state, observation.round
        if (digest := self._mission.book.digest) != self._digest:
            self._digest, self._repeat_until = digest, round + RECEIPT_ROUNDS
        news = state.activity, state.may_look, state.finished, state.finished_zones, state.alarm
        if news == self._sent and round % REPEAT_ROUNDS and round >= self._repeat_until:
            return {}
        self._sent = news
        return {STATES: self._channel.table(self._mission.report())}

    def receive(self, round: int, evidence: Sequence[Evidence]) -> None:
        for piece in of_channel(STATES, evidence):
            if len(piece.keys):
                self._mission.hear(piece.origin, self._channel.state(piece))
