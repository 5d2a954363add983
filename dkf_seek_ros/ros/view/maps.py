"""Values on the grid as occupancy grids, scaled for RViz's palettes."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from nav_msgs.msg import OccupancyGrid

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints, Point
from dkf_seek_ros.report.style import detection_limit_range
from dkf_seek_ros.ros.view.layout import ViewLayout

UNKNOWN = -1
OCCUPIED = 100
# The costmap palette draws 0 as clear and 1 to 98 from blue to red; 99 and 100 mean obstacles.
MAX_SHADE = 98
MIN_SHADE = 5  # below this a map is clear, or the noise round the background would speckle it
INSET_PIXELS = 10  # for each unit of the layout


@dataclass(frozen=True)
class ScaledMap:
    """A flat map in shades from 0 at `low` to MAX_SHADE at `high`, which are exponents if logarithmic."""

    shades: Ints
    low: float
    high: float
    is_logarithmic: bool = False


@dataclass(frozen=True)
class MapPainter:
    """Paints flat maps of one grid. `background` and `prior_std` are in the field's unit."""

    grid: Grid
    frame: str
    background: float
    prior_std: float

    def concentration(self, values: Floats) -> ScaledMap:
        """Scale from the background to the peak, but over at least `prior_std`, so that noise stays faint."""
        highest = self._known(values).max(initial=self.background + self.prior_std)
        return self._scaled(values, self.background, highest)

    def uncertainty(self, std: Floats) -> ScaledMap:
        """Scale from 0 to the largest standard deviation."""
        return self._scaled(std, 0.0, self._known(std).max(initial=0.0))

    def score(self, values: Floats) -> ScaledMap:
        """Scale from the lowest score to the highest."""
        known = self._known(values)
        return self._scaled(values, known.min(initial=np.inf), known.max(initial=-np.inf))

    def smallest_leak(self, rates: Floats) -> ScaledMap:
        """Scale detection limits logarithmically. The worst 5 % may saturate, as uncleared ground does."""
        known = np.sort(self._known(rates))
        low, high = detection_limit_range(known[: len(known) - len(known) // 20])
        logs = np.log10(np.where(rates > 0, rates, np.nan))
        logs = np.maximum(np.where(np.isfinite(logs), logs, high), low + (high - low) * MIN_SHADE / MAX_SHADE)
        return replace(self._scaled(logs, low, high), is_logarithmic=True)

    def obstacles(self) -> OccupancyGrid:
        """Return the obstacles as an occupancy grid."""
        shades = np.where(self.grid.free, 0, OCCUPIED)
        return self._occupancy_grid(shades, self.grid.origin, self.grid.resolution)

    def picture(self, scaled: ScaledMap | None) -> OccupancyGrid:
        """Return a map that lies on the area. With no map yet, it shows the obstacles."""
        shades = np.where(self.grid.free, 0, UNKNOWN) if scaled is None else scaled.shades
        return self._occupancy_grid(shades.reshape(self.grid.shape), self.grid.origin, self.grid.resolution)

    def insets(self, maps: Sequence[ScaledMap]) -> OccupancyGrid:
        """Return the maps one above the other, resampled by max pooling so that no peak is lost."""
        layout = ViewLayout(self.grid)
        pixel, first, last = layout.unit / INSET_PIXELS, layout.inset(0), layout.inset(max(len(maps) - 1, 0))
        size = [max(1, round(side / pixel)) for side in (first.top - first.bottom, first.right - first.left)]
        bottoms = [round((layout.inset(index).bottom - last.bottom) / pixel) for index in range(len(maps))]
        column = np.zeros((max(bottoms, default=0) + size[0], size[1]), dtype=int)
        for bottom, scaled in zip(bottoms, maps, strict=True):
            shades = scaled.shades.reshape(self.grid.shape)
            for axis, pixels in enumerate(size):
                shades = np.maximum.reduceat(shades, np.arange(pixels) * shades.shape[axis] // pixels, axis)
            column[bottom : bottom + size[0]] = shades
        return self._occupancy_grid(column, (last.left, last.bottom), pixel)

    def _known(self, values: Floats) -> Floats:
        return values[self.grid.free.ravel() & np.isfinite(values)]

    def _scaled(self, values: Floats, low: float, high: float) -> ScaledMap:
        known = self.grid.free.ravel() & np.isfinite(values)
        shades = np.where(known, 0, UNKNOWN)
        if high > low:
            shades[known] = np.rint(MAX_SHADE * np.clip((values[known] - low) / (high - low), 0, 1))
            shades[known & (shades < MIN_SHADE)] = 0
        return ScaledMap(shades, float(low), float(high))

    def _occupancy_grid(self, shades: Ints, origin: Point, resolution: float) -> OccupancyGrid:
        # The stamp stays 0, which RViz shows whatever its own clock says.
        message = OccupancyGrid(data=array("b", shades.astype(np.int8).tobytes()))
        message.header.frame_id = self.frame
        info = message.info
        info.height, info.width = shades.shape
        info.resolution = float(resolution)
        info.origin.position.x, info.origin.position.y = map(float, origin)
        return message
