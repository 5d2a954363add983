"""The messages between robots. They mirror msg/Packet.msg and its parts, field for field."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints

FORMAT = 3
MAX_BYTES = 1200  # fits one Wi-Fi frame, so that IP never fragments it

# How much of each thing fits in a packet beside the longest names.
TABLE_BYTES = 984
SESSIONS_PER_STATUS = 60
REQUESTS_PER_STATUS = 24
ORDER_PART_BYTES, MAX_ORDER_PARTS = 1024, 128


class Table(NamedTuple):
    """The weighted sums of one channel, without their origin or round."""

    keys: Ints  # ascending
    columns: Floats  # [key, column]: the values, and last the weight

    def spread(self, keys: Ints) -> Floats:
        """Return the columns on these ascending keys, which include the table's own, and zeros elsewhere."""
        columns = np.zeros((len(keys), self.columns.shape[1]))
        columns[np.searchsorted(keys, self.keys)] = self.columns
        return columns

    def where(self, wanted: Bools) -> Table:
        return Table(self.keys[wanted], self.columns[wanted])


class Kind(IntEnum):
    """What evidence holds: a round's readings, the sum of many rounds, or a value in average consensus."""

    READINGS = 0
    SUMMARY = 1
    SHARE = 2


@dataclass(frozen=True, eq=False)
class Evidence:
    """A piece of a table that fits a packet. msg/Evidence.msg explains its labels."""

    origin: str
    session: int
    round: int
    keys: Ints
    values: Floats  # key by key
    weights: Floats  # one for each key, or one for all
    channel: int = 0
    kind: int = Kind.READINGS
    sequence: int = 0
    part: int = 0
    parts: int = 1
    tag: int = 0
    cell: int = 0
    goal: int = 0
    speed: float = 0.0
    revision: int = 0

    def table(self, width: int) -> Table:
        """Return the piece as a table with `width` values for each key."""
        columns = np.empty((len(self.keys), width + 1))
        columns[:, :-1], columns[:, -1] = self.values.reshape(-1, width), self.weights
        return Table(self.keys, columns)


class SessionState(NamedTuple):
    """How much a robot holds of one session: a row of its status."""

    session: int
    head: int  # one more than the highest sequence number held
    complete: int  # every number below this is held
    direct: bool  # whether the session is heard without a relay


class RepairRequest(NamedTuple):
    """Asks `holder` for the readings `first` to `end`, or for those parts of the summary `tag`."""

    holder: int
    session: int
    tag: int
    first: int
    end: int


@dataclass(frozen=True)
class Status:
    """A robot's announcement of what it holds and requests, and of its position in metres."""

    digest: int  # of all its rows; robots whose digests agree need not list them
    x: float
    y: float
    rows: tuple[SessionState, ...] = ()
    wants: tuple[RepairRequest, ...] = ()
    orders: int = 0  # the digest of the operator's orders that it holds


@dataclass(frozen=True)
class OrderPart:
    """A piece of an encoded order. `tag` is the whole one's checksum."""

    tag: int
    part: int
    parts: int
    data: bytes


Item = Evidence | Status | OrderPart


@dataclass(eq=False)
class Packet:
    """One datagram between robots."""

    sender: str
    session: int
    round: int
    site: int
    evidence: list[Evidence] = field(default_factory=list)
    status: list[Status] = field(default_factory=list)
    format: int = FORMAT
    stamp: float = 0.0
    exchange: int = 0
    remaining: int = 0
    orders: list[OrderPart] = field(default_factory=list)


def max_keys(width: int, has_shared_weight: bool) -> int:
    """Return how many keys of `width` values fit in a packet, with one weight for all or one each."""
    return TABLE_BYTES // (4 + 8 * width + (0 if has_shared_weight else 8))


def split(tables: Sequence[Table]) -> list[tuple[Ints, Floats, Floats, int]]:
    """Cut the tables into (keys, values, weights, channel) pieces that each fit in a packet.

    Channel 0 gives a piece even if its table is empty.
    """
    pieces = []
    for channel, (keys, columns) in enumerate(tables):
        values, weights = columns[:, :-1], columns[:, -1]
        is_uniform = len(keys) > 0 and bool((weights == weights[0]).all())
        limit = max_keys(values.shape[1], is_uniform)
        for start in range(0, max(len(keys), channel == 0), limit):
            rows = slice(start, start + limit)
            piece_weights = weights[:1] if is_uniform else weights[rows]
            pieces.append((keys[rows], values[rows].ravel(), piece_weights, channel))
    return pieces


def pack(header: Packet, items: Iterable[Item]) -> list[Packet]:
    """Return the items, in order, in copies of `header` that each stay within MAX_BYTES."""
    packets: list[Packet] = []
    room = 0
    for item in items:
        need = _max_bytes(item)
        if need > room:
            packets.append(Packet(header.sender, header.session, header.round, header.site))
            room = MAX_BYTES - size(header)
        room -= need
        if isinstance(item, Status):
            packets[-1].status.append(item)
        elif isinstance(item, OrderPart):
            packets[-1].orders.append(item)
        else:
            packets[-1].evidence.append(item)
    return packets


def label(packets: list[Packet], exchange: int) -> list[Packet]:
    """Number one robot's packets of an exchange, so that a receiver can tell which is the last."""
    for remaining, packet in enumerate(reversed(packets)):
        packet.exchange, packet.remaining = exchange, remaining
    return packets


def size(packet: Packet) -> int:
    """Return the length in bytes of the serialised ROS message."""
    offset = _after(36, (1, len(packet.sender) + 1), (1, 0))
    for evidence in packet.evidence:
        offset = _after_evidence(offset, evidence)
    offset = _after(offset, (1, 0))
    for status in packet.status:
        offset = _after_status(offset, status)
    offset = _after(offset, (1, 0))
    for part in packet.orders:
        offset = _after_order(offset, part)
    return 4 + offset


def _max_bytes(item: Item) -> int:
    """Return an upper bound on an item's serialised bytes, at any alignment."""
    if isinstance(item, OrderPart):
        return 8 + _after_order(0, item)
    return 8 + (_after_status(0, item) if isinstance(item, Status) else _after_evidence(0, item))


def _after_evidence(offset: int, piece: Evidence) -> int:
    arrays = (1, len(piece.origin) + 1), (4, len(piece.keys)), (8, len(piece.values)), (8, len(piece.weights))
    return _after(offset + -offset % 8 + 48, *arrays)


def _after_status(offset: int, status: Status) -> int:
    rows = len(status.rows)
    arrays = (8, rows), (4, rows), (4, rows), (1, rows), (8, 5 * len(status.wants))
    return _after(offset + -offset % 4 + 16, *arrays)


def _after_order(offset: int, part: OrderPart) -> int:
    return _after(offset + -offset % 4 + 8, (1, len(part.data)))


def _after(offset: int, *arrays: tuple[int, int]) -> int:
    """Return the byte offset after arrays of (element width, count) that are serialised from `offset`.

    CDR writes an array as a count and its elements, each aligned to its own width.
    """
    for width, count in arrays:
        offset += -offset % 4 + 4
        offset += -offset % width + width * count
    return offset
