"""Anti-entropy: requests to neighbours for missed evidence, and the answers, within a budget."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from dkf_seek_ros.consensus.ledger import Ledger
from dkf_seek_ros.consensus.messages import REQUESTS_PER_STATUS, Evidence, RepairRequest, SessionState
from dkf_seek_ros.consensus.neighbours import Neighbour

REQUESTS_PER_ROUND = 4 * REQUESTS_PER_STATUS
ANSWERS_PER_ROUND = 256
ANSWERS_PER_EXCHANGE = 64  # a longer burst overflows the receiver's socket


class GapRepair:
    """Requests the evidence that one robot lacks, and answers its neighbours' requests."""

    def __init__(self, ledger: Ledger, session: int) -> None:
        self._ledger, self._session = ledger, session
        self._queue: dict[Evidence, None] = {}  # an ordered set
        self._budget = 0
        self._suppliers: dict[int, int] = {}

    def begin(self) -> None:
        """Renew the budget of answers for a round."""
        self._budget = ANSWERS_PER_ROUND - len(self._queue)

    def requests(self, neighbours: Iterable[Neighbour], round: int) -> list[RepairRequest]:
        """Return this round's requests for evidence that a neighbour holds and this robot lacks."""
        histories = self._ledger.histories
        offers: defaultdict[int, dict[int, SessionState]] = defaultdict(dict)
        for neighbour in neighbours:
            for session, row in neighbour.rows.items():
                complete = histories[session].complete if session in histories else 0
                if session != self._session and row.head > complete:
                    offers[session][neighbour.session] = row
        self._suppliers = {session: peer for session, peer in self._suppliers.items() if session in offers}
        requests: list[RepairRequest] = []
        for session in sorted(offers):
            requests += self._requests(session, offers[session], round)
        # Gaps that nobody can fill must not keep the others from being asked for.
        first = round * REQUESTS_PER_ROUND % len(requests) if len(requests) > REQUESTS_PER_ROUND else 0
        return (requests[first:] + requests[:first])[:REQUESTS_PER_ROUND]

    def _requests(self, session: int, offers: dict[int, SessionState], round: int) -> list[RepairRequest]:
        """Return the requests for one session's gaps, addressed to each of its holders in turn."""
        history = self._ledger.histories.get(session)
        complete = history.complete if history else 0
        holders = sorted([holder for holder, row in offers.items() if row.complete > complete] or offers)
        holder = holders[(round + session + self._session) % len(holders)]
        # Two robots' summaries may differ in rounding, so one robot should send all the parts.
        is_arriving = history and history.arriving and not history.is_stalled(round)
        if is_arriving and self._suppliers.get(session) in offers:
            holder = self._suppliers[session]
        self._suppliers[session] = holder
        head = offers[holder].head
        gaps = history.gaps(head) if history else [(0, 0, head)]
        return [RepairRequest(holder, session, *gap) for gap in gaps]

    def queue_answers(self, requests: Iterable[RepairRequest]) -> None:
        """Queue the evidence that answers the requests to this robot, as far as the budget allows."""
        for request in requests:
            history = self._ledger.histories.get(request.session)
            if request.holder != self._session or history is None or self._budget <= 0:
                continue
            queued = len(self._queue)
            answers = history.supply(request.tag, request.first, request.end)
            self._queue.update(dict.fromkeys(islice(answers, self._budget)))
            self._budget -= len(self._queue) - queued

    def answers(self) -> list[Evidence]:
        """Remove and return the queued answers for one exchange."""
        burst = list(islice(self._queue, ANSWERS_PER_EXCHANGE))
        for evidence in burst:
            del self._queue[evidence]
        return burst
