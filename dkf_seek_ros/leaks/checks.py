"""Checks of a fit against its samples: what gas it leaves unexplained, and what leaks it rules out."""

from __future__ import annotations

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.leaks.evidence import GAS_SIGMAS, Samples
from dkf_seek_ros.leaks.fit import FIT_SUPPORT, Emitter, PlumeFit
from dkf_seek_ros.leaks.footprint import Footprint
from dkf_seek_ros.leaks.model import BURST_FACTOR, STEADY_WIND_SPEED, MeasurementModel

DETECTION_SIGMAS = 5.0  # standard errors, by which a leak at the detection limit would stand out
DETECTION_HITS = 3.0  # readings in its plume that would show it


def noise_ceiling(fit: PlumeFit) -> Floats:
    """Return the most that each sample could hold with no leak at all."""
    return 1.5 * GAS_SIGMAS * fit.samples.noise


def burst_ceiling(fit: PlumeFit, emitter: Emitter) -> Floats:
    """Return the most that a burst from the emitter could add to each sample, if its plume strayed there."""
    (along,), (across,) = fit.couplings.offsets(emitter.place[:, :2])
    margin = 3 * fit.model.grid.resolution
    distance = np.maximum(np.hypot(along, across) - margin, 0)
    axis, _ = fit.model.plume(distance, 0 * across, 0, 0, fit.samples.slowness)
    return (
        BURST_FACTOR
        * emitter.rate
        * axis
        * ((along + margin > np.abs(across) / 2) | (STEADY_WIND_SPEED * fit.samples.slowness > 1.5))
    )


def unexplained(fit: PlumeFit, possible: Floats) -> Bools:
    """Mark the samples that hold more gas than is `possible`, unless they are too few and faint to count."""
    excess = fit.samples.enhancement / possible
    return (excess > 1) & (fit.samples.weight @ np.where(excess > 1, np.minimum(excess, 3), 0) >= 3)


def area_rate(fit: PlumeFit) -> float | None:
    """Return the total rate with area sources, if they would explain most of the gas better than the points.

    They are 5 × 5 tiles that cover the area, as low as a leak may be. They compete with the emitters.
    """
    (low, high), shares = np.reshape(fit.model.grid.extent, (2, 2)).T, (np.arange(15) + 0.5) / 15
    x, y = np.meshgrid(*(low + np.outer(shares, high - low)).T)
    places = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, fit.model.heights[0])])
    couplings = fit.couplings(places, width=float((high - low).max()) / 30)
    tiles = couplings.reshape(5, 3, 5, 3, -1).mean(axis=(1, 3)).reshape(25, -1)
    points = np.array([fit.own(index) for index in range(len(fit.emitters))])
    units = np.vstack([tiles * points.sum() / max(tiles.sum(), 1e-300), points])
    factors = fit.joint_rates(units, np.full(len(units), 0.5), 60)
    own, before = factors[:25] @ units[:25], fit.expected
    after = fit.floor + factors @ units
    gain = fit.gains(after - before, before).sum() / fit.dispersion(after - fit.floor, fit.floor)
    if gain < 4 * FIT_SUPPORT or fit.weight @ (own / after) < fit.weight @ (1 - fit.floor / after) / 2:
        return None
    rates = factors[25:] @ [emitter.rate for emitter in fit.emitters]
    return float(rates + factors[:25].sum() * points.sum() / tiles.sum())


def detection_limits(fit: PlumeFit, confirmed: Floats, gas_left: Bools, passes: Ints) -> Floats:
    """Return, for each cell, the smallest rate that would have shown, at the least visible leak height.

    It is NaN where a plume could have passed the readings by, and upwind of the gas that is left.
    `confirmed` is what the confirmed leaks add to each sample, and `passes` numbers its stretch of time.
    """
    model, samples, grid = fit.model, fit.samples, fit.model.grid
    signal = samples.slowness / np.maximum(fit.expected, fit.read)
    # The plume may be as shallow as one standard deviation of its depth allows.
    shallow, limits = float(np.exp(-model.stability_error)), np.zeros(grid.size)
    loose = samples.weight * samples.has_gas * samples.enhancement * (1 - confirmed / fit.expected) ** 2
    thirds = [passes % 3 == third for third in range(3)]

    def repeated(height: float, power: float, depth: float) -> Floats:
        """Sum the signal, with little trust in its best third of the passes: the leak may have paused."""
        weights = samples.weight * signal**power
        sums = [
            _upwind_sum(model, samples.where(third), weights[third], height, power, depth) for third in thirds
        ]
        return np.average(np.sort(sums, axis=0), axis=0, weights=(1, 1, 0.1)) * len(thirds)

    for height in model.test_heights():
        met = _upwind_sum(model, samples, samples.weight, height, 0, shallow)
        hits, information = repeated(height, 0.5, shallow), repeated(height, 2, 1.0)
        # A real plume is narrow and comes in bursts, so it must also have been crossed several times.
        limit = np.maximum(DETECTION_SIGMAS / np.sqrt(information), (DETECTION_HITS / hits) ** 2)
        # Gas that no confirmed leak gives may come from here, wherever the fit has put its source.
        coupled = _upwind_sum(model, samples, samples.weight * samples.slowness, height, 1, 1.0)
        limit = np.maximum(limit, 3 * _upwind_sum(model, samples, loose, height, 0, 1.0) / coupled)
        limits = np.maximum(limits, np.where(met >= 1, limit, np.nan))
    is_claimed = np.isin(grid.rooms, grid.rooms[samples.cell]) & grid.free.ravel()
    if gas_left.any():
        upwind = Footprint(
            grid, lambda along, across: (along + 3 * grid.resolution >= np.abs(across)).astype(float)
        )
        is_claimed &= upwind.upwind(samples.cell, samples.direction, gas_left.astype(float)) < 0.5
    return np.where(is_claimed, limits, np.nan)


def _upwind_sum(
    model: MeasurementModel, samples: Samples, weights: Floats, height: float, power: float, depth: float
) -> Floats:
    """Sum the weights over the samples, times each one's footprint for its layer of the air."""
    total, layers = np.zeros(model.grid.size), np.round(np.log1p(samples.height / 3) * 4)
    for layer in np.unique(layers):
        chosen = layers == layer
        footprint = model.footprint(round(float(np.median(samples.height[chosen])), 1), height, power, depth)
        total += footprint.upwind(samples.cell[chosen], samples.direction[chosen], weights[chosen])
    return np.maximum(total, 1e-10 * total.max() + 1e-150)
