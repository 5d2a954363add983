"""Variances from a window round the cells in question. Evidence further off changes them by under 1 %."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dkf_seek_ros.common.arrays import Bools, Floats, Region
from dkf_seek_ros.estimation.prior import NEGLIGIBLE_LENGTH, prior_root
from dkf_seek_ros.estimation.solver import GridSolver

HALO, CORRIDOR_HALO = 2.25, 2.75  # correlation lengths; evidence reaches further between walls
SPREAD_HALO = 4.5  # an error in the spread grows with the mean, which may be many times the prior's std
MIN_HALO = 3  # cells
DISK = 12  # cells across; one core holds all that such a disk changes
MIN_WINDOWS = 6  # that fit into a grid, below which one whole solve is cheaper
LONGEST_SINGLE = 5.0  # cells; up to this length, single precision keeps three digits of a variance
CACHED_CELLS = 600_000


class Window(NamedTuple):
    """`whole` is solved, and the result is good in `core`. `inner` is the core, counted within the whole."""

    whole: Region
    core: Region
    inner: Region


class WindowSolver:
    """For the prior of these `free` cells and this `length` in cells. All maps are [row, column].

    The prior is Q = S K² S in units of its std, where K is `prior_root` and S is `spread`.
    """

    def __init__(self, free: Bools, length: float, for_spread: bool = False) -> None:
        self.free, self.length = free, length
        is_open = free.all() and min(free.shape) > 4 * HALO * length
        lengths = SPREAD_HALO if for_spread else HALO if is_open else CORRIDOR_HALO
        self._dtype = float if for_spread or length > LONGEST_SINGLE else np.float32
        self.halo = max(MIN_HALO, math.ceil(lengths * length))
        self.core = 2 * self.halo + max(DISK, self.halo)
        self.shape = [min(side, self.core + 2 * self.halo) for side in free.shape]
        self.cells = math.prod(self.shape)
        self._padded = np.pad(free, 1)
        self._solver = lru_cache(max(2, CACHED_CELLS // self.cells))(self._build_solver)

    @property
    def are_worthwhile(self) -> bool:
        is_large = self.free.size > MIN_WINDOWS * (self.core + 2 * self.halo) ** 2
        return is_large and self.length >= NEGLIGIBLE_LENGTH

    @cached_property
    def lattice(self) -> list[Window]:
        """Windows whose cores cover the grid."""
        return list(self.covering(np.ones(self.free.shape, dtype=bool)))

    @cached_property
    def everything(self) -> Window:
        rows, columns = self.free.shape
        return Window(*[(slice(0, rows), slice(0, columns))] * 3)

    @cached_property
    def spread(self) -> Floats:
        """Each cell's standard deviation under K² alone."""
        return WindowSolver(self.free, self.length, for_spread=True)._spread()

    def at(self, row: int, column: int) -> Window:
        """The one that begins there, or as near as the grid allows."""
        return Window(*zip(self._span(row, 0), self._span(column, 1), strict=True))

    def covering(self, wanted: Bools) -> Iterator[Window]:
        """Few windows whose cores hold all these cells. It clears `wanted` as it goes."""
        while wanted.flat[first := int(wanted.argmax())]:
            row, column = divmod(first, wanted.shape[1])
            start = max(0, column - self.core + 1)
            left = start + int(wanted[row : row + self.core, start : column + 1].any(axis=0).argmax())
            window = self.at(row - self.halo, left - self.halo)
            wanted[window.core] = False
            yield window

    def variances(self, window: Window, information: Floats) -> Floats:
        """In the window's core, given Y in the whole of it."""
        scale = self.spread[window.whole] ** -2
        factor = self._solver(*self._plan(window)).factor((information * scale).ravel())
        return (factor.inverse_diagonal().reshape(scale.shape) * scale)[window.inner]

    def _spread(self) -> Floats:
        spread, known = np.empty(self.free.shape), {}
        for window in self.lattice:
            if (plan := self._plan(window)) not in known:
                variances = self._solver(*plan).factor(np.zeros(self.cells)).inverse_diagonal()
                known[plan] = np.sqrt(variances).reshape(self.shape)
            spread[window.core] = known[plan][window.inner]
        return spread

    def _span(self, first: int, axis: int) -> tuple[slice, slice, slice]:
        """Along one axis. At the grid's edge, the core needs no halo."""
        side, size = self.free.shape[axis], self.shape[axis]
        start = min(max(first, 0), side - size)
        before, after = self.halo * (start > 0), self.halo * (start + size < side)
        return (
            slice(start, start + size),
            slice(start + before, start + size - after),
            slice(before, size - after),
        )

    def _plan(self, window: Window) -> tuple[bytes, int]:
        """The free cells, with one more all round. Windows with one plan share a solver."""
        rows, columns = window.whole
        free = self._padded[rows.start : rows.stop + 2, columns.start : columns.stop + 2]
        return free.tobytes(), len(free)

    def _build_solver(self, plan: bytes, rows: int) -> GridSolver:
        padded = np.frombuffer(plan, dtype=bool).reshape(rows, -1)
        free, cut = padded[1:-1, 1:-1], np.zeros((rows - 2, padded.shape[1] - 2))
        for edge in (0, -1):
            cut[edge] += padded[edge, 1:-1]
            cut[:, edge] += padded[1:-1, edge]
        # Beyond a cut the field falls off at its own rate. A wall there would double the variance.
        coupling = self.length**2 / 2
        leaving = coupling * (1 - math.exp(-math.acosh(1 + 0.5 / coupling)))
        root = prior_root(free, self.length) + sparse.diags(leaving * (cut * free).ravel())
        return GridSolver(free.shape, root @ root, self._dtype)
