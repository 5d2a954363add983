"""Source-receptor sums for every cell at once, by one FFT convolution for each wind direction."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.leaks.evidence import heading

MAX_REACH_CELLS = 100


class Footprint:
    """A reading's sensitivity to a source: `kernel` of its metres downwind and crosswind of that source.

    It ends `MAX_REACH_CELLS` away, and ignores obstacles.
    """

    def __init__(self, grid: Grid, kernel: Callable[[Floats, Floats], Floats]) -> None:
        self._grid, self._kernel = grid, kernel
        self._reach = [min(MAX_REACH_CELLS, side - 1) for side in grid.shape]
        self._shape = [fft.next_fast_len(a + b, True) for a, b in zip(grid.shape, self._reach, strict=True)]
        cached_spectra = max(2, 1_000_000 // int(np.prod(self._shape)))
        self._spectrum = lru_cache(maxsize=cached_spectra)(self._transform)

    def upwind(self, cells: Ints, directions: Ints, weights: Floats) -> Floats:
        """Return, for each source cell, the sum over these readings of their weight times the kernel."""
        total = np.zeros((self._shape[0], self._shape[1] // 2 + 1), dtype=complex)
        for direction in np.unique(directions).tolist():
            chosen = directions == direction
            plane = np.bincount(cells[chosen], weights[chosen], self._grid.size)
            total += self._forward(plane) * self._spectrum(direction).conj()
        return self._inverse(total)

    def downwind(self, values: Floats, direction: int) -> Floats:
        """Return, for a reading in each cell, the sum over all cells of their value times the kernel."""
        return self._inverse(self._forward(values) * self._spectrum(direction))

    def _forward(self, values: np.ndarray) -> np.ndarray:
        return fft.rfft2(values.reshape(self._grid.shape), self._shape)

    def _inverse(self, spectrum: np.ndarray) -> Floats:
        rows, columns = self._grid.shape
        return fft.irfft2(spectrum, self._shape)[:rows, :columns].ravel()

    def _transform(self, direction: int) -> np.ndarray:
        """Return the Fourier transform of the kernel, rotated to a wind direction."""
        tall, wide = self._reach
        up, right = np.mgrid[-tall : tall + 1, -wide : wide + 1]
        (x, y), east, north = heading(direction), right * self._grid.resolution, up * self._grid.resolution
        plane = np.zeros(self._shape)
        plane[up, right] = self._kernel(east * x + north * y, north * x - east * y)
        return fft.rfft2(plane)
