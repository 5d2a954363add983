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
from scipy.sparse.linalg import LinearOperator

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Matrix, Point

# At most this share of a cell's gas leaves it in a sub-step. With more, the finest ripples change sign.
MAX_OUTFLOW = 0.5
MAX_MATRIX_POWER = 3  # higher powers fill in, and cost more than the sub-steps


class Dynamics:
    """The advection and diffusion of gas in steps of `period` s; `diffusivity` is in m²/s, `wind` in m/s."""

    def __init__(self, grid: Grid, period: float, diffusivity: float, wind: Any) -> None:
        self._grid, self._flow = grid, PotentialFlow(grid)
        self._diffusion = diffusivity * period / grid.resolution**2
        changes = wind if isinstance(wind[0], dict) else [{"step": 0, "wind": wind}]
        cells_a_step = period / grid.resolution
        self._steps = [change["step"] for change in changes]
        self._winds = [change["wind"] for change in changes]
        self._drifts = [(x * cells_a_step, y * cells_a_step) for x, y in self._winds]
        cached = lru_cache(maxsize=max(2, 500_000 // grid.size))
        self._matrix, self._substep = cached(self._build), lru_cache(maxsize=2)(self._build_substep)

    @property
    def is_still(self) -> bool:
        return self.max_substeps == 0

    @cached_property
    def max_substeps(self) -> float:
        """The most sub-steps that a step needs in open air; around an obstacle, a few times more."""
        return (4 * self._diffusion + max(abs(x) + abs(y) for x, y in self._drifts)) / MAX_OUTFLOW

    def wind(self, step: int) -> Point:
        """Return the wind at this step, in m/s."""
        x, y = self._winds[self._wind_index(step)]
        return x, y

    def _wind_index(self, step: int) -> int:
        return max(0, bisect.bisect_right(self._steps, step) - 1)

    def matrix(self, step: int) -> Matrix | None:
        """Return the transition matrix from this step to the next; None is the identity."""
        drift = self._drifts[self._wind_index(step)]
        return self._matrix(drift) if self._diffusion > 0 or any(drift) else None

    def emitted(self, step: int, amounts: Floats) -> Floats:
        """Return where the gas lies at the end of this step, if `amounts` were emitted evenly during it."""
        drift = self._drifts[self._wind_index(step)]
        if not (self._diffusion > 0 or any(drift)):
            return amounts
        substep, substeps = self._substep(drift)
        gas = share = amounts / substeps
        for _ in range(substeps - 1):
            gas = substep @ gas + share
        return gas

    def _build_substep(self, drift: Point) -> tuple[Matrix, int]:
        """Return the explicit Euler matrix of one sub-step, and the number of sub-steps in a step."""
        size = self._grid.size
        low, high, _ = self._flow.faces
        flow = np.asarray(drift) @ self._flow.unit_flows if any(drift) else np.zeros(len(low))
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
        substeps = max(1, math.ceil(-rates.diagonal().min() / MAX_OUTFLOW))
        substep = (sparse.identity(size, format="csr") + rates / substeps).tocsr()
        substep.eliminate_zeros()
        return substep, substeps

    def _build(self, drift: Point) -> Matrix:
        substep, substeps = self._substep(drift)
        if substeps <= MAX_MATRIX_POWER:
            return substep**substeps

        def apply(values: Floats) -> Floats:
            for _ in range(substeps):
                values = substep @ values
            return values

        return LinearOperator(substep.shape, matvec=apply, matmat=apply, dtype=float)
