"""A battery's charge, from a BatteryState as drivers really fill it."""

from __future__ import annotations

import math


class BatteryGauge:
    """Keeps the last known `charge`, from 0 to 1."""

    def __init__(self) -> None:
        self.charge: float | None = None
        self._full = 1.0

    def add(self, percentage: float, amp_hours: float, capacity: float) -> None:
        """Take in a message. Some drivers count to 100, and some leave 0 in what they do not measure."""
        if 1.5 < percentage < math.inf:
            self._full = 100.0
        share = percentage / self._full
        if not share > 0 and amp_hours > 0 and capacity > 0:
            share = amp_hours / capacity
        if 0 < share < math.inf or (share == 0 and self.charge is not None):
            self.charge = min(share, 1.0)
