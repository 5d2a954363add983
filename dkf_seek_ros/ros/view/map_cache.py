"""The newest of each map, and the pictures that show several of them at once."""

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
    """`wanted` names the large map, or is empty for the one that suits the policy."""

    def __init__(self, site: Site, wanted: str) -> None:
        self._site, self.wanted = site, wanted
        self.painter = painter = MapPainter(site.grid, site.scenario.frame, site.background, site.prior_std)
        # Where each sensor learns its background, the estimate counts from zero. The true field never does.
        truth = (
            replace(painter, background=site.scenario.field.background) if site.learns_background else painter
        )
        self._shaders = {
            "smallest_leak": painter.smallest_leak,
            "estimate": painter.concentration,
            "true_field": truth.concentration,
            "uncertainty": painter.uncertainty,
            "score": painter.score,
        }
        self._values: dict[str, Floats] = {}
        self._shaded: dict[str, ScaledMap] = {}  # worked out only when drawn

    def put(self, name: str, values: Floats) -> None:
        self._values[name] = values
        self._shaded.pop(name, None)

    def single(self, name: str) -> OccupancyGrid:
        return self.painter.picture(self._shade(name) if name in self._values else None)

    def large(self) -> OccupancyGrid:
        return self.single(self._arranged()[0])

    def insets(self) -> OccupancyGrid:
        return self.painter.insets([self._shade(name) for name in self._arranged()[1]])

    def legend(self) -> MarkerArray:
        large, small = self._arranged()
        shown = {name: self._shade(name) for name in (large, *small) if name in self._values}
        return legend_markers(self._site, large, small, shown)

    def _arranged(self) -> tuple[str, list[str]]:
        available = [name for name, values in self._values.items() if np.isfinite(values).any()]
        return arrange(available, self.wanted, self._site.scenario.planner.policy == "survey")

    def _shade(self, name: str) -> ScaledMap:
        if name not in self._shaded:
            self._shaded[name] = self._shaders[name](self._values[name])
        return self._shaded[name]
