"""Asking neighbours for what was missed, and answering them, within a budget."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from dkf_seek_ros.consensus.ledger import Ledger
from dkf_seek_ros.consensus.messages import REQUESTS_PER_STATUS, Evidence, RepairRequest, SessionState
from dkf_seek_ros.consensus.neighbours import Neighbour

WANTS_A_ROUND = 4 * REQUESTS_PER_STATUS
ANSWERS_A_ROUND = 256
ANSWERS_AN_EXCHANGE = 64  # a longer burst overflows the receiver's socket


class GapRepair:
    """One robot's questions and answers about missing evidence."""

    def __init__(self, ledger: Ledger, session: int) -> None:
        self._ledger, self._session = ledger, session
        self._queue: dict[Evidence, None] = {}  # an ordered set
        self._budget = 0
        self._suppliers: dict[int, int] = {}

    def begin(self) -> None:
        self._budget = ANSWERS_A_ROUND - len(self._queue)

    def wants(self, neighbours: Iterable[Neighbour], round: int) -> list[RepairRequest]:
        histories = self._ledger.histories
        offers: defaultdict[int, dict[int, SessionState]] = defaultdict(dict)
        for neighbour in neighbours:
            for session, row in neighbour.rows.items():
                if session != self._session and row.head > (
                    session in histories and histories[session].complete
                ):
                    offers[session][neighbour.session] = row
        self._suppliers = {session: one for session, one in self._suppliers.items() if session in offers}
        wants = [
            want for session in sorted(offers) for want in self._wants_of(session, offers[session], round)
        ]
        # Gaps that nobody can fill must not keep the others from being asked for.
        first = round * WANTS_A_ROUND % len(wants) if len(wants) > WANTS_A_ROUND else 0
        return (wants[first:] + wants[:first])[:WANTS_A_ROUND]

    def _wants_of(self, session: int, offers: dict[int, SessionState], round: int) -> list[RepairRequest]:
        history = self._ledger.histories.get(session)
        complete = history.complete if history else 0
        holders = sorted([holder for holder, row in offers.items() if row.complete > complete] or offers)
        holder = holders[(round + session + self._session) % len(holders)]
        # Two robots' summaries may differ in rounding, so one robot should send all the parts.
        if (
            history
            and history.arriving
            and not history.is_stalled(round)
            and self._suppliers.get(session) in offers
        ):
            holder = self._suppliers[session]
        self._suppliers[session] = holder
        head = offers[holder].head
        gaps = history.gaps(head) if history else [(0, 0, head)]
        return [RepairRequest(holder, session, *gap) for gap in gaps]

    def hear(self, wants: Iterable[RepairRequest]) -> None:
        for want in wants:
            history = self._ledger.histories.get(want.session)
            if want.holder != self._session or history is None or self._budget <= 0:
                continue
            queued = len(self._queue)
            self._queue.update(
                dict.fromkeys(islice(history.supply(want.tag, want.first, want.end), self._budget))
            )
            self._budget -= len(self._queue) - queued

    def answers(self) -> list[Evidence]:
        burst = list(islice(self._queue, ANSWERS_AN_EXCHANGE))
        for evidence in burst:
            del self._queue[evidence]
        return burst
