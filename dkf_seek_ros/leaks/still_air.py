"""Leaks where no wind carries the gas away: they are the peaks of a map that does not fade."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.estimation.mapper import StaticMapper
from dkf_seek_ros.leaks.evidence import CALM, Samples
from dkf_seek_ros.leaks.findings import CONFIRMED, SUSPECTED, Leak
from dkf_seek_ros.leaks.peaks import Source, find_sources

REPLACED_ROUNDS = 20  # a cell's older samples fade by this beside its newest, so a repair shows
RING = 2.0  # cells from a peak, where it must have been read on every side
FAINTEST = 4.0  # of the sensor's standard deviations
STEADY_SHARE = 0.5  # of its enhancement, below which a peak's top must not fall
STEADY_ROUNDS, RECENT_ROUNDS = 12, 300  # the top is read over at least the first, and judged over the second
SAMPLES_A_TRY = 10.0


class StillAirEstimator:
    """Finds leaks in still air. Two are at least `apart` metres from each other."""

    def __init__(self, grid: Grid, mapper: StaticMapper, apart: float) -> None:
        self._grid, self._mapper, self._apart = grid, mapper, apart

    def leaks(self, samples: Samples) -> list[tuple[Leak, float, float]]:
        """Return each leak, the round in which its top was last read, and how much it has been tried."""
        samples = samples.where(samples.direction == CALM)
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
        y, information = (
            np.bincount(samples.cell, addends, grid.size).astype(float)
            for addends in (weights * samples.enhancement, weights)
        )
        mean, std = self._mapper.maps(y, information)
        leaks = []
        for peak in find_sources(grid, mean, std, 0.0, self._apart):
            cell = grid.cell_at((peak.x, peak.y))
            around = grid.disk(cell, 2 * RING * grid.resolution)
            near = samples.where(np.isin(samples.cell, around))
            if not len(near) or peak.value < FAINTEST * np.median(near.noise):
                continue
            rivals = around[mean[around] + std[around] >= peak.value - peak.std]
            radius = np.hypot(
                *(grid.centres(rivals) - (peak.x, peak.y)).T
            ).max() + grid.resolution * math.sqrt(0.5)
            since = self._confirmed(peak, near)
            first = near.time[
                np.argmax(near.enhancement >= min(FAINTEST * near.noise.min(), near.enhancement.max()))
            ]
            status, step = (SUSPECTED, first) if since is None else (CONFIRMED, since)
            leak = Leak(peak.x, peak.y, float(radius), None, None, None, status, round(step))
            tried = near.weight[near.time > samples.time[-1] - RECENT_ROUNDS].sum() / SAMPLES_A_TRY
            leaks.append((leak, float(newest[cell]), float(tried)))
        return sorted(leaks, key=lambda entry: entry[0].status != CONFIRMED)

    def _confirmed(self, peak: Source, near: Samples) -> float | None:
        """Return the round by which the peak was read steadily on top and on each open side, or None.

        Only air that is known to be still counts. The bumps of a plume are peaks too, but they come and go.
        """
        grid, near = self._grid, near.where(near.slowness > 0)
        offsets = (grid.centres(near.cell) - (peak.x, peak.y)) / grid.resolution
        distances = np.hypot(*offsets.T)
        is_high = near.enhancement >= STEADY_SHARE * peak.value - 2 * near.noise
        on_top = (distances < 1.1) & is_high
        if (
            not on_top.any()
            or (
                (distances < 0.1)
                & ~is_high
                & (near.time > near.time[-1] - RECENT_ROUNDS)
                & (near.time > near.time[on_top][0])
            ).any()
        ):
            return None
        needed = [on_top & (near.time >= near.time[on_top][0] + STEADY_ROUNDS)]
        for side in ((1, 0), (0, 1), (-1, 0), (0, -1)):
            ray = grid.cells_at((peak.x, peak.y) + np.outer((1, RING), side) * grid.resolution)
            if (ray >= 0).all() and grid.free.ravel()[ray].all():
                needed.append(offsets @ side >= np.maximum(0.9, np.abs(offsets @ side[::-1]) - 0.1))
        return (
            max(float(near.time[mask.argmax()]) for mask in needed)
            if all(mask.any() for mask in needed)
            else None
        )
