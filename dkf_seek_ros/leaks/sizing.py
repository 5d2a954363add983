"""A fitted leak's position with its radius, and its rate with its interval."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.fit import ADDED, PlumeFit

NORMAL_90 = 1.645
# The air's stability sets how fast a plume deepens, which no sensor at one height can tell.
STABILITY = 0.35  # a standard deviation of the rate's logarithm
# The scatter is not independent from sample to sample: the plume model errs alike on many.
CORRELATED = 4.0
MAX_INDEPENDENT = 30.0  # a leak's support beyond this sharpens its place no more
RARITY = 0.5  # large leaks are rare: one four times as large is taken to be half as likely
MIN_RADIUS, WIDEST_STRIDE = 1.0, 8  # cells
_SQUARE = np.mgrid[-5:6, -5:6].reshape(2, -1).T


def size_up(fit: PlumeFit, index: int, grid: Grid) -> tuple[Point, float, tuple[float, float, float]]:
    """Return the position, its radius in metres, and the rate with its interval in the field's unit × m³/s.

    Each is taken over all the cells where the leak may be, since a leak further off must be larger.
    """
    emitter, others = fit.emitters[index], fit.without(index)
    own = fit.expected - others
    dispersion = fit.dispersion(own, others)
    temperature = dispersion * max(CORRELATED, emitter.support / MAX_INDEPENDENT)
    place, stride = grid.centre(emitter.cell), 1 if emitter.anchor is not None else WIDEST_STRIDE
    while True:
        cells = grid.cells_at(place + stride * grid.resolution * _SQUARE)
        cells = np.union1d(cells[(cells >= 0) & grid.free.ravel()[cells]], [emitter.cell])
        if emitter.anchor is not None:
            cells = np.intersect1d(cells, [emitter.cell, *grid.disk(emitter.anchor, 2 * grid.resolution)])
        rates, gains = fit.best_rates(fit.response(emitter, cells), others)
        sizes = np.log(np.maximum(rates, max(1e-3 * emitter.rate, 1e-300)))
        scores = gains / temperature - RARITY * sizes
        chances = np.exp(scores - scores.max())
        chances /= chances.sum()
        x, y = (chances @ grid.centres(cells)).tolist()
        place, distances = (x, y), np.hypot(*(grid.centres(cells) - (x, y)).T)
        order = distances.argsort()
        radius = float(distances[order][np.searchsorted(chances[order].cumsum(), 0.9)])
        if stride == 1 or radius > 1.5 * stride * grid.resolution:
            break
        stride //= 2
    size = float(chances @ sizes)
    information = float(fit.weight @ (own**2 / (own + others) ** 1.5)) / dispersion
    variance = STABILITY**2 + chances @ (sizes - size) ** 2 + CORRELATED / max(information, 1.0)
    rate, factor = math.exp(size), math.exp(NORMAL_90 * math.sqrt(variance))
    if not grid.free.flat[grid.cell_at(place)]:
        place = grid.centre(emitter.cell)
    return place, math.hypot(radius, MIN_RADIUS * grid.resolution), (rate, rate / factor, rate * factor)


def first_suspected(fit: PlumeFit, index: int) -> float:
    """Return the round in which the samples first supported the emitter."""
    others = fit.without(index)
    support = fit.gains(fit.expected, others).cumsum() / fit.dispersion(fit.expected - others, others)
    return float(fit.samples.time[np.argmax(support >= min(ADDED, support.max()))])
