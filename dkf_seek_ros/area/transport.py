"""The matrix A: one step of convection and diffusion, by finite volumes.

No entry is negative, which the sparse filter needs when it carries its information along.
Gas leaves by the downwind edges, clean air enters by the upwind ones, and nothing crosses a wall.
"""

from __future__ import annotations

import bisect
import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, splu

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints, Matrix, Point

# At most this share of a cell's gas leaves it in a sub-step. With more, the finest ripples change sign.
MOST_OUTFLOW = 0.5
MOST_MULTIPLIED_OUT = 3  # higher powers fill in, and cost more than the sub-steps


class Dynamics:
    """How gas moves in steps of `period` s, with `diffusivity` in m²/s and `wind` in m/s."""

    def __init__(self, grid: Grid, period: float, diffusivity: float, wind: Any) -> None:
        self._grid = grid
        self._diffusion = diffusivity * period / grid.resolution**2
        changes = wind if isinstance(wind[0], dict) else [{"step": 0, "wind": wind}]
        cells_a_step = period / grid.resolution
        self._steps = [change["step"] for change in changes]
        self._drifts = [
            (x * cells_a_step, y * cells_a_step) for x, y in (change["wind"] for change in changes)
        ]
        self._matrix = lru_cache(maxsize=max(2, 500_000 // grid.size))(self._build)

    @property
    def is_still(self) -> bool:
        return self.most_substeps == 0

    @property
    def fastest_drift(self) -> float:
        """In cells a step."""
        return max(math.hypot(*drift) for drift in self._drifts)

    @cached_property
    def most_substeps(self) -> float:
        """In open air; round an obstacle it may take a few times more."""
        return (4 * self._diffusion + max(abs(x) + abs(y) for x, y in self._drifts)) / MOST_OUTFLOW

    def matrix(self, step: int) -> Matrix | None:
        """What takes the field from this step to the next; None is the identity."""
        drift = self._drifts[max(0, bisect.bisect_right(self._steps, step) - 1)]
        return self._matrix(drift) if self._diffusion > 0 or any(drift) else None

    def _build(self, drift: Point) -> Matrix:
        size = self._grid.size
        low, high, _ = self._faces
        flow = np.asarray(drift) @ self._unit_flows
        inner = (low < size) & (high < size)
        # Central differences where they keep every entry positive, and upwind ones elsewhere.
        backflow = np.where(inner, np.maximum(self._diffusion - np.abs(flow) / 2, 0), 0)
        onward, back = backflow + np.maximum(flow, 0), backflow + np.maximum(-flow, 0)
        rates = sparse.csr_matrix(
            (
                np.concatenate([onward, -onward, back, -back]),
                (np.concatenate([high, low, low, high]), np.concatenate([low, low, high, high])),
            ),
            shape=(size + 1, size + 1),
        )[:size, :size]
        substeps = max(1, math.ceil(-rates.diagonal().min() / MOST_OUTFLOW))
        substep = (sparse.identity(size, format="csr") + rates / substeps).tocsr()
        substep.eliminate_zeros()
        if substeps <= MOST_MULTIPLIED_OUT:
            return substep**substeps

        def apply(values: Floats) -> Floats:
            for _ in range(substeps):
                values = substep @ values
            return values

        return LinearOperator((size, size), matvec=apply, matmat=apply, dtype=float)

    @cached_property
    def _faces(self) -> tuple[Ints, Ints, Ints]:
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
    def _unit_flows(self) -> Floats:
        """The flow through each face in a unit wind along x, and along y.

        It bends round obstacles as a potential flow: a wind that ran into walls would heap up
        gas there, and the heaps would look like sources.
        """
        low, high, axis = self._faces
        flows = np.array([axis == 0, axis == 1], dtype=float)
        if not self._grid.has_obstacles or not any(any(drift) for drift in self._drifts):
            return flows
        size, faces = self._grid.size, np.arange(len(low))
        gradient = sparse.csr_matrix(
            (np.repeat([-1.0, 1.0], len(low)), (np.tile(faces, 2), np.concatenate([low, high]))),
            shape=(len(low), size + 1),
        )[:, :size]
        # The small diagonal fixes the pressure in closed rooms and inside obstacles.
        laplacian = (gradient.T @ gradient + 1e-13 * sparse.identity(size)).tocsc()
        pressure = splu(laplacian, permc_spec="MMD_AT_PLUS_A").solve(gradient.T @ flows.T)
        return flows - (gradient @ pressure).T
