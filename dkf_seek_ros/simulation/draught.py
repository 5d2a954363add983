"""A draught through rooms: a potential flow from inlets to outlets, with eddies and gusts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.simulation.wind import LocalWind

EDDY_METRES = 0.8  # the standard deviation over which an eddy is smooth
EDDY_SHARE = 0.12  # of the draught's speed
FAST_SHARE = 0.05  # of the free cells, in which the air is faster than the stated speed


def make_draught(
    grid: Grid, inlets: Sequence[Ints], outlets: Sequence[Ints], speed: float, random: np.random.Generator
) -> LocalWind:
    """Return a draught that is `speed` m/s where it is fast. Each inlet and outlet is a group of cells."""
    low, high, axis = PotentialFlow(grid).faces
    low, high, axis = (array[(low < grid.size) & (high < grid.size)] for array in (low, high, axis))
    cells = sparse.identity(grid.size, format="csr")
    gradient, (held, pressure) = cells[high] - cells[low], np.zeros((2, grid.size))
    for vents, level in ((inlets, 1.0), (outlets, 0.0)):
        for vent in vents:
            held[vent], pressure[vent] = 1e3, level
    flows = -gradient @ spsolve((gradient.T @ gradient + sparse.diags(held + 1e-12)).tocsc(), held * pressure)
    velocity = np.zeros((grid.size, 2))
    for side in (low, high):
        velocity[side, axis] += flows / 2
    fast = np.quantile(np.hypot(*velocity[grid.free_cells].T), 1 - FAST_SHARE)
    steady = speed * (velocity / max(fast, 1e-6) + EDDY_SHARE * _eddies(grid, random))
    # A gust that was alike everywhere would blow into the walls, and heap up gas there.
    return LocalWind(steady[None], np.stack([_eddies(grid, random), _eddies(grid, random)], axis=1))


def _eddies(grid: Grid, random: np.random.Generator) -> Floats:
    """Return a random flow with a root mean square of 1, from a stream function that is 0 at the walls."""
    width = EDDY_METRES / grid.resolution
    clearance = ndimage.distance_transform_edt(np.pad(grid.free, 1))
    stream = ndimage.gaussian_filter(random.standard_normal(clearance.shape), width) * np.tanh(
        clearance / width
    )
    along_y, along_x = (slope[1:-1, 1:-1] * grid.free for slope in np.gradient(stream))
    velocity = np.column_stack([along_y.ravel(), -along_x.ravel()])
    return velocity / max(np.sqrt((velocity**2).sum() / len(grid.free_cells)), 1e-300)
