"""The Gaussian shapes in which a simulation puts gas into the field."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Floats, Point

AMOUNT_TOLERANCE = 0.02  # a Gaussian that holds its amount to within this share keeps its exact peak


def patch_shape(routes: Routes, centre: Point, width: float) -> Floats:
    """Return a Gaussian with a peak of 1 and a std of `width` metres. It goes around walls, not through."""
    return np.exp(-0.5 * np.minimum(_distances(routes, centre) / width, 100) ** 2)


def leak_shape(routes: Routes, centre: Point, width: float) -> Floats:
    """Return that Gaussian on the free cells, scaled to hold as much as in the middle of an open area.

    The cells' centres miss a narrow Gaussian, and walls and edges cut off a wide one.
    """
    grid = routes.grid
    squares = np.where(grid.free.ravel(), _distances(routes, centre), np.inf) ** 2
    gaussian = np.exp(-0.5 * np.minimum((squares - squares.min()) / width / width, 1e4))
    cells = width / grid.resolution
    amount = math.prod(math.sqrt(math.tau) * cells * math.erf(side / cells / 8**0.5) for side in grid.shape)
    unscaled = patch_shape(routes, centre, width) * grid.free.ravel()
    is_close = abs(unscaled.sum() / amount - 1) < AMOUNT_TOLERANCE
    return unscaled if is_close else gaussian * (amount / gaussian.sum())


def _distances(routes: Routes, centre: Point) -> Floats:
    """Return the metres to each cell: in a straight line, or around the walls where that is longer."""
    grid = routes.grid
    distances = np.hypot(*(grid.centres(np.arange(grid.size)) - centre).T)
    if grid.has_obstacles:
        # Paths along the grid are up to 8.3 % longer than straight lines, and start at the cell's centre.
        detours = routes.distances(grid.cell_at(centre)) / 1.083 - grid.resolution * math.sqrt(0.5)
        distances = np.maximum(distances, detours)
    return distances
