"""Values on the grid as occupancy grids, scaled for RViz's palettes."""

from array import array

import numpy as np
from nav_msgs.msg import OccupancyGrid

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.scenario.site import Site

UNKNOWN = -1
OCCUPIED = 100
# The costmap palette draws 0 as clear and 1 to 98 from blue to red; 99 and 100 mean obstacles.
HIGHEST = 98
FAINTEST = 5  # below this a map is clear, or the noise round the background would speckle it


def obstacles(site: Site) -> OccupancyGrid:
    return _occupancy_grid(site, np.where(site.grid.free.ravel(), 0, OCCUPIED))


def concentration(site: Site, values: Floats) -> OccupancyGrid:
    """From the background to the highest value, but at least to `prior_std`, so that noise stays faint."""
    background = site.scenario.filter.prior_mean
    highest = _known(site, values).max(initial=background + site.prior_std)
    return _scaled(site, values, background, highest)


def uncertainty(site: Site, std: Floats) -> OccupancyGrid:
    return _scaled(site, std, 0.0, _known(site, std).max(initial=0.0))


def score(site: Site, values: Floats) -> OccupancyGrid:
    known = _known(site, values)
    return _scaled(site, values, known.min(initial=np.inf), known.max(initial=-np.inf))


def _known(site: Site, values: Floats) -> Floats:
    return values[site.grid.free.ravel() & np.isfinite(values)]


def _scaled(site: Site, values: Floats, low: float, high: float) -> OccupancyGrid:
    known = site.grid.free.ravel() & np.isfinite(values)
    shades = np.where(known, 0, UNKNOWN)
    if high > low:
        shades[known] = np.rint(HIGHEST * np.clip((values[known] - low) / (high - low), 0, 1))
        shades[known & (shades < FAINTEST)] = 0
    return _occupancy_grid(site, shades)


def _occupancy_grid(site: Site, shades: Ints) -> OccupancyGrid:
    # The stamp stays 0, which RViz shows whatever its own clock says.
    message = OccupancyGrid(data=array("b", shades.astype(np.int8).tobytes()))
    message.header.frame_id = site.scenario.frame
    info = message.info
    info.height, info.width = site.grid.shape
    info.resolution = float(site.grid.resolution)
    info.origin.position.x, info.origin.position.y = map(float, site.grid.origin)
    return message
