"""A robot's orders on disk, so that they hold after a restart with no neighbour to ask."""

from __future__ import annotations

import base64
import json
import zlib
from pathlib import Path

from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common.files import write_text
from dkf_seek_ros.mission.orders import PAUSE, ZONES, Order, OrderBook

FORMAT = 1


class OrderFile:
    """Keeps the book of the robot `name`, whose scenario has the `first` zones. Reads it at once."""

    def __init__(self, path: Path, name: str, book: OrderBook, first: Zones) -> None:
        self._path, self._book = path, book
        self._zones = zlib.crc32(json.dumps(first.as_geojson()).encode())
        self.problem: str | None = None
        try:
            self._read()
        except (OSError, ValueError, LookupError, TypeError) as error:
            self.problem = f"{path} cannot be read, so the robot pauses until it gets an order: {error}"
            book.give(Order(PAUSE, name, cause="its saved orders cannot be read"), 0.0)
        self._saved = book.digest

    def save(self) -> None:
        """Write the book if it has changed. A failure is left in `problem`."""
        if self._saved == self._book.digest:
            return
        orders = [base64.b64encode(encoded).decode() for encoded in self._book.encoded()]
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_text(self._path, json.dumps({"format": FORMAT, "zones": self._zones, "orders": orders}))
        except OSError as error:
            self.problem = f"orders will not outlast a restart: {self._path}: {error.strerror}"
        else:
            self._saved, self.problem = self._book.digest, None

    def _read(self) -> None:
        if not self._path.is_file():
            return
        saved = json.loads(self._path.read_text(encoding="utf-8"))
        if saved["format"] != FORMAT:
            raise ValueError(f"it has format {saved['format']}, and this release reads {FORMAT}")
        for encoded in map(base64.b64decode, saved["orders"]):
            # Zones that were edited in the scenario are newer than any that were ordered before.
            if saved["zones"] == self._zones or Order.decode(encoded).kind != ZONES:
                self._book.merge(encoded)
