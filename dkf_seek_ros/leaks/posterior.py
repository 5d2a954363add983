"""An emitter's position, height and rate with their errors, by adaptive importance sampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from dkf_seek_ros.common.arrays import Floats, Ints, Point
from dkf_seek_ros.leaks.evidence import CALM
from dkf_seek_ros.leaks.fit import CORRELATED_SAMPLES, PlumeFit
from dkf_seek_ros.leaks.model import MAX_RANGE, MODEL_ERROR, SAME_LEAK_CELLS

BATCH_DRAWS = 96
PAIR_CHANCE = 0.1  # before any reading, that what seems one leak is two
EXPLAINED_SHARE = 0.6  # of the best gain, by which a draw may fall short and still count


@dataclass(frozen=True)
class Estimate:
    """A leak's position, 90 % radius and height in metres, and its rate in the field's unit × m³/s.

    The errors are standard deviations of the rate's logarithm.
    """

    x: float
    y: float
    radius: float
    height: float
    rate: float
    skew: float  # the middle of its interval, over the rate
    own_error: float
    shared_error: float  # from the air's stability, which is the same for all leaks

    @property
    def interval(self) -> tuple[float, float]:
        """The rates between which the true one lies, with a chance of 90 %."""
        factor = math.exp(ndtri(0.95) * math.hypot(self.own_error, self.shared_error))
        skew = min(max(self.skew, factor**-0.5), factor**0.5)
        return self.rate * skew / factor, self.rate * skew * factor


def estimate(fit: PlumeFit, index: int, passes: Ints) -> Estimate:
    """Average over where the emitter may be, how high, and the state of the air, with the others fixed.

    `passes` numbers each sample's stretch of time, within which the plume model errs alike.
    """
    temperature = usual = fit.temperature(index)
    if fit.emitters[index].anchor is None:
        temperature = max(usual, _temperature_of_views(fit, index, passes))
    draws, weights = _sample(fit, index, temperature)
    positions, heights, sizes, deeper, fits = draws[:, :2], *draws[:, 2:6].T
    # Tempering keeps the errors honest, but it also favours the wide space upwind. So the estimate has less.
    sharp = weights * np.exp(temperature / usual * (fits - fits[weights > 0].max()).clip(max=0))
    sharp /= sharp.sum()
    (x, y), size, grid = (sharp @ positions).tolist(), float(sharp @ sizes), fit.model.grid
    if grid.contains((x, y)) and not grid.free.flat[grid.cell_at((x, y))]:
        x, y = fit.emitters[index].x, fit.emitters[index].y
    radius = _radius(np.hypot(*(positions - (x, y)).T), weights, grid.resolution)
    middle, own, others = float(weights @ sizes), fit.own(index), fit.without(index)
    information = float(fit.weight @ (own**2 / (own + others) ** 1.5)) / fit.dispersion(own, others)
    # The part of the error that follows the stability is the same for every leak.
    shared = float(weights @ ((sizes - middle) * (deeper - weights @ deeper))) ** 2
    variance = max(weights @ (sizes - middle) ** 2 - shared, 0.0) + CORRELATED_SAMPLES / max(information, 1.0)
    own_error, shared_error = math.sqrt(variance), math.sqrt(shared + MODEL_ERROR**2)
    return Estimate(
        x, y, radius, float(sharp @ heights), math.exp(size), math.exp(middle - size), own_error, shared_error
    )


def combined(estimates: Sequence[Estimate]) -> Estimate:
    """Return several leaks as one, with the sum of their rates and a radius that covers them all."""
    rates = np.array([leak.rate for leak in estimates])
    shares = rates / rates.sum()
    x, y, height = (shares @ [(leak.x, leak.y, leak.height) for leak in estimates]).tolist()
    radius = max(math.hypot(leak.x - x, leak.y - y, leak.radius) for leak in estimates)
    own = float(np.linalg.norm(shares * [leak.own_error for leak in estimates]))
    return Estimate(
        x,
        y,
        radius,
        height,
        float(rates.sum()),
        float(shares @ [leak.skew for leak in estimates]),
        own,
        float(shares @ [leak.shared_error for leak in estimates]),
    )


def pair_radius(fit: PlumeFit, group: list[int], centre: Point) -> float:
    """Return the metres round `centre` that hold a group's source with a chance of 90 %, though it be two.

    Two equal sources that lie along the wind give nearly the plume of one.
    """
    emitter, grid = fit.emitters[group[0]], fit.model.grid
    apart = SAME_LEAK_CELLS * grid.resolution
    # The fit may have put the second source a little too far off.
    loose = (
        i for i, e in enumerate(fit.emitters) if not e.anchor and math.dist((e.x, e.y), centre) < 2 * apart
    )
    others, positions = fit.without(*group, *loose), grid.centres(grid.disk(grid.cell_at(centre), apart))
    places = np.column_stack([positions, np.full(len(positions), emitter.height)])
    units, firsts = fit.responses(emitter, places), np.flatnonzero(fit.is_allowed(emitter, places))
    gains = np.array([fit.best_rates((units[first] + units) / 2, others)[1] for first in firsts])
    prior = np.where(firsts[:, None] == np.arange(len(places)), 1 - PAIR_CHANCE, PAIR_CHANCE / len(places))
    weights = prior * np.exp((gains - gains.max()) / (2 * fit.dispersion(fit.own(*group), others)))
    distances = np.hypot(*(positions - centre).T)
    return _radius(np.maximum.outer(distances[firsts], distances).ravel(), weights.ravel(), grid.resolution)


def _radius(distances: Floats, weights: Floats, cell: float) -> float:
    """Return the weighted 90 % quantile of these distances, and allow for the width of a cell."""
    order = distances.argsort()
    return math.hypot(distances[order][np.searchsorted(weights[order].cumsum(), 0.9 * weights.sum())], cell)


def _sample(fit: PlumeFit, index: int, temperature: float) -> tuple[Floats, Floats]:
    """Return weighted draws: rows of x, y, height, log rate, the depth's normal score and log-likelihood."""
    emitter, others, (low, high) = fit.emitters[index], fit.without(index), fit.model.heights
    best = max(float(fit.gains(fit.own(index), others).sum()), 1e-300)
    pending, used, draws = _first_proposals(fit, index), [], np.zeros((0, 7))
    batches = len(pending) + 3
    for uniform in np.split(_quasi_random(BATCH_DRAWS * batches), batches):
        centre, covariance = pending.pop(0)
        root, normal = np.linalg.cholesky(covariance), ndtri(uniform)
        used.append((centre, np.linalg.inv(root)))
        places = np.column_stack([centre + normal[:, :2] @ root.T, low + (high - low) * uniform[:, 2]])
        if not len(draws):
            places[0], normal[0] = emitter.place, 0.0  # so that one draw is surely possible
        rates, gains = fit.best_rates(fit.responses(emitter, places, fit.model.air(normal[:, 3:])), others)
        # Near the best this is the gain over the temperature. But a draw must explain the gas to count.
        span = EXPLAINED_SHARE * best
        fits = span / temperature * np.log(np.maximum(1 + (gains - best) / span, 1e-300))
        scores = np.where(
            fit.is_allowed(emitter, places), fits + fit.log_prior(emitter, places, rates), -np.inf
        )
        sizes = np.log(np.maximum(rates, max(1e-3 * emitter.rate, 1e-300)))
        draws = np.vstack([draws, np.column_stack([places, sizes, normal[:, 3], fits, scores])])
        # Every draw is weighed against the mixture of all proposals so far.
        density = sum(
            np.linalg.det(inverse) * np.exp(-0.5 * (((draws[:, :2] - mean) @ inverse.T) ** 2).sum(axis=1))
            for mean, inverse in used
        )
        weights = np.exp(draws[:, 6] - draws[:, 6].max()) / (density + 1e-300)
        weights /= weights.sum()
        offsets = draws[:, :2] - (centre := weights @ draws[:, :2])
        spread = 2 * (weights * offsets.T) @ offsets + fit.model.grid.resolution**2 * np.eye(2)
        pending = pending or [(centre, spread)]
    return draws, weights


