"""The obstacles of an occupancy grid, as SLAM gives it, on the area's grid."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import CLEARANCE
from dkf_seek_ros.common.arrays import Bools
from dkf_seek_ros.sensing.poses import Pose

OCCUPIED = 65  # per cent, the map server's usual threshold
LETHAL, COSTLY = 100, 60  # in a keep-out mask


def occupied_cells(chances: NDArray[np.int8], resolution: float, origin: Pose, grid: Grid) -> Bools:
    """Mark, as [row, column], the cells that hold an obstacle. Unknown ground is free. Raises ValueError.

    `chances` is [row, column] in per cent, with cells of `resolution` metres from the corner `origin`.
    """
    if not 0 < resolution < math.inf or not math.isfinite(origin.x + origin.y):
        raise ValueError("its resolution or its origin is no usable number")
    yaw = origin.yaw if math.isfinite(origin.yaw) else 0.0
    axes = resolution * np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    is_occupied, blocked = chances >= OCCUPIED, np.zeros(grid.size, dtype=bool)
    cells = grid.cells_at((np.argwhere(is_occupied)[:, ::-1] + 0.5) @ axes + origin[:2])
    blocked[cells[cells >= 0]] = True
    # And the other way round, for a map whose cells are the larger.
    places = np.floor((grid.centres(np.arange(grid.size)) - origin[:2]) @ np.linalg.inv(axes))
    is_mapped = ((places >= 0) & (places < chances.shape[::-1])).all(axis=1)
    columns, rows = places[is_mapped].astype(int).T
    blocked[is_mapped] |= is_occupied[rows, columns]
    return blocked.reshape(grid.shape)


def mask_in_frame(grid: Grid, closed: Bools, world: Pose) -> tuple[Grid, Bools]:
    """Redraw the grid's `closed` cells in a frame in which the world has this pose.

    The new cells are half as large, and have that frame's axes, since Nav2 reads no rotation of a mask.
    """
    corners = np.array([world.then(Pose(x, y))[:2] for x in grid.extent[:2] for y in grid.extent[2:]])
    (x, y), size = corners.min(axis=0).tolist(), grid.resolution / 2
    columns, rows = np.ceil(np.ptp(corners, axis=0) / size - 1e-9).astype(int)
    finer = Grid(np.ones((rows, columns), dtype=bool), size, (x, y))
    centres = (finer.centres(np.arange(finer.size)) - world[:2]) @ (1, 1j) * np.exp(-1j * world.yaw)
    cells = grid.cells_at(np.column_stack([centres.real, centres.imag]))
    return finer, closed.ravel()[cells] & (cells >= 0)


def mask_costs(grid: Grid, closed: Bools) -> NDArray[np.int8]:
    """Return a keep-out mask as [row, column]: lethal in the closed cells, and costly beside them.

    Nav2 inflates no filter. Without that margin its paths touch the mask, and its controller cuts into it.
    """
    closed = closed.reshape(grid.shape)
    width = 2 * math.ceil(CLEARANCE / grid.resolution) + 1
    return np.where(closed, LETHAL, COSTLY * ndimage.maximum_filter(closed, width)).astype(np.int8)
