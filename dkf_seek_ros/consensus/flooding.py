"""Consensus by flooding: every robot's readings reach every other robot, and count exactly once.

A round is `begin`, then any number of exchanges (`outbox`, and `receive` for what arrived), then `collect`.
Nothing here blocks: the caller decides when the round is over. Lost packets are repaired by anti-entropy:
neighbours compare digests of what they hold, and request what they lack.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.channels import FleetConfig
from dkf_seek_ros.consensus.gossip import OrderGossip
from dkf_seek_ros.consensus.history import SessionHistory
from dkf_seek_ros.consensus.ledger import SILENT_ROUNDS, Ledger, LedgerFull
from dkf_seek_ros.consensus.messages import (
    Evidence,
    Item,
    Kind,
    Packet,
    RepairRequest,
    SessionState,
    Status,
    Table,
)
from dkf_seek_ros.consensus.neighbours import Neighbour
from dkf_seek_ros.consensus.repair import GapRepair
from dkf_seek_ros.consensus.validation import MessageValidator

REVOCABLE_ROUNDS = 600  # a fault that is older than this takes all of its session's evidence with it
RECENT_PIECES = 64  # of one robot's evidence, which it sends in ten rounds or so


class FloodingConsensus:
    """One robot's side of the consensus. `session` identifies this run of the robot among its restarts."""

    def __init__(self, name: str, session: int, config: FleetConfig) -> None:
        self.name, self.session, self.config = name, session, config
        self.ledger = Ledger(config, session)
        self.validator = MessageValidator(name, session, config)
        self.neighbours: dict[str, Neighbour] = {}
        self.gossip: OrderGossip | None = None  # of the operator's orders
        self.asks_for_repair = True
        self.round = 0
        self._repair = GapRepair(self.ledger, session)
        self._archive = SessionHistory(name, session, replace(config, kept_rounds=REVOCABLE_ROUNDS))
        self._position = (np.nan, np.nan)
        self._sequence = 0
        self._to_send: list[Evidence | Status] = []
        self._to_relay: dict[Evidence, int] = {}  # with the session that it came from
        self._arrivals: list[Evidence] = []
        self._heard: set[int] = {session}  # directly, in this round
        self._announced: Set[int] = frozenset()  # whom our last status said that we hear
        self._digests: dict[int, Set[int]] = {}  # ours in this round, with whom we heard then
        self._digest = self._exchanges = 0
        self._has_listed = self._has_asked = False

    def begin(self, round: int, position: Point | None) -> None:
        """Start a round: forget silent neighbours, and queue a status with the position in metres."""
        self.round, self._exchanges = round, 0
        self._position = position or (np.nan, np.nan)
        self.validator.begin(round)
        self._repair.begin()
        if self.gossip is not None:
            self.gossip.begin(round)
        self.neighbours = {
            name: peer for name, peer in self.neighbours.items() if round - peer.heard < SILENT_ROUNDS
        }
        # What came since the last exchange has not yet had its chance to be relayed.
        self._to_relay = {piece: self._to_relay[piece] for piece in self._arrivals if piece in self._to_relay}
        self._arrivals.clear()
        self._digests.clear()
        self._has_listed = self._has_asked = False
        self._to_send = [*self._status(with_rows=self._somebody_disagrees())]
        self._heard = {self.session}

    def share(self, tables: Sequence[Table], cell: int, goal: int, speed: float) -> None:
        """Queue this robot's tables of the round, by channel, with what the others need to plan for it."""
        pieces = messages.split(tables)
        for part, piece in enumerate(pieces):
            readings = Evidence(
                self.name, self.session, self.round, *piece,
                sequence=self._sequence, part=part, parts=len(pieces), cell=cell, goal=goal, speed=speed,
            )  # fmt: skip
            self._sequence += 1
            self.ledger.add(readings, self.round)
            self._archive.add(replace(readings, sequence=self._archive.head))
            self._to_send.append(readings)
        self._archive.compact()

    def retract(self, since: int, restated: Mapping[int, Sequence[Table]] | None = None) -> None:
        """Withdraw, on every robot, what this robot has sent from round `since` on. Call before `share`.

        The `restated` tables, by round and channel, take its place.
        """
        sent = self._archive.everything()
        kept = [piece for piece in sent if piece.round < since or self._is_lasting(piece)]
        has_earlier = any(piece.round < since for piece in sent)
        # A fault from the start was most likely there before the restart, at the end of the last session.
        for session, earlier in (
            self.ledger.histories.items() if sent and not (has_earlier or restated) else ()
        ):
            is_recent = earlier.readings and earlier.last_round > since - REVOCABLE_ROUNDS
            if earlier.origin == self.name and session != self.session and is_recent:
                lasting = filter(self._is_lasting, earlier.readings.values())
                self.ledger.revise(session, [*earlier.summary, *lasting], self.round)
        if len(kept) < len(sent):
            anew = [
                Evidence(self.name, self.session, round, *piece)
                for round, tables in (restated or {}).items()
                for piece in messages.split(tables)
            ]
            self._sequence = self.ledger.revise(self.session, kept + anew, self.round).head
            # The archive keeps its rounds apart, so that a later retraction can part them again.
            summary = [piece for piece in kept if piece.kind == Kind.SUMMARY]
            self._archive.revise(summary, max((piece.round for piece in summary), default=0))
            for piece in sorted(kept[len(summary) :] + anew, key=lambda piece: piece.round):
                self._archive.add(replace(piece, sequence=self._archive.head))

    def receive(self, packet: Packet) -> None:
        """Validate a packet, and store its evidence and its sender's status."""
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
            neighbour.update(status, self._digests.get(status.digest))
            self._repair.queue_answers(status.wants)
        if self.gossip is not None:
            self._take_orders(packet, self.gossip)

    def outbox(self) -> list[Packet]:
        """Return the packets to broadcast in this exchange."""
        items: list[Item] = [*self._next_items(), *(self.gossip.due() if self.gossip else ())]
        self._exchanges += 1
        return messages.pack(Packet(self.name, self.session, self.round, self.config.checksum), items)

    def collect(self) -> list[Evidence]:
        """Return the fleet's evidence that is new since the last call."""
        return self.ledger.collect(self.round)

    @property
    def has_everything(self) -> bool:
        """Whether this round's readings have come from every robot known to be alive."""
        roster = self.ledger.roster(self.round)
        return all(newest.round >= self.round and newest.part == newest.parts - 1 for newest in roster)

    @property
    def is_caught_up(self) -> bool:
        """Whether all the evidence that is known to exist has come, but for that of the last few rounds."""
        heads = {session: history.head for session, history in self.ledger.histories.items()}
        for session, row in (item for peer in self.neighbours.values() for item in peer.rows.items()):
            heads[session] = max(heads.get(session, 0), row.head)
        held = {session: history.complete for session, history in self.ledger.histories.items()}
        return all(head - held.get(session, 0) <= RECENT_PIECES for session, head in heads.items())

    def restore(self, evidence: Evidence) -> None:
        """Store evidence from a checkpoint, without relaying it."""
        self._take(evidence, Packet(self.name, self.session, self.round, self.config.checksum))
        self._to_relay.clear()

    def _is_lasting(self, piece: Evidence) -> bool:
        return not self.config.channels[piece.channel].is_revocable

    def _take_orders(self, packet: Packet, gossip: OrderGossip) -> None:
        for part in packet.orders:
            try:
                gossip.receive(part)
            except ValueError:
                self.validator.drop("a malformed order", packet.sender)
        for status in packet.status:
            gossip.compare(status.orders)

    def _take(self, evidence: Evidence, packet: Packet) -> None:
        """Validate a piece of evidence, add it to the ledger, and mark new readings for relaying."""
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
            is_latest = history is None or evidence.round >= history.last_round
            try:
                if self.ledger.add(evidence, self.round) and evidence.kind == Kind.READINGS and is_latest:
                    self._to_relay[evidence] = packet.session
                    self._arrivals.append(evidence)
            except LedgerFull:
                self.validator.drop("too many robots", packet.sender)

    def _take_share(self, share: Evidence) -> None:
        """Drop a share, since only a robot that is set to average consensus sends any."""
        self.validator.drop("another grid or other settings", share.origin)

    def _next_items(self) -> list[Evidence | Status]:
        """Return what is due in this exchange: own readings, statuses, relays and repairs."""
        items, self._to_send = self._to_send, []
        if self._exchanges == 0:
            return items
        if self._heard != self._announced:
            # Relays wait one exchange, until the neighbours too have said whom they now hear.
            return [*self._status(with_rows=True), *self._repair.answers()]
        if not self._has_listed and self._somebody_disagrees():
            items += self._status(with_rows=True)
        may_ask = self.asks_for_repair and not self._has_asked
        if may_ask and (requests := self._repair.requests(self.neighbours.values(), self.round)):
            self._has_asked = True
            limit = messages.REQUESTS_PER_STATUS
            for at in range(0, len(requests), limit):
                items.append(self._announcement(wants=tuple(requests[at : at + limit])))
        return [*items, *self._relays(), *self._repair.answers()]

    def _somebody_disagrees(self) -> bool:
        return not all(neighbour.agrees for neighbour in self.neighbours.values())

    def _status(self, with_rows: bool) -> list[Status]:
        """Update the digest of the ledger and return it in statuses, `with_rows` for every session or not."""
        self._announced = frozenset(self._heard)
        rows = [
            SessionState(session, history.head, history.complete, session in self._announced)
            for session, history in sorted(self.ledger.histories.items())
        ]
        self._digest = zlib.crc32(np.array(rows, dtype="<u8").tobytes())
        self._digests[self._digest] = frozenset(row.session for row in rows if row.direct)
        self._has_listed |= with_rows
        listed, limit = rows if with_rows else [], messages.SESSIONS_PER_STATUS
        return [
            self._announcement(tuple(listed[at : at + limit])) for at in range(0, max(len(listed), 1), limit)
        ]

    def _announcement(
        self, rows: tuple[SessionState, ...] = (), wants: tuple[RepairRequest, ...] = ()
    ) -> Status:
        return Status(
            self._digest, *self._position, rows, wants, self.gossip.store.digest if self.gossip else 0
        )

    def _relays(self) -> list[Evidence]:
        """Return new readings that some neighbour does not hear directly. A full mesh has none."""
        others = [neighbour for neighbour in self.neighbours.values() if not neighbour.agrees]
        agreed = {id(peer.direct): peer.direct for peer in self.neighbours.values() if peer.agrees}
        relays = [
            evidence
            for evidence, source in self._to_relay.items()
            if any(evidence.session not in direct for direct in agreed.values())
            or any(
                evidence.session not in peer.direct and peer.session not in (source, evidence.session)
                for peer in others
            )
        ]
        for evidence in relays:
            del self._to_relay[evidence]
        self._arrivals.clear()
        return relays
