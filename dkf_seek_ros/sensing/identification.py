"""Learns a sensor's time constants from the gas that it happens to meet.

Gas is never negative, so no reading falls faster than the sensor recovers. In clean air it falls just so.
The thresholds were tuned on simulated searches and surveys.
"""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.response import Response, StatedResponse, gain

STRIDES = (1, 2, 3, 5, 8, 13, 21, 34, 55)  # readings, over which falls and rises are measured
MIN_RECOVERY_READINGS = 2.0  # a quicker recovery cannot be told from the gas
MIN_ASYMMETRY = 3.0  # gas comes and goes alike, but a slow sensor rises this much more steeply than it falls
MIN_FREE_FALL = 1.0  # the logarithm of the factor by which it must have fallen as the model does
MIN_SUPPORT, TAIL_COST = 5.0, 10.0  # in log-likelihood
FALL_ERROR = 0.06  # by which one fall may differ from the model's
TAILS = tuple(product((0.1, 0.2, 0.35, 0.5), (3, 5, 8, 14)))  # shares, and times the recovery
USUAL_RISE, RISE_SPREAD = 1 / 8, 0.6  # of the recovery; the standard deviation of its logarithm
MAX_RISE_READINGS = 40  # the gas's law is only roughly known, so more readings count for no more


class Identified(NamedTuple):
    """What the readings show: a slow `response`, and that the recovery takes `at_most` so many seconds."""

    response: Response | None = None
    at_most: float = math.inf


def identify(times: Floats, enhancements: Floats, noise: float, stated: StatedResponse) -> Identified:
    """Learn the time constants that are not stated, from about evenly spaced readings of one sensor."""
    if len(times) < 8:
        return Identified()
    interval = float(np.median(np.diff(times)))
    smooth = ndimage.median_filter(enhancements, 3, mode="nearest")
    fall, rise = _steepest_fall(times, smooth, noise), _steepest_fall(-times[::-1], smooth[::-1], noise)
    if not fall:
        return Identified()
    if not stated.recovery and (fall * interval * MIN_RECOVERY_READINGS > 1 or rise < MIN_ASYMMETRY * fall):
        return Identified(None, 1 / fall)
    response = _recovery(times, enhancements, noise, stated, stated.recovery or 1 / fall, interval)
    if response is not None and stated.rise is None:
        response = response._replace(rise=_rise(times, enhancements, noise, response, interval))
    return Identified(response, 1 / fall)


def _steepest_fall(times: Floats, values: Floats, noise: float) -> float:
    """Return the rate in 1/s of the steepest falls by a third or more that noise cannot explain, or 0."""
    high, low = np.maximum(values - 2 * noise, noise), np.maximum(values, 0) + 2 * noise
    rates = np.zeros(len(times))
    for stride in STRIDES:
        fall = np.log(high[:-stride] / low[stride:])
        rate = (fall > 0.4) * fall / np.maximum(times[stride:] - times[:-stride], 1e-9)
        rates[:-stride] = np.maximum(rates[:-stride], rate)
    # Not the steepest of all, which may be a glitch.
    return float(np.quantile(rates[rates > 0], 0.95)) if rates.any() else 0.0


