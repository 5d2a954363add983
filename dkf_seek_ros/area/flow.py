"""The wind field around obstacles, as a potential flow."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints, Matrix, Point

STAGNANT_SHARE = 0.4  # of the wind's speed, below which the air counts as stagnant
MAX_FACTORED_CELLS = 40_000  # at 500 × 500 a factor takes 5 s and 400 MB
MAX_ITERATIONS = 300


class PotentialFlow:
    """A potential flow over a grid, for a unit wind along x and one along y. Any other is their sum."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    @cached_property
    def faces(self) -> tuple[Ints, Ints, Ints]:
        """Each open face's two cells and its axis. The air beyond the edges is cell number `size`."""
        grid = self._grid
        cells = np.where(grid.free, np.arange(grid.size).reshape(grid.shape), -1)
        padded = np.pad(cells, 1, constant_values=grid.size)
        low = np.concatenate([padded[1:-1, :-1].ravel(), padded[:-1, 1:-1].ravel()])
        high = np.concatenate([padded[1:-1, 1:].ravel(), padded[1:, 1:-1].ravel()])
        axis = (np.arange(len(low)) >= padded[1:-1, 1:].size).astype(int)
        is_open = (low >= 0) & (high >= 0)
        return low[is_open], high[is_open], axis[is_open]

    @cached_property
    def unit_flows(self) -> Floats:
        """The flow through each face in a unit wind along x, and along y.

        It bends round obstacles as a potential flow: a wind that ran into walls would heap up
        gas there, and the heaps would look like sources.
        """
        low, high, axis = self.faces
        flows = np.array([axis == 0, axis == 1], dtype=float)
        if not self._grid.has_obstacles:
            return flows
        size, faces = self._grid.size, np.arange(len(low))
        gradient = sparse.csr_matrix(
            (np.repeat([-1.0, 1.0], len(low)), (np.tile(faces, 2), np.concatenate([low, high]))),
            shape=(len(low), size + 1),
        )[:, :size]
        # The small diagonal fixes the pressure in closed rooms and inside obstacles.
        laplacian = (gradient.T @ gradient + 1e-13 * sparse.identity(size)).tocsc()
        inflow = gradient.T @ flows.T
        pressure = _solve_by_cg(self._grid, laplacian, inflow) if size > MAX_FACTORED_CELLS else None
        if pressure is None:
            pressure = splu(laplacian, permc_spec="MMD_AT_PLUS_A").solve(inflow)
        return flows - (gradient @ pressure).T

    def local_wind(self, wind: Point, cell: int) -> Point:
        """Return the local wind in this cell, or the site's `wind` itself where the air is stagnant."""
        if not self._grid.has_obstacles:
            return wind
        x, y = (wind @ self.velocity[cell]).tolist()
        return (x, y) if math.hypot(x, y) > STAGNANT_SHARE * math.hypot(*wind) else wind

    @cached_property
    def velocity(self) -> Floats:
        """The velocity in each cell for each unit wind, as [cell, wind, xy]."""
        (low, high, axis), size = self.faces, self._grid.size
        velocity = np.zeros((size + 1, 2, 2))
        for side in (low, high):
            velocity[side, :, axis] += self.unit_flows.T / 2  # a cell has one face on each side
        return velocity[:size]

    @cached_property
    def deflection(self) -> Floats:
        """How many metres further left each cell's air would be with no obstacles, as [cell, wind]."""
        grid = self._grid
        velocity = self.velocity.reshape(*grid.shape, 2, 2) - np.eye(2)
        # The stream function, summed along the lowest row and then up each column.
        along, across = velocity[..., 0], -velocity[0, :, :, 1]
        stream = across.cumsum(axis=0) - across / 2 + along.cumsum(axis=0) - (along + along[0]) / 2
        return stream.reshape(-1, 2) * grid.resolution


def _solve_by_cg(grid: Grid, laplacian: Matrix, inflow: Floats) -> Floats | None:
    """Solve for the pressure by conjugate gradients; return None where that is too slow, as in a maze.

    The preconditioner is the Poisson solve for open ground, by a discrete sine transform.
    """
    sides = [fft.next_fast_len(side + 1, True) - 1 for side in grid.shape]
    up, across = (2 - 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1)) for side in sides)
    eigenvalues, (rows, columns) = up[:, None] + across, grid.shape

    def solve_open(values: Floats) -> Floats:
        spectrum = fft.dstn(values.reshape(grid.shape) * grid.free, 1, sides) / eigenvalues
        return (fft.idstn(spectrum, 1)[:rows, :columns] * grid.free).ravel()

    preconditioner, pressures = LinearOperator(laplacian.shape, solve_open, dtype=float), []
    for target in inflow.T:
        pressure, failure = cg(laplacian, target, M=preconditioner, atol=0.0, maxiter=MAX_ITERATIONS)
        if failure:
            return None
        pressures.append(pressure)
    return np.column_stack(pressures)
