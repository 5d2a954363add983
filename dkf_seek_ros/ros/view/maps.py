"""Values on the grid as occupancy grids, scaled for RViz's palettes."""

from array import array
from dataclasses import dataclass

import numpy as np
from nav_msgs.msg import OccupancyGrid

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints

UNKNOWN = -1
OCCUPIED = 100
# The costmap palette draws 0 as clear and 1 to 98 from blue to red; 99 and 100 mean obstacles.
HIGHEST = 98
FAINTEST = 5  # below this a map is clear, or the noise round the background would speckle it


@dataclass(frozen=True)
class MapPainter:
    """Paints flat maps of one grid. `background` and `prior_std` are in the field's unit."""

    grid: Grid
    frame: str
    background: float
    prior_std: float

    def obstacles(self) -> OccupancyGrid:
        return self._occupancy_grid(np.where(self.grid.free.ravel(), 0, OCCUPIED))

    def concentration(self, values: Floats) -> OccupancyGrid:
        """From the background to the highest value, but at least to `prior_std`, so noise stays faint."""
        highest = self._known(values).max(initial=self.background + self.prior_std)
        return self._scaled(values, self.background, highest)

    def uncertainty(self, std: Floats) -> OccupancyGrid:
        return self._scaled(std, 0.0, self._known(std).max(initial=0.0))

    def score(self, values: Floats) -> OccupancyGrid:
        known = self._known(values)
        return self._scaled(values, known.min(initial=np.inf), known.max(initial=-np.inf))

    def smallest_leak(self, rates: Floats) -> OccupancyGrid:
        """On a logarithmic scale, with ground that nobody has cleared at the top."""
        sizes = np.log(np.where(rates > 0, rates, np.nan))
        known = self._known(sizes)
        low, high = known.min(initial=np.inf), known.max(initial=-np.inf)
        return self._scaled(np.where(np.isnan(sizes), high, sizes), low, high)

    def _known(self, values: Floats) -> Floats:
        return values[self.grid.free.ravel() & np.isfinite(values)]

    def _scaled(self, values: Floats, low: float, high: float) -> OccupancyGrid:
        known = self.grid.free.ravel() & np.isfinite(values)
        shades = np.where(known, 0, UNKNOWN)
        if high > low:
            shades[known] = np.rint(HIGHEST * np.clip((values[known] - low) / (high - low), 0, 1))
            shades[known & (shades < FAINTEST)] = 0
        return self._occupancy_grid(shades)

    def _occupancy_grid(self, shades: Ints) -> OccupancyGrid:
        # The stamp stays 0, which RViz shows whatever its own clock says.
        message = OccupancyGrid(data=array("b", shades.astype(np.int8).tobytes()))
        message.header.frame_id = self.frame
        info = message.info
        info.height, info.width = self.grid.shape
        info.resolution = float(self.grid.resolution)
        info.origin.position.x, info.origin.position.y = map(float, self.grid.origin)
        return message
