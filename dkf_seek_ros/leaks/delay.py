"""Learns by how long a moving sensor's readings trail its positions.

A delay shifts gas along the path, one way on the way out and the other on the way back. So for each delay
in turn, any mixture of sources is fitted to the readings, and the quasi-likelihoods are compared.
"""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.leaks.evidence import CALM, GAS_SIGMAS, Samples
from dkf_seek_ros.leaks.fit import CORRELATED_SAMPLES, FLOOR_SIGMAS
from dkf_seek_ros.leaks.model import MIN_WIND_SPEED, Couplings, MeasurementModel
from dkf_seek_ros.sensing.correction import Track

NEAR_SOURCES, FAR_SOURCES = 300, 200  # at the most
CALM_WIDTH = 1.5  # cells, of a source's gas in still air
UPDATES = 12  # more would only fit the bursts
STRETCH_SECONDS = 10.0  # within which the model errs alike
MIN_GAS_READINGS = 5


def score_delays(model: MeasurementModel, track: Track, delays: Floats) -> Floats | None:
    """Return the evidence against each of these delays, in squared standard errors. The best has 0.

    Return None if the track has too little gas or motion to compare them.
    """
    if len(delays) < 2 or len(track.times) < 2 * MIN_GAS_READINGS:
        return None
    times, floors = track.times, FLOOR_SIGMAS * track.noises
    interval = float(np.median(np.diff(times)))
    # Every delay must be judged on the same readings.
    places = times.searchsorted(times - delays[:, None] - interval / 2).clip(max=len(times) - 1)
    is_used = (np.abs(times[places] - times + delays[:, None]) <= interval).all(axis=0)
    has_gas, speeds = track.enhancements > GAS_SIGMAS * track.noises, np.hypot(*track.winds.T)
    is_windy = (speeds[places] >= MIN_WIND_SPEED).all(axis=0)
    in_wind = is_windy[is_used & has_gas].sum() > (is_used & has_gas).sum() / 2
    is_used &= is_windy | (not in_wind)
    places, floors, has_gas = places[:, is_used], floors[is_used], has_gas[is_used]
    moves = np.linalg.norm(np.ptp(track.points[places[:, has_gas]], axis=0), axis=1)
    if (moves >= model.grid.resolution).sum() < MIN_GAS_READINGS:
        return None
    scale = float(np.median(floors))
    floors, reads = floors / scale, np.maximum(track.enhancements[is_used] + floors, 0) / scale
    heat = np.zeros(len(times))
    np.maximum.at(heat, places[:, has_gas].ravel(), np.tile(reads[has_gas], len(delays)))
    units = _couplings(model, track, np.argsort(-heat, kind="stable")[: np.count_nonzero(heat)], in_wind)
    expected = _fitted(units, places, reads, floors)
    deviances = 2 * (np.sqrt(reads) - np.sqrt(expected)) ** 2 / np.sqrt(expected)
    best = deviances.sum(axis=1).argmin()
    shares = np.maximum(1 - floors / expected[best], has_gas)
    dispersion = max(2 * deviances[best] @ shares / shares.sum(), 0.25)
    starts = np.unique(times[is_used] // STRETCH_SECONDS, return_index=True)[1]
    losses = np.add.reduceat(deviances - deviances[best], starts, axis=1) / dispersion
    # One stretch of bursts may favour any delay, so a loss counts only as far as the stretches agree on it.
    totals = losses.sum(axis=1)
    return np.minimum(totals / CORRELATED_SAMPLES, totals**2 / np.maximum((losses**2).sum(axis=1), 1e-18))


def _couplings(model: MeasurementModel, track: Track, hot: Ints, in_wind: bool) -> Floats:
    """Return the [source, position] couplings of the sources that could give gas at the `hot` positions."""
    grid, cell, winds = model.grid, model.grid.resolution, np.nan_to_num(track.winds)
    speeds = np.maximum(np.hypot(*winds.T), MIN_WIND_SPEED)

    def lattice(offsets: list[Floats], spacings: list[float], most: int) -> Floats:
        """Return the first distinct points, at these offsets from the hot positions, on these lattices."""
        points = [
            grid.origin + (np.floor((track.points[hot] + offset - grid.origin) / spacing) + 0.5) * spacing
            for offset, spacing in zip(offsets, spacings, strict=True)
        ]
        rows = np.stack(points, axis=1).reshape(-1, 2)
        return rows[np.sort(np.unique(rows @ (1, 1j), return_index=True)[1])[:most]]

    if not in_wind:
        around = cell * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
        sources = lattice(list(around), [cell] * 5, NEAR_SOURCES + FAR_SOURCES)
        distances = np.linalg.norm(track.points - sources[:, None], axis=2) / cell
        return np.exp(-0.5 * (distances / CALM_WIDTH) ** 2)
    upwind = -cell * (winds / speeds[:, None])[hot]
    near = lattice([cells * upwind for cells in (0, 1, 2)], [cell] * 3, NEAR_SOURCES)
    far = lattice([cells * upwind for cells in (4, 8, 16, 32)], [cell * n for n in (2, 2, 4, 8)], FAR_SOURCES)
    sources, ones = np.vstack([near, far]), np.ones(len(speeds))
    directions = np.round(np.arctan2(winds[:, 1], winds[:, 0]) / math.tau * CALM).astype(int) % CALM
    cells = np.maximum(grid.cells_at(track.points), 0)
    samples = Samples(cells, directions, ones, track.times, ones, ones, 1 / speeds, track.heights)
    height = np.clip(np.median(track.heights[hot]), *model.heights)
    return Couplings(model, samples)(np.column_stack([sources, np.full(len(sources), height)]))


def _fitted(units: Floats, places: Ints, reads: Floats, floors: Floats) -> Floats:
    """Return the [delay, reading] expectations of the best rates, by multiplicative updates."""
    units = units / np.maximum(units.max(axis=1, keepdims=True), 1e-300)
    units = np.maximum(units, 1e-9).astype(np.float32)  # smaller numbers would become denormal, and slow
    delays, positions = len(places), units.shape[1]
    slots = places + positions * np.arange(delays)[:, None]

    def summed(values: Floats) -> Floats:
        by_position = np.bincount(slots.ravel(), values.ravel(), delays * positions)
        return by_position.reshape(delays, -1).astype(np.float32) @ units.T

    rates = np.full((delays, len(units)), reads.sum() / units.sum(), dtype=np.float32)
    for _ in range(UPDATES):
        expected = floors + (rates @ units).ravel()[slots]
        roots = np.sqrt(expected)
        rates = np.maximum(rates * (summed(reads / expected / roots) / summed(1 / roots)) ** 1.5, 1e-9)
    return floors + (rates @ units).ravel()[slots]