def _recovery(
    times: Floats, values: Floats, noise: float, stated: StatedResponse, rough: float, interval: float
) -> Response | None:
    """Return the recovery and the tail that most falls follow and none outruns, if enough follow them."""
    count = max(1, round(rough / interval / 6))  # readings are averaged, so that each fall clears the noise
    times, values = (run[len(run) % count :].reshape(-1, count).mean(axis=1) for run in (times, values))
    noise /= math.sqrt(count)
    recoveries = [stated.recovery] if stated.recovery else (rough * np.geomspace(0.25, 1.5, 27)).tolist()
    models = [
        Response(recovery * USUAL_RISE if stated.rise is None else stated.rise, recovery, 0.0, tail)
        for recovery in recoveries
        for tail in ([stated.tail] if stated.tail else [(0.0, 0.0), *((w, n * recovery) for w, n in TAILS)])
    ]
    _, free = _inverted(times, values, noise, models)
    is_fall = (values[:-1] > 6 * noise) & (values[1:] < values[:-1] + 2 * noise)
    before, after, free = values[:-1][is_fall, None], values[1:][is_fall, None], free[1:][is_fall]
    errors, spread = after - free, np.sqrt(2 * noise**2 + (FALL_ERROR * (before - free)) ** 2)
    # A fall is in clean air, or gas slows it by any amount. Hardly anything makes it faster.
    in_clean_air = np.exp(-0.5 * (errors / spread) ** 2) / (math.sqrt(math.tau) * spread)
    in_gas = 1 / (before * gain(count * interval, rough) + 2 * noise)
    supports = np.log(in_clean_air / in_gas + np.where(errors > 0, 1, 0.02)).sum(axis=0)
    best = int(np.argmax(supports - [(TAIL_COST + len(before) / 10) * (m.tail[0] > 0) for m in models]))
    depths, scores = np.log(before / np.maximum(after, 3 * noise))[:, 0].clip(0), (errors / spread)[:, best]
    is_followed = depths @ (np.abs(scores) < 2) >= MIN_FREE_FALL + 5 * depths @ (scores < -3)
    is_resolved = models[best].recovery >= MIN_RECOVERY_READINGS * interval
    return models[best] if is_followed and is_resolved and supports[best] >= MIN_SUPPORT else None


def _rise(times: Floats, values: Floats, noise: float, response: Response, interval: float) -> float:
    """Return the likeliest rise, if the gas changes by like factors above and below the sensor's reading.

    That tells it only to a factor of about two, so it is drawn toward the usual share of the recovery.
    """
    rises = response.recovery * np.geomspace(1 / 40, 1 / (MIN_ASYMMETRY + 1), 13)
    gas, _ = _inverted(times, values, noise, [response._replace(rise=rise) for rise in rises])
    usual = float(np.median(values[values > 3 * noise]))
    floor = max(3 * noise / float(gain(interval, response.recovery)), 1.3 * usual)
    logarithms = np.log(np.maximum(gas, 0) + floor)
    is_used = gas[1:].all(axis=1) & gas[:-1].all(axis=1) & (values[1:] > floor / 2)
    scores = -0.5 * (np.log(rises / response.recovery / USUAL_RISE) / RISE_SPREAD) ** 2
    if (risen := (np.diff(values) > 0)[is_used].sum()) >= 3:
        changes = np.abs(np.diff(logarithms, axis=0)[is_used])
        # Laplace's law for the changes, and the Jacobian from them to the readings.
        fits = -len(changes) * np.log(changes.mean(axis=0)) - logarithms[1:][is_used].sum(axis=0)
        scores += (fits - risen * np.log(gain(interval, rises))) / max(1, len(changes) / MAX_RISE_READINGS)
    return float(np.exp(np.average(np.log(rises), weights=np.exp(scores - scores.max()))))


def _inverted(times: Floats, values: Floats, noise: float, models: list[Response]) -> tuple[Floats, Floats]:
    """Return as [reading, model] the gas that gives each reading exactly, and what clean air would give."""
    constants = np.array([(model.rise, model.recovery, model.tail[1]) for model in models]).T
    shares = np.array([model.shares for model in models]).T
    gas, free = np.zeros((2, len(times), len(models)))
    parts, last = np.zeros((2, len(models))), -math.inf
    for index in np.flatnonzero(ndimage.maximum_filter(values, 3) > 3 * noise).tolist():
        if index != last + 1:
            parts[:], last = values[index], index
            continue
        gains, last = gain(max(times[index] - times[index - 1], 1e-3), constants), index
        free[index] = (shares * parts * (1 - gains[1:])).sum(axis=0)
        # Each part either rises or falls. The reading is convex in the gas, so the least solution holds.
        weights = shares * gains[[[0, 0], [0, 2], [1, 0], [1, 2]]]
        change = values[index] - (shares * parts).sum(axis=0)
        gas[index] = ((change + (weights * parts).sum(axis=1)) / weights.sum(axis=1)).min(axis=0)
        parts += np.where(gas[index] > parts, gains[0], gains[1:]) * (gas[index] - parts)
    return gas, free