def _temperature_of_views(fit: PlumeFit, index: int, passes: Ints) -> float:
    """Return the temperature at which each independent view of the plume adds about the same log-likelihood.

    Views must differ in time, and also in the sensor's place or the wind's direction.
    """
    samples, gains = fit.samples, fit.gains(fit.own(index), fit.without(index))
    viewpoints = np.unique(samples.cell * CALM + samples.direction, return_inverse=True)[1]
    shares = [np.maximum(np.bincount(views, gains), 0) for views in (passes, viewpoints)]
    count = min(share.sum() ** 2 / max(share @ share, 1e-300) for share in shares)
    return float(gains.sum() / (4 + 2 * count))


def _first_proposals(fit: PlumeFit, index: int) -> list[tuple[Floats, Floats]]:
    """Return means and covariances: round the emitter and, unless it is anchored, along its plume's axis."""
    emitter, cell = fit.emitters[index], fit.model.grid.resolution
    position, centre = emitter.place[0, :2], fit.gas_centre(index)
    if emitter.anchor is not None:
        return [(position, cell**2 * np.eye(2))]
    # With a wind from one side, this points upwind, even for an emitter that stands in its own gas.
    ridge = position - centre + 4 * cell * fit.upwind(index)
    proposals = [(position, 4 * cell**2 * np.eye(2))]
    for offset in (scale * ridge for scale in 2.0 ** np.arange(-1, 6)):
        if np.hypot(*offset) < 2 * MAX_RANGE:
            proposals.append(
                (centre + offset, np.outer(offset, offset) / 8 + (cell**2 + offset @ offset / 25) * np.eye(2))
            )
    return proposals


def _quasi_random(count: int) -> Floats:
    """Return points that fill the unit cube of six dimensions evenly: a Kronecker sequence."""
    steps = 1.1127756842787055 ** -np.arange(1.0, 7)  # the root of x⁷ = x + 1
    return np.mod(0.5 + np.outer(np.arange(1, count + 1), steps), 1, dtype=float)
