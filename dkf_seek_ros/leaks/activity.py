"""When a leak was open: a Viterbi segmentation of time into open and closed."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.leaks.model import PAUSE_SECONDS

Periods = tuple[tuple[float, float], ...]  # the first and the last round of each; infinite at an open end
ALWAYS: Periods = ((-math.inf, math.inf),)
OPENING_COST, CLOSING_COST = 12.0, 20.0  # in support; a plume can miss a sensor, so a stop takes more proof


def is_open(periods: Periods, time: Floats) -> Bools:
    """Return which of these rounds lie in one of the periods."""
    edges = np.ravel(periods)
    return np.searchsorted(edges[::2], time, "right") > np.searchsorted(edges[1::2], time, "left")


def pauses(periods: Periods) -> list[float]:
    """Return the rounds between each period and the next."""
    return [opened[0] - closed[1] for closed, opened in pairwise(periods)]


def patience(gaps: list[float], period: float) -> float:
    """Return the rounds of silence after which a leak has ended, if it has paused for these rounds before."""
    return 3 * max([*gaps, PAUSE_SECONDS / period])


def switching_cost(periods: Periods) -> float:
    """Return the support that it takes to believe in these openings and closings."""
    return sum(
        OPENING_COST * (first > -math.inf) + CLOSING_COST * (last < math.inf) for first, last in periods
    )


def best_periods(time: Floats, gains: Floats) -> Periods:
    """Return the periods that maximise the sum of their samples' gains, less the switching cost.

    The samples are in the order of `time`, and a gain is the support that a sample gives an open leak.
    """
    if gains[gains < 0].sum() > -OPENING_COST:
        return ALWAYS
    # A switch pays only between samples that differ in sign, so each run of one sign is one step.
    telling = np.abs(gains) > 0.01
    time, gains = time[telling], gains[telling]
    starts = np.flatnonzero(np.diff(gains > 0, prepend=~(gains[:1] > 0)))
    opened: tuple[float, tuple[float, ...]] = (0.0, (-math.inf,))  # the best score, with its switches
    closed: tuple[float, tuple[float, ...]] = (0.0, ())
    for start, gain in zip(starts.tolist(), np.add.reduceat(gains, starts).tolist(), strict=True):
        if start and gain > 0 and closed[0] - OPENING_COST > opened[0]:
            opened = closed[0] - OPENING_COST, (*closed[1], float(time[start]))
        elif start and gain < 0 and opened[0] - CLOSING_COST > closed[0]:
            closed = opened[0] - CLOSING_COST, (*opened[1], float(time[start - 1]))
        opened = opened[0] + gain, opened[1]
    switches = closed[1] if closed[0] > opened[0] else (*opened[1], math.inf)
    return tuple(zip(switches[::2], switches[1::2], strict=True)) or ALWAYS
