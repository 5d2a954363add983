"""Variances from a window around the cells in question. Evidence further off changes them by under 1 %."""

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
SCALING_HALO = 4.5  # an error in `raw_std` grows with the mean, which may be many times the prior's std
MIN_HALO = 3  # cells
DISK_CELLS = 12  # across; one core holds all that a sensing disk of this size changes
MIN_WINDOWS = 6  # that fit into a grid, below which one whole solve is cheaper
MAX_FLOAT32_LENGTH = 5.0  # cells; up to this length, single precision keeps three digits of a variance
CACHED_CELLS = 600_000


class Window(NamedTuple):
    """A rectangle `whole` to solve, whose result is valid in `core`. `inner` is `core` within `whole`."""

    whole: Region
    core: Region
    inner: Region


class WindowSolver:
    """Finds variances window by window, for the prior of these `free` cells and this `length` in cells.

    The prior is Q = S K² S in units of its std, where K is `prior_root` and S is `raw_std`. All maps are
    [row, column].
    """

    def __init__(self, free: Bools, length: float, for_scaling: bool = False) -> None:
        self.free, self.length = free, length
        is_open = free.all() and min(free.shape) > 4 * HALO * length
        lengths = SCALING_HALO if for_scaling else HALO if is_open else CORRIDOR_HALO
        self._dtype = float if for_scaling or length > MAX_FLOAT32_LENGTH else np.float32
        self.halo = max(MIN_HALO, math.ceil(lengths * length))
        self.core = 2 * self.halo + max(DISK_CELLS, self.halo)
        self.shape = [min(side, self.core + 2 * self.halo) for side in free.shape]
        self.cells = math.prod(self.shape)
        self._padded = np.pad(free, 1)
        self._solver = lru_cache(max(2, CACHED_CELLS // self.cells))(self._build_solver)

    @property
    def is_worthwhile(self) -> bool:
        """Whether windows are cheaper than one solve of the whole grid."""
        is_large = self.free.size > MIN_WINDOWS * (self.core + 2 * self.halo) ** 2
        return is_large and self.length >= NEGLIGIBLE_LENGTH

    @cached_property
    def lattice(self) -> list[Window]:
        """Windows whose cores cover the grid."""
        return list(self.covering(np.ones(self.free.shape, dtype=bool)))

    @cached_property
    def whole_grid(self) -> Window:
        rows, columns = self.free.shape
        return Window(*[(slice(0, rows), slice(0, columns))] * 3)

    @cached_property
    def raw_std(self) -> Floats:
        """Each cell's standard deviation under K² alone."""
        return WindowSolver(self.free, self.length, for_scaling=True)._solve_raw_std()

    def at(self, row: int, column: int) -> Window:
        """Return the window that begins at this cell, or as near to it as the grid allows."""
        return Window(*zip(self._span(row, 0), self._span(column, 1), strict=True))

    def covering(self, wanted: Bools) -> Iterator[Window]:
        """Yield a greedy cover: few windows whose cores hold all `wanted` cells. It clears `wanted`."""
        while wanted.flat[first := int(wanted.argmax())]:
            row, column = divmod(first, wanted.shape[1])
            start = max(0, column - self.core + 1)
            left = start + int(wanted[row : row + self.core, start : column + 1].any(axis=0).argmax())
            window = self.at(row - self.halo, left - self.halo)
            wanted[window.core] = False
            yield window

    def variances(self, window: Window, information: Floats) -> Floats:
        """Return the variances in the window's core, given Y in the whole window."""
        scale = self.raw_std[window.whole] ** -2
        factor = self._solver(*self._mask_key(window)).factor((information * scale).ravel())
        return (factor.inverse_diagonal().reshape(scale.shape) * scale)[window.inner]

    def _solve_raw_std(self) -> Floats:
        raw_std, solved = np.empty(self.free.shape), {}
        for window in self.lattice:
            if (key := self._mask_key(window)) not in solved:
                variances = self._solver(*key).factor(np.zeros(self.cells)).inverse_diagonal()
                solved[key] = np.sqrt(variances).reshape(self.shape)
            raw_std[window.core] = solved[key][window.inner]
        return raw_std

    def _span(self, first: int, axis: int) -> tuple[slice, slice, slice]:
        """Return a window's three slices along one axis. At the grid's edge, the core needs no halo."""
        side, size = self.free.shape[axis], self.shape[axis]
        start = min(max(first, 0), side - size)
        before, after = self.halo * (start > 0), self.halo * (start + size < side)
        whole, core = slice(start, start + size), slice(start + before, start + size - after)
        return whole, core, slice(before, size - after)

    def _mask_key(self, window: Window) -> tuple[bytes, int]:
        """Return the window's free cells, with a border of one. Windows with equal keys share a solver."""
        rows, columns = window.whole
        free = self._padded[rows.start : rows.stop + 2, columns.start : columns.stop + 2]
        return free.tobytes(), len(free)

    def _build_solver(self, key: bytes, rows: int) -> GridSolver:
        padded = np.frombuffer(key, dtype=bool).reshape(rows, -1)
        free, cut = padded[1:-1, 1:-1], np.zeros((rows - 2, padded.shape[1] - 2))
        for edge in (0, -1):
            cut[edge] += padded[edge, 1:-1]
            cut[:, edge] += padded[1:-1, edge]
        # Beyond a cut the field falls off at its own rate. A wall there would double the variance.
        coupling = self.length**2 / 2
        absorption = coupling * (1 - math.exp(-math.acosh(1 + 0.5 / coupling)))
        root = prior_root(free, self.length) + sparse.diags(absorption * (cut * free).ravel())
        return GridSolver(free.shape, root @ root, self._dtype)
