"""The latest values of each map, and the pictures that are composed of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from nav_msgs.msg import OccupancyGrid
from visualization_msgs.msg import MarkerArray

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.ros.view.legend import legend_markers
from dkf_seek_ros.ros.view.map_choice import arrange
from dkf_seek_ros.ros.view.maps import MapPainter, ScaledMap
from dkf_seek_ros.scenario.site import Site


class MapCache:
    """Holds the maps, and scales them when drawn. `wanted` names the large one; if empty, the policy does."""

    def __init__(self, site: Site, wanted: str) -> None:
        self._site, self.wanted = site, wanted
        self.painter = painter = MapPainter(site.grid, site.scenario.frame, site.background, site.prior_std)
        # Where each sensor learns its background, the estimate counts from zero. The true field never does.
        background = site.scenario.field.background if site.learns_background else site.background
        self._scalers = {
            "smallest_leak": painter.smallest_leak,
            "estimate": painter.concentration,
            "true_field": replace(painter, background=background).concentration,
            "uncertainty": painter.uncertainty,
            "score": painter.score,
        }
        self._values: dict[str, Floats] = {}
        self._scaled: dict[str, ScaledMap] = {}  # worked out only when drawn

    def put(self, name: str, values: Floats) -> None:
        """Store a map's latest values."""
        self._values[name] = values
        self._scaled.pop(name, None)

    def single(self, name: str) -> OccupancyGrid:
        """Return the named map, or only the obstacles if it has not arrived."""
        return self.painter.picture(self._scale(name) if name in self._values else None)

    def large(self) -> OccupancyGrid:
        """Return the large map."""
        return self.single(self._arranged()[0])

    def insets(self) -> OccupancyGrid:
        """Return the small maps as one picture."""
        return self.painter.insets([self._scale(name) for name in self._arranged()[1]])

    def legend(self) -> MarkerArray:
        """Return the legend of the maps that are shown."""
        large, small = self._arranged()
        shown = {name: self._scale(name) for name in (large, *small) if name in self._values}
        return legend_markers(self._site, large, small, shown)

    def _arranged(self) -> tuple[str, list[str]]:
        available = [name for name, values in self._values.items() if np.isfinite(values).any()]
        return arrange(available, self.wanted, self._site.scenario.planner.policy == "survey")

    def _scale(self, name: str) -> ScaledMap:
        if name not in self._scaled:
            self._scaled[name] = self._scalers[name](self._values[name])
        return self._scaled[name]
