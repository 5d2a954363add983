"""The shapes in which a simulation puts gas into the field."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Floats, Point

NEAR_ENOUGH = 0.02  # a bell that holds its amount to within this share keeps its exact height


def patch_shape(routes: Routes, place: Point, width: float) -> Floats:
    """A Gaussian of height 1. It reaches round walls, not through them."""
    return np.exp(-0.5 * np.minimum(_distances(routes, place) / width, 100) ** 2)


def leak_shape(routes: Routes, place: Point, width: float) -> Floats:
    """The same bell on the free cells, scaled to hold as much as it would in the middle of an open area.

    The cells' centres miss a narrow bell, and walls and edges cut off a wide one.
    """
    grid = routes.grid
    squares = np.where(grid.free.ravel(), _distances(routes, place), np.inf) ** 2
    bell = np.exp(-0.5 * np.minimum((squares - squares.min()) / width / width, 1e4))
    cells = width / grid.resolution
    amount = math.prod(math.sqrt(math.tau) * cells * math.erf(side / cells / 8**0.5) for side in grid.shape)
    plain = patch_shape(routes, place, width) * grid.free.ravel()
    return plain if abs(plain.sum() / amount - 1) < NEAR_ENOUGH else bell * (amount / bell.sum())


def _distances(routes: Routes, place: Point) -> Floats:
    grid = routes.grid
    distances = np.hypot(*(grid.centres(np.arange(grid.size)) - place).T)
    if grid.has_obstacles:
        # Ways along the grid are up to 8.3 % longer than straight lines, and start at the cell's centre.
        detours = routes.distances(grid.cell_at(place)) / 1.083 - grid.resolution * math.sqrt(0.5)
        distances = np.maximum(distances, detours)
    return distances
