"""The operator's orders. Each subject of each robot is a register in which the newest order wins."""

from __future__ import annotations

import json
import zlib
from dataclasses import dataclass, replace

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common import values
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.limits import MAX_ROBOTS, MAX_ZONES_BYTES
from dkf_seek_ros.consensus.messages import MAX_ORDER_PARTS, ORDER_PART_BYTES

RESUME, HOME, PAUSE, LOOK, ZONES = KINDS = "resume", "home", "pause", "look", "zones"
LOOKED = "looked"  # takes the place of a `look` that has been carried out
MODE = "mode"
# Of two orders from the same moment, the later in this list wins.
_SUBJECTS = {RESUME: MODE, HOME: MODE, PAUSE: MODE, LOOK: LOOK, LOOKED: LOOK, ZONES: ZONES}
_RANKS = {kind: rank for rank, kind in enumerate(_SUBJECTS)}
TICK = 1e-3  # seconds by which an order follows one that its author knew of


@dataclass(frozen=True)
class Order:
    """An order for one `robot`, or for the fleet if that is "". `time` is in seconds on the fleet's clock."""

    kind: str
    robot: str = ""
    at: Point | None = None  # where to look, in metres
    zones: Zones | None = None
    time: float = 0.0
    cause: str = ""  # why a robot gave it to itself

    def encode(self) -> bytes:
        fields = vars(self) | {"zones": self.zones and self.zones.as_geojson()}
        return zlib.compress(json.dumps(fields, separators=(",", ":")).encode())

    @classmethod
    def decode(cls, encoded: bytes) -> Order:
        """Return the order in these bytes. Raises ValueError."""
        try:
            data = json.loads(zlib.decompressobj().decompress(encoded, MAX_ZONES_BYTES))
            kind = values.one_of(*_SUBJECTS)(data["kind"])
            return cls(
                kind,
                "" if data["robot"] == "" else values.robot_name(data["robot"]),
                values.point(data["at"]) if kind == LOOK else None,
                Zones.from_geojson(data["zones"]) if kind == ZONES else None,
                values.number(data["time"]),
                "".join(filter(str.isprintable, str(data["cause"])[:100])),
            )
        except (zlib.error, LookupError, TypeError, RecursionError) as error:
            raise ValueError(f"not an order: {error}") from None

    def check(self, grid: Grid) -> None:
        """Raise ValueError if no robot on this grid could carry the order out."""
        if self.at is not None and not grid.contains(self.at):
            raise ValueError("[{:g}, {:g}] is outside the area: ".format(*self.at) + grid.describe_extent())
        if self.zones is not None and not (grid.free.ravel() & ~self.zones.closed_cells(grid)).any():
            raise ValueError(f"these zones leave robots no room in the area: {grid.describe_extent()}")


class OrderBook:
    """The orders in force. Books that have taken the same orders are the same, and so are their digests."""

    def __init__(self) -> None:
        self._orders: dict[tuple[str, str], tuple[Order, bytes]] = {}  # by robot and subject
        self.digest = 0

    def encoded(self) -> list[bytes]:
        return [encoded for _, (_, encoded) in sorted(self._orders.items())]

    def merge(self, encoded: bytes) -> None:
        """Keep the order if it is the newest on its subject. Raises ValueError if it is none."""
        if any(encoded == held for _, held in self._orders.values()):
            return
        order = Order.decode(encoded)
        key = order.robot, _SUBJECTS[order.kind]
        if key not in self._orders and len(self._orders) > 4 * MAX_ROBOTS:
            raise ValueError("there are orders for too many robots")
        self._orders[key] = max((order, encoded), self._orders.get(key, (order, encoded)), key=_precedence)
        self.digest = zlib.crc32(b"".join(self.encoded()))

    def give(self, order: Order, now: float) -> Order:
        """Add a new order at `now` seconds, or later than all that are held. Raises ValueError."""
        time = max([now, *(held.time + TICK for held, _ in self._orders.values())])
        encoded = (order := replace(order, time=time)).encode()
        if len(encoded) > (limit := MAX_ORDER_PARTS * ORDER_PART_BYTES):
            raise ValueError(f"the zones pack into {len(encoded):,} bytes, and an order holds {limit:,}")
        self.merge(encoded)
        return order

    def close_look(self, look: Order) -> None:
        """Note that a robot has looked. Any newer order to look still stands."""
        self.merge(Order(LOOKED, look.robot, time=look.time).encode())

    def held(self, robot: str, subject: str) -> Order | None:
        """Return the order in one register."""
        return self._orders.get((robot, subject), (None,))[0]

    def in_force(self, robot: str, subject: str) -> Order | None:
        """Return the newer of the robot's own order and the fleet's."""
        entries = (self._orders[key] for key in ((robot, subject), ("", subject)) if key in self._orders)
        return max(entries, key=_precedence, default=(None,))[0]

    def zones(self, robot: str, first: Zones) -> Zones:
        """Return a robot's zones: those that were last ordered, or else the `first`."""
        order = self.in_force(robot, ZONES)
        return order.zones if order and order.zones else first


def _precedence(entry: tuple[Order, bytes]) -> tuple[float, int, bytes]:
    return entry[0].time, _RANKS[entry[0].kind], entry[1]
