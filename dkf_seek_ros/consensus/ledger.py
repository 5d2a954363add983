"""One robot's store of the fleet's evidence, which delivers each piece exactly once."""

from __future__ import annotations

from collections.abc import Sequence

from dkf_seek_ros.consensus.channels import FleetConfig
from dkf_seek_ros.consensus.history import SessionHistory
from dkf_seek_ros.consensus.messages import Evidence, Kind

MAX_SESSIONS = 512
RETIRE_AFTER_ROUNDS = 1000
SILENT_ROUNDS = 5  # without news of a robot before it leaves the assignment
STALE_ROUNDS = 50  # readings older than this say nothing of who is alive


class LedgerFull(Exception):
    """No session has been silent for long enough to make room for another."""


class Ledger:
    """The history of every session that one robot has heard of."""

    def __init__(self, config: FleetConfig, own_session: int) -> None:
        self._config, self._own_session = config, own_session
        self.histories: dict[int, SessionHistory] = {}
        self._pending: list[Evidence] = []
        self._newest: dict[str, tuple[Evidence, int]] = {}  # by robot, with the round of arrival
        self._retired_until = -(2**63)
        self.revisions = 0  # after each, `collect` gives all evidence anew, in place of what it gave before

    def add(self, evidence: Evidence, now: int) -> bool:
        """Store the evidence, and return whether it was new."""
        history = self.histories.get(evidence.session) or self._open(evidence, now)
        if history is None:
            return False
        if evidence.kind == Kind.SUMMARY:
            revision = history.revision
            gains = history.add_part(evidence, now)
            self._pending += gains
            if history.revision != revision:
                self._redeliver()
            return bool(gains)
        if not history.add(evidence):
            return False
        self._pending.append(evidence)
        known = self._newest.get(evidence.origin)
        is_newest = known is None or (evidence.round, evidence.part) > (known[0].round, known[0].part)
        if is_newest and now - evidence.round <= STALE_ROUNDS:
            self._newest[evidence.origin] = evidence, now
        return True

    def revise(self, session: int, kept: Sequence[Evidence], now: int) -> SessionHistory:
        """Replace the evidence of one of this robot's own sessions with `kept`, and deliver all anew."""
        history = self.histories[session]
        history.revise(kept, now)
        self._redeliver()
        return history

    def collect(self, round: int) -> list[Evidence]:
        """Return the evidence that has arrived since the last call, holding back that of future rounds."""
        due = [evidence for evidence in self._pending if evidence.round <= round]
        self._pending = [evidence for evidence in self._pending if evidence.round > round]
        for session in {evidence.session for evidence in due} & self.histories.keys():
            self.histories[session].compact()
        return due

    def roster(self, now: int) -> list[Evidence]:
        """Return the newest readings of each robot that is still heard from, sorted by name."""
        return [newest for _, (newest, came) in sorted(self._newest.items()) if now - came < SILENT_ROUNDS]

    def everything(self) -> list[Evidence]:
        return [evidence for history in self.histories.values() for evidence in history.everything()]

    def _redeliver(self) -> None:
        self._pending, self.revisions = self.everything(), self.revisions + 1

    def _open(self, evidence: Evidence, now: int) -> SessionHistory | None:
        """Return a new history for the evidence's session, or None if that may have been retired."""
        if evidence.session != self._own_session:
            if evidence.round <= self._retired_until:
                return None  # it may be of a retired session, and counted already
            if len(self.histories) >= MAX_SESSIONS:
                self._retire_oldest(min(now - RETIRE_AFTER_ROUNDS, evidence.round - 1))
        self.histories[evidence.session] = SessionHistory(evidence.origin, evidence.session, self._config)
        return self.histories[evidence.session]

    def _retire_oldest(self, silent_since: int) -> None:
        """Delete the longest-silent session, or raise LedgerFull if it was heard after `silent_since`."""
        others = (history for history in self.histories.values() if history.session != self._own_session)
        oldest = min(others, key=lambda history: history.last_round)
        if oldest.last_round > silent_since:
            raise LedgerFull
        retired = oldest.session
        del self.histories[retired]
        self._newest = {name: last for name, last in self._newest.items() if last[0].session != retired}
        self._retired_until = max(self._retired_until, oldest.last_round)
