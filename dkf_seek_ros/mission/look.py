"""A visit to a place that the operator wants looked at."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.model import ring_radius
from dkf_seek_ros.mission.orders import Order
from dkf_seek_ros.planning.navigation_map import NavigationMap

CORNERS = 6
PATIENCE_SECONDS = 20.0  # without coming nearer, after which a point is left out


class Look:
    """Drives to the place, once round it, and back to it. A round lasts `period` seconds."""

    def __init__(self, order: Order, map: NavigationMap, period: float) -> None:
        assert order.at is not None
        self.order, self._map, self._patience = order, map, max(3.0, PATIENCE_SECONDS / period)
        angles = np.arange(CORNERS) * math.tau / CORNERS
        ring = order.at + ring_radius(map.mapped.grid) * np.column_stack([np.cos(angles), np.sin(angles)])
        self._points: list[Point] = [order.at, *((x, y) for x, y in ring.tolist()), order.at]
        self._nearest, self._idle_rounds = math.inf, 0

    def next_cell(self, position: Point) -> int | None:
        """Return the cell to drive to, or None once the look is done."""
        while self._points:
            cell = self._map.nearest_reachable(position, self._points[0])
            metres = self._map.distances(cell)[self._map.routes.nearest_free(self._map.cell_at(position))]
            self._idle_rounds = 0 if metres < self._nearest else self._idle_rounds + 1
            self._nearest = min(self._nearest, metres)
            if not self._map.is_at(position, cell) and self._idle_rounds < self._patience:
                return cell
            del self._points[0]
            self._nearest = math.inf
        return None
