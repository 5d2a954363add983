"""A robot's table of its neighbours: what each holds, and which robots each hears."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, field

from dkf_seek_ros.consensus.ledger import MAX_SESSIONS
from dkf_seek_ros.consensus.messages import SessionState, Status


@dataclass
class Neighbour:
    """A robot that is heard without a relay."""

    name: str
    session: int
    heard: int  # the round of its last packet
    digest: int | None = None
    orders: int | None = None  # the digest of its orders
    agrees: bool = False  # it holds what we hold, and hears whom we hear
    direct: Set[int] = frozenset()  # the sessions that it needs no relay for
    rows: dict[int, SessionState] = field(default_factory=dict)

    def update(self, status: Status, own_direct: Set[int] | None) -> None:
        """Store a status. `own_direct` is the sessions that we heard when we had its digest, if we did."""
        if own_direct is not None:
            self.agrees, self.direct = True, own_direct
            self.rows.clear()
        else:
            known = self.direct if status.digest == self.digest else frozenset()
            self.agrees, self.direct = False, {*known, *(row.session for row in status.rows if row.direct)}
            if len(self.rows) > 2 * MAX_SESSIONS:
                self.direct = frozenset()
                self.rows.clear()
            self.rows.update((row.session, row) for row in status.rows)
        self.digest, self.orders = status.digest, status.orders
