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
MAX_MULTIPLIED_OUT = 3  # higher powers fill in, and cost more than the sub-steps


class Dynamics:
    """How gas moves in steps of `period` s, with `diffusivity` in m²/s and `wind` in m/s."""

    def __init__(self, grid: Grid, period: float, diffusivity: float, wind: Any) -> None:
        self._grid, self._flow = grid, PotentialFlow(grid)
        self._diffusion = diffusivity * period / grid.resolution**2
        changes = wind if isinstance(wind[0], dict) else [{"step": 0, "wind": wind}]
        cells_a_step = period / grid.resolution
        self._steps = [change["step"] for change in changes]
        self._winds = [change["wind"] for change in changes]
        self._drifts = [(x * cells_a_step, y * cells_a_step) for x, y in self._winds]
        kept = lru_cache(maxsize=max(2, 500_000 // grid.size))
        self._matrix, self._substep = kept(self._build), lru_cache(maxsize=2)(self._build_substep)

    @property
    def is_still(self) -> bool:
        return self.most_substeps == 0

    @cached_property
    def most_substeps(self) -> float:
        """In open air; round an obstacle it may take a few times more."""
        return (4 * self._diffusion + max(abs(x) + abs(y) for x, y in self._drifts)) / MAX_OUTFLOW

    def wind(self, step: int) -> Point:
        """In m/s."""
        x, y = self._winds[self._change(step)]
        return x, y

    def _change(self, step: int) -> int:
        return max(0, bisect.bisect_right(self._steps, step) - 1)

    def matrix(self, step: int) -> Matrix | None:
        """What takes the field from this step to the next; None is the identity."""
        drift = self._drifts[self._change(step)]
        return self._matrix(drift) if self._diffusion > 0 or any(drift) else None

    def emitted(self, step: int, amounts: Floats) -> Floats:
        """Where gas lies at the end of this step, if these amounts were let out evenly during it."""
        drift = self._drifts[self._change(step)]
        if not (self._diffusion > 0 or any(drift)):
            return amounts
        substep, substeps = self._substep(drift)
        gas = share = amounts / substeps
        for _ in range(substeps - 1):
            gas = substep @ gas + share
        return gas

    def _build_substep(self, drift: Point) -> tuple[Matrix, int]:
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
        if substeps <= MAX_MULTIPLIED_OUT:
            return substep**substeps

        def apply(values: Floats) -> Floats:
            for _ in range(substeps):
                values = substep @ values
            return values

        return LinearOperator(substep.shape, matvec=apply, matmat=apply, dtype=float)
