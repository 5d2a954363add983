"""Leaks where no wind carries the gas away: they are the peaks of a map that does not fade."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.estimation import SmoothPrior, SparseFilter
from dkf_seek_ros.leaks.evidence import Samples
from dkf_seek_ros.leaks.findings import CONFIRMED, SUSPECTED, Leak
from dkf_seek_ros.leaks.peaks import SIGNIFICANCE, find_sources

REPLACED_ROUNDS = 20  # a cell's older samples fade by this beside its newest, so a repair shows
RING = 2.0  # cells from a peak, where it must have been read on every side
FAINTEST = 4.0  # of the sensor's standard deviations


class Peaks:
    """Finds leaks in still air. Two are at least `apart` metres from each other."""

    def __init__(self, grid: Grid, prior: SmoothPrior, apart: float) -> None:
        self._grid, self._prior, self._apart = grid, prior, apart

    def leaks(self, samples: Samples) -> list[tuple[Leak, float]]:
        """Each with the round in which its top was last read."""
        if not len(samples):
            return []
        grid = self._grid
        newest = np.full(grid.size, -np.inf)
        np.maximum.at(newest, samples.cell, samples.time)
        weights = (
            samples.weight
            * np.exp((samples.time - newest[samples.cell]) / REPLACED_ROUNDS)
            / samples.noise**2
        )
        filter = SparseFilter(self._prior)
        y, information = (
            np.bincount(samples.cell, one, grid.size) for one in (weights * samples.height, weights)
        )
        filter.step(y, information)
        mean, std = filter.mean, np.sqrt(filter.variance)
        faintest = FAINTEST * float(np.median(samples.noise))
        leaks = []
        for peak in find_sources(grid, mean, std, 0.0, self._apart):
            if peak.value < faintest:
                continue
            cell = grid.cell_at((peak.x, peak.y))
            around = grid.disk(cell, 2 * RING * grid.resolution)
            rivals = around[mean[around] + std[around] >= peak.value - peak.std]
            radius = np.hypot(
                *(grid.centres(rivals) - (peak.x, peak.y)).T
            ).max() + grid.resolution * math.sqrt(0.5)
            first, surrounded = self._visits(cell, samples.where(np.isin(samples.cell, around)), faintest)
            status, step = (SUSPECTED, first) if surrounded is None else (CONFIRMED, surrounded)
            leak = Leak(peak.x, peak.y, float(radius), None, None, None, status, round(step))
            leaks.append((leak, float(newest[cell])))
        return sorted(leaks, key=lambda one: one[0].status != CONFIRMED)

    def _visits(self, cell: int, near: Samples, faintest: float) -> tuple[float, float | None]:
        """When gas was first read there, and when it had been read on the top and on each open side."""
        grid = self._grid
        if not len(near):
            return 0.0, None
        offsets = (grid.centres(near.cell) - grid.centre(cell)) / grid.resolution
        has_gas = near.height > SIGNIFICANCE / FAINTEST * faintest
        first = float(near.time[has_gas.argmax()])
        on_top = (np.hypot(*offsets.T) <= 1) & has_gas
        needed = [on_top & (np.cumsum(near.weight * on_top) >= 2)]
        for side in ((1, 0), (0, 1), (-1, 0), (0, -1)):
            (beyond,) = grid.cells_at(
                np.array([grid.centre(cell)]) + np.multiply(side, RING * grid.resolution)
            )
            if beyond >= 0 and grid.free.flat[beyond] and grid.free.flat[(cell + beyond) // 2]:
                needed.append(offsets @ side >= np.maximum(1, np.abs(offsets @ side[::-1])))
        if not all(one.any() for one in needed):
            return first, None
        return first, max(first, *(float(near.time[one.argmax()]) for one in needed))
