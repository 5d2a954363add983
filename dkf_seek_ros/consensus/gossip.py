"""Gossip of the operator's orders: neighbours compare a digest, and send all that they hold if it differs."""

from __future__ import annotations

import zlib
from typing import Protocol

from dkf_seek_ros.consensus.messages import MAX_ORDER_PARTS, ORDER_PART_BYTES, OrderPart

PARTS_PER_ROUND = 48
MAX_ARRIVING = 8  # orders of which only some parts have come


class OrderStore(Protocol):
    """A set of encoded orders. Merging must not depend on the order or the number of arrivals."""

    digest: int

    def encoded(self) -> list[bytes]: ...

    def merge(self, encoded: bytes) -> None:
        """Keep the order if it is the newest of its kind. Raises ValueError if it is none."""


class OrderGossip:
    """One node's side of the gossip."""

    def __init__(self, store: OrderStore) -> None:
        self.store = store
        self._arriving: dict[tuple[int, int], dict[int, bytes]] = {}  # by tag and count of parts
        self._on_air: set[OrderPart] = set()  # the parts that need not be sent again in this round
        self._announced, self._is_due, self._round = 0, False, 0

    def begin(self, round: int) -> None:
        self._on_air.clear()
        self._round = round

    def compare(self, digest: int) -> None:
        """Note a neighbour's digest."""
        self._is_due |= digest != self.store.digest

    def receive(self, part: OrderPart) -> None:
        """Take in a part, and merge its order once that is whole. Raises ValueError."""
        if not part.part < part.parts <= MAX_ORDER_PARTS:
            raise ValueError("the parts of an order disagree")
        if part.parts > 1:  # most neighbours have heard it too, and the others will say so
            self._on_air.add(part)
        key = part.tag, part.parts
        parts = self._arriving[key] = self._arriving.pop(key, {}) | {part.part: part.data}
        if len(parts) == part.parts:
            del self._arriving[key]
            self.store.merge(b"".join(data for _, data in sorted(parts.items())))
        elif len(self._arriving) > MAX_ARRIVING:
            del self._arriving[next(iter(self._arriving))]

    def due(self) -> list[OrderPart]:
        """Return the parts to send now: the short orders, and then a share of the long ones."""
        if not self._is_due and self._announced == self.store.digest:
            return []
        self._is_due, self._announced = False, self.store.digest
        parts = [part for encoded in self.store.encoded() for part in _split(encoded)]
        short, long = ([part for part in parts if (part.parts > 1) == is_long] for is_long in (False, True))
        first = self._round * PARTS_PER_ROUND % max(len(long), 1)
        due = [p for p in short + (long[first:] + long[:first])[:PARTS_PER_ROUND] if p not in self._on_air]
        self._on_air.update(due)
        return due


def _split(encoded: bytes) -> list[OrderPart]:
    starts, tag = range(0, len(encoded), ORDER_PART_BYTES), zlib.crc32(encoded)
    return [
        OrderPart(tag, part, len(starts), encoded[start : start + ORDER_PART_BYTES])
        for part, start in enumerate(starts)
    ]
