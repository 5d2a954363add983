"""Average consensus with Metropolis weights, as the paper assumes.

Only the first channel is averaged. The others are flooded, and so are the robots' positions, which the
assignment needs and which count the fleet.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.channels import FleetConfig
from dkf_seek_ros.consensus.flooding import FloodingConsensus
from dkf_seek_ros.consensus.messages import Evidence, Kind, Status, Table


class AverageConsensus(FloodingConsensus):
    """Runs `iterations` averaging steps a round, and waits `patience` exchanges for a missing share.

    A share is the value that a robot sends its neighbours in one step.
    """

    def __init__(self, name: str, session: int, config: FleetConfig, iterations: int, patience: int) -> None:
        super().__init__(name, session, config)
        self._channel = config.channels[0]
        self._keys = np.arange(self._channel.size)
        self._iterations, self._patience = iterations, patience
        self._value = np.zeros((self._channel.size, self._channel.width + 1))
        self._iteration = -1
        self._waited = self._degree = 0
        self._shares: defaultdict[int, defaultdict[str, dict[int, Evidence]]] = defaultdict(_by_sender)

    def begin(self, round: int, position: Point | None) -> None:
        super().begin(round, position)
        self._value = np.zeros_like(self._value)
        self._iteration, self._waited = -1, 0
        self._shares.clear()

    def share(self, tables: Sequence[Table], cell: int, goal: int, speed: float) -> None:
        """Start averaging the first channel's table, and flood the others."""
        table, *others = tables
        self._value = table.spread(self._keys)
        super().share([Table(table.keys[:0], table.columns[:0]), *others], cell, goal, speed)

    def retract(self, since: int, restated: Mapping[int, Sequence[Table]] | None = None) -> None:
        """Do nothing, since an average cannot be taken apart again."""

    def collect(self) -> list[Evidence]:
        """Return the average times the fleet's size, which estimates the sum, and the flooded evidence."""
        flooded = [piece for piece in super().collect() if piece.channel > 0]
        fleet = {newest.origin for newest in self.ledger.roster(self.round) if newest.round >= self.round}
        sums = len(fleet | {self.name}) * self._value
        average = Evidence(self.name, self.session, self.round, self._keys, sums[:, :-1].ravel(), sums[:, -1])
        return [average, *flooded]

    @property
    def has_everything(self) -> bool:
        return self._iteration == self._iterations and super().has_everything

    def _take_share(self, share: Evidence) -> None:
        is_current = share.round == self.round and share.sequence < self._iterations
        if share.channel == 0 and is_current and share.origin in self.neighbours:
            self._shares[share.sequence][share.origin][share.part] = share

    def _next_items(self) -> list[Evidence | Status]:
        """Add the next averaging step, once all shares have come or the patience has run out."""
        items = super()._next_items()
        if self._exchanges == 0 or self._iteration == self._iterations:
            return items
        complete = [
            list(parts.values())
            for _, parts in sorted(self._shares[self._iteration].items())
            if len(parts) == next(iter(parts.values())).parts
        ]
        expected = self._degree if self._iteration >= 0 else 0
        if len(complete) < expected and self._waited < self._patience:
            self._waited += 1
            return items
        self._mix(complete)
        self._shares.pop(self._iteration)
        self._iteration, self._waited, self._degree = self._iteration + 1, 0, self._robots_heard()
        return items if self._iteration == self._iterations else [*items, *self._own_share()]

    def _robots_heard(self) -> int:
        operators = {peer.session for name, peer in self.neighbours.items() if is_operator(name)}
        return len(self._heard - operators) - 1

    def _mix(self, shares: list[list[Evidence]]) -> None:
        """Move the value toward each neighbour's, with the weight 1 / (1 + the greater degree)."""
        change = np.zeros_like(self._value)
        for parts in shares:
            weight = 1 / (1 + max(self._degree, len(shares), parts[0].tag))
            change += weight * (self._channel.total(parts, self.round).spread(self._keys) - self._value)
        self._value += change

    def _own_share(self) -> list[Evidence]:
        """Return this robot's value in pieces that fit a packet, tagged with its degree."""
        if not self._degree:
            return []
        pieces = messages.split([Table(self._keys, self._value).where(self._value[:, -1] > 0)])
        name, session, round, parts = self.name, self.session, self.round, len(pieces)
        return [
            Evidence(name, session, round, *piece, Kind.SHARE, self._iteration, part, parts, self._degree)
            for part, piece in enumerate(pieces)
        ]


def _by_sender() -> defaultdict[str, dict[int, Evidence]]:
    return defaultdict(dict)
