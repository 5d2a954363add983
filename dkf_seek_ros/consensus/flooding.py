"""Consensus by flooding: every robot's readings reach every other, and count once.

A round is `begin`, then any number of exchanges (`outbox`, and `receive` for what came), then
`collect`. Nothing here waits: whoever drives it decides when the round is over.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence, Set
from dataclasses import replace

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.channels import FleetConfig
from dkf_seek_ros.consensus.history import SessionHistory
from dkf_seek_ros.consensus.ledger import SILENT_ROUNDS, Ledger, LedgerFull
from dkf_seek_ros.consensus.messages import Evidence, Kind, Packet, SessionState, Status, Table
from dkf_seek_ros.consensus.neighbours import Neighbour
from dkf_seek_ros.consensus.repair import GapRepair
from dkf_seek_ros.consensus.validation import MessageValidator

REVOCABLE_ROUNDS = 600  # a fault that is older than this takes all of its session's evidence with it


class FloodingConsensus:
    """One robot's end of the consensus. `session` tells this life of the robot from its others."""

    def __init__(self, name: str, session: int, terms: FleetConfig) -> None:
        self.name, self.session, self.terms = name, session, terms
        self.ledger = Ledger(terms, session)
        self.validator = MessageValidator(name, session, terms)
        self.neighbours: dict[str, Neighbour] = {}
        self.round = 0
        self._repair = GapRepair(self.ledger, session)
        self._archive = SessionHistory(name, session, replace(terms, kept_rounds=REVOCABLE_ROUNDS))
        self._position = (np.nan, np.nan)
        self._sequence = 0
        self._to_send: list[Evidence | Status] = []
        self._to_relay: dict[Evidence, int] = {}  # with the session that it came from
        self._just_came: list[Evidence] = []
        self._heard: set[int] = {session}  # directly, in this round
        self._told: Set[int] = frozenset()  # whom our last status said that we hear
        self._digests: dict[int, Set[int]] = {}  # ours in this round, with whom we heard then
        self._digest = 0
        self._exchanges = 0
        self._has_listed = self._has_asked = False

    def begin(self, round: int, position: Point | None) -> None:
        self.round, self._exchanges = round, 0
        self._position = position or (np.nan, np.nan)
        self.validator.begin(round)
        self._repair.begin()
        self.neighbours = {
            name: one for name, one in self.neighbours.items() if round - one.heard < SILENT_ROUNDS
        }
        # What came since the last exchange has not yet had its chance to be relayed.
        self._to_relay = {one: self._to_relay[one] for one in self._just_came if one in self._to_relay}
        self._just_came.clear()
        self._digests.clear()
        self._has_listed = self._has_asked = False
        self._to_send = [*self._status(with_rows=self._somebody_disagrees())]
        self._heard = {self.session}

    def share(self, tables: Sequence[Table], cell: int, goal: int, speed: float) -> None:
        """This robot's own evidence of the round, by channel, and what the others need to plan for it."""
        pieces = messages.split(tables)
        for part, piece in enumerate(pieces):
            readings = Evidence(
                self.name, self.session, self.round, *piece,
                sequence=self._sequence, part=part, parts=len(pieces), cell=cell, goal=goal, speed=speed,
            )  # fmt: skip
            self._sequence += 1
            self.ledger.add(readings, self.round)
            self._archive.add(readings)
            self._to_send.append(readings)
        self._archive.compact()

    def retract(self, since: int) -> None:
        """Before `share`: take back, on every robot, what this one has sent from that round on."""
        sent = self._archive.everything()
        kept = [one for one in sent if one.round < since]
        # A fault from the start was most likely there before the restart, at the end of the last session.
        for session, earlier in self.ledger.histories.items() if sent and not kept else ():
            is_recent = earlier.readings and earlier.last_round > since - REVOCABLE_ROUNDS
            if earlier.origin == self.name and session != self.session and is_recent:
                self.ledger.revise(session, earlier.summary, self.round)
        if len(kept) < len(sent):
            self._sequence = self.ledger.revise(self.session, kept, self.round).head
            self._archive.revise(kept, max((one.round for one in kept), default=0))

    def receive(self, packet: Packet) -> None:
        if not self.validator.admits(packet):
            return
        neighbour = self.neighbours.get(packet.sender)
        if neighbour is None or neighbour.session != packet.session:
            neighbour = self.neighbours[packet.sender] = Neighbour(packet.sender, packet.session, self.round)
        neighbour.heard = self.round
        self._heard.add(packet.session)
        for evidence in packet.evidence:
            self._take(evidence, packet)
        for status in packet.status:
            neighbour.learn(status, self._digests.get(status.digest))
            self._repair.hear(status.wants)

    def outbox(self) -> list[Packet]:
        items = self._next_items()
        self._exchanges += 1
        return messages.pack(Packet(self.name, self.session, self.round, self.terms.checksum), items)

    def collect(self) -> list[Evidence]:
        """The fleet's evidence that is new since the last call."""
        return self.ledger.collect(self.round)

    @property
    def has_everything(self) -> bool:
        """Whether this round's readings have come from every robot known to be alive."""
        roster = self.ledger.roster(self.round)
        return all(newest.round >= self.round and newest.part == newest.parts - 1 for newest in roster)

    def restore(self, evidence: Evidence) -> None:
        """Take evidence from a checkpoint."""
        self._take(evidence, Packet(self.name, self.session, self.round, self.terms.checksum))
        self._to_relay.clear()

    def _take(self, evidence: Evidence, packet: Packet) -> None:
        history = self.ledger.histories.get(evidence.session)
        if history is not None and evidence.kind == Kind.READINGS and history.holds(evidence.sequence):
            return
        fault = self.validator.fault(evidence)
        if history is not None and history.origin != evidence.origin:
            fault = fault or "a duplicate name"
        if history is not None and evidence.kind == Kind.SUMMARY and history.contradicts(evidence):
            fault = fault or "an impossible round or number"
        if fault:
            self.validator.drop(fault, packet.sender)
        elif evidence.kind == Kind.SHARE:
            self._take_share(evidence)
        elif evidence.session != self.session:
            is_news = evidence.kind == Kind.READINGS and (
                history is None or evidence.round >= history.last_round
            )
            try:
                if self.ledger.add(evidence, self.round) and is_news:
                    self._to_relay[evidence] = packet.session
                    self._just_came.append(evidence)
            except LedgerFull:
                self.validator.drop("too many robots", packet.sender)

    def _take_share(self, share: Evidence) -> None:
        self.validator.drop("another grid or other settings", share.origin)

    def _next_items(self) -> list[Evidence | Status]:
        items, self._to_send = self._to_send, []
        if self._exchanges == 0:
            return items
        if self._heard != self._told:
            # Relays wait one exchange, until the neighbours too have said whom they now hear.
            return [*self._status(with_rows=True), *self._repair.answers()]
        if not self._has_listed and self._somebody_disagrees():
            items += self._status(with_rows=True)
        if not self._has_asked and (wants := self._repair.wants(self.neighbours.values(), self.round)):
            self._has_asked = True
            most = messages.REQUESTS_PER_STATUS
            for at in range(0, len(wants), most):
                items.append(Status(self._digest, *self._position, wants=tuple(wants[at : at + most])))
        return [*items, *self._relays(), *self._repair.answers()]

    def _somebody_disagrees(self) -> bool:
        return not all(neighbour.agrees for neighbour in self.neighbours.values())

    def _status(self, with_rows: bool) -> list[Status]:
        self._told = frozenset(self._heard)
        rows = [
            SessionState(session, history.head, history.complete, session in self._told)
            for session, history in sorted(self.ledger.histories.items())
        ]
        self._digest = zlib.crc32(np.array(rows, dtype="<u8").tobytes())
        self._digests[self._digest] = frozenset(row.session for row in rows if row.direct)
        self._has_listed |= with_rows
        listed, most = rows if with_rows else [], messages.SESSIONS_PER_STATUS
        return [
            Status(self._digest, *self._position, tuple(listed[at : at + most]))
            for at in range(0, max(len(listed), 1), most)
        ]

    def _relays(self) -> list[Evidence]:
        """News that some neighbour does not hear from its origin. Where all hear all, there is none."""
        others = [neighbour for neighbour in self.neighbours.values() if not neighbour.agrees]
        agreed = {id(one.direct): one.direct for one in self.neighbours.values() if one.agrees}
        relays = [
            evidence
            for evidence, source in self._to_relay.items()
            if any(evidence.session not in direct for direct in agreed.values())
            or any(
                evidence.session not in one.direct and one.session not in (source, evidence.session)
                for one in others
            )
        ]
        for evidence in relays:
            del self._to_relay[evidence]
        self._just_came.clear()
        return relays
