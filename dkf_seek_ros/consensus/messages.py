"""What passes between robots. These mirror msg/Packet.msg and its parts, field for field."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from dkf_seek_ros.common.arrays import Floats, Ints

FORMAT = 1
MAX_BYTES = 1200  # fits one Wi-Fi frame, so that IP never fragments it

# How much of each thing fits in a packet beside the longest names.
CELLS_WITH_ONE_INFORMATION = 82
CELLS_WITH_OWN_INFORMATION = 49
ROWS_IN_A_STATUS = 60
WANTS_IN_A_STATUS = 24


class Kind(IntEnum):
    READINGS = 0
    SUMMARY = 1
    SHARE = 2


@dataclass(frozen=True, eq=False)
class Evidence:
    origin: str
    session: int
    round: int
    cells: Ints
    y: Floats
    information: Floats  # the diagonal of Y: one for each cell, or one for all
    kind: int = Kind.READINGS
    sequence: int = 0
    part: int = 0
    parts: int = 1
    tag: int = 0
    cell: int = 0
    goal: int = 0
    speed: float = 0.0


class Row(NamedTuple):
    """What a robot holds of one session."""

    session: int
    head: int
    complete: int
    direct: bool


class Want(NamedTuple):
    """Asks `holder` for the readings `first` to `end`, or for those parts of the summary `tag`."""

    holder: int
    session: int
    tag: int
    first: int
    end: int


@dataclass(frozen=True)
class Status:
    digest: int  # of all its rows; robots whose digests agree need not list them
    x: float
    y: float
    rows: tuple[Row, ...] = ()
    wants: tuple[Want, ...] = ()


@dataclass(eq=False)
class Packet:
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


def split(cells: Ints, y: Floats, information: Floats) -> list[tuple[Ints, Floats, Floats]]:
    """Pieces that each fit in a packet; one piece even of nothing."""
    alike = len(information) > 0 and bool((information == information[0]).all())
    most = CELLS_WITH_ONE_INFORMATION if alike else CELLS_WITH_OWN_INFORMATION
    return [
        (cells[at : at + most], y[at : at + most], information[:1] if alike else information[at : at + most])
        for at in range(0, max(len(cells), 1), most)
    ]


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
    arrays = (1, len(one.origin) + 1), (4, len(one.cells)), (8, len(one.y)), (8, len(one.information))
    return _after(at + -at % 8 + 45, *arrays)


def _after_status(at: int, status: Status) -> int:
    rows = len(status.rows)
    return _after(at + -at % 4 + 12, (8, rows), (4, rows), (4, rows), (1, rows), (8, 5 * len(status.wants)))


def _after(at: int, *arrays: tuple[int, int]) -> int:
    """CDR writes an array as a count and its elements, each aligned to its own width."""
    for width, count in arrays:
        at += -at % 4 + 4
        at += -at % width + width * count
    return at
