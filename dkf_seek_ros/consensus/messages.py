"""What passes between robots. These mirror msg/Packet.msg and its parts, field for field."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints

FORMAT = 2
MAX_BYTES = 1200  # fits one Wi-Fi frame, so that IP never fragments it

# How much of each thing fits in a packet beside the longest names.
TABLE_BYTES = 984
SESSIONS_PER_STATUS = 60
REQUESTS_PER_STATUS = 24


class Table(NamedTuple):
    """Evidence of one channel, with no word of who measured it or when."""

    keys: Ints  # rising
    columns: Floats  # [key, column]: the values, and last the weight

    def spread(self, keys: Ints) -> Floats:
        """The columns on these rising keys, which include its own."""
        columns = np.zeros((len(keys), self.columns.shape[1]))
        columns[np.searchsorted(keys, self.keys)] = self.columns
        return columns

    def where(self, wanted: Bools) -> Table:
        return Table(self.keys[wanted], self.columns[wanted])


class Kind(IntEnum):
    """One round's readings, the sum of many rounds, or a robot's value in average consensus."""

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
        columns = np.empty((len(self.keys), width + 1))
        columns[:, :-1], columns[:, -1] = self.values.reshape(-1, width), self.weights
        return Table(self.keys, columns)


class SessionState(NamedTuple):
    """What a robot holds of one session."""

    session: int
    head: int
    complete: int
    direct: bool


class RepairRequest(NamedTuple):
    """Asks `holder` for the readings `first` to `end`, or for those parts of the summary `tag`."""

    holder: int
    session: int
    tag: int
    first: int
    end: int


@dataclass(frozen=True)
class Status:
    """What a robot holds and asks for, and where it is, in metres."""

    digest: int  # of all its rows; robots whose digests agree need not list them
    x: float
    y: float
    rows: tuple[SessionState, ...] = ()
    wants: tuple[RepairRequest, ...] = ()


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


def most_keys(width: int, share_a_weight: bool) -> int:
    return TABLE_BYTES // (4 + 8 * width + (0 if share_a_weight else 8))


def split(tables: Sequence[Table]) -> list[tuple[Ints, Floats, Floats, int]]:
    """The keys, values, weights and channel of pieces that each fit in a packet; one even of nothing."""
    pieces = []
    for channel, (keys, columns) in enumerate(tables):
        values, weights = columns[:, :-1], columns[:, -1]
        alike = len(keys) > 0 and bool((weights == weights[0]).all())
        most = most_keys(values.shape[1], alike)
        for at in range(0, max(len(keys), channel == 0), most):
            rows = slice(at, at + most)
            pieces.append(
                (keys[rows], values[rows].ravel(), weights[:1] if alike else weights[rows], channel)
            )
    return pieces


def pack(header: Packet, items: Iterable[Evidence | Status]) -> list[Packet]:
    """Copies of `header` that hold the items between them, in order."""
    packets: list[Packet] = []
    room = 0
    for item in items:
        need = _most_bytes(item)
        if need > room:
            packets.append(Packet(header.sender, header.session, header.round, header.site))
            room = MAX_BYTES - size(header)
        room -= need
        if isinstance(item, Status):
            packets[-1].status.append(item)
        else:
            packets[-1].evidence.append(item)
    return packets


def label(packets: list[Packet], exchange: int) -> list[Packet]:
    """Number one robot's packets of an exchange, so that a receiver can tell which is the last."""
    for remaining, packet in enumerate(reversed(packets)):
        packet.exchange, packet.remaining = exchange, remaining
    return packets


def size(packet: Packet) -> int:
    """The length in bytes of the serialised ROS message."""
    at = _after(36, (1, len(packet.sender) + 1), (1, 0))
    for evidence in packet.evidence:
        at = _after_evidence(at, evidence)
    at = _after(at, (1, 0))
    for status in packet.status:
        at = _after_status(at, status)
    return 4 + at


def _most_bytes(item: Evidence | Status) -> int:
    return 8 + (_after_status(0, item) if isinstance(item, Status) else _after_evidence(0, item))


def _after_evidence(at: int, one: Evidence) -> int:
    arrays = (1, len(one.origin) + 1), (4, len(one.keys)), (8, len(one.values)), (8, len(one.weights))
    return _after(at + -at % 8 + 48, *arrays)


def _after_status(at: int, status: Status) -> int:
    rows = len(status.rows)
    return _after(at + -at % 4 + 12, (8, rows), (4, rows), (4, rows), (1, rows), (8, 5 * len(status.wants)))


def _after(at: int, *arrays: tuple[int, int]) -> int:
    """CDR writes an array as a count and its elements, each aligned to its own width."""
    for width, count in arrays:
        at += -at % 4 + 4
        at += -at % width + width * count
    return at
