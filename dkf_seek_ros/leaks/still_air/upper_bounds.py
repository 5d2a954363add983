"""D-UCB round a top, on the logarithm of the gas, so that a plume's faint edge counts like its core."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.leaks.airflow import Airflow
from dkf_seek_ros.leaks.model import CHANGE_SECONDS
from dkf_seek_ros.leaks.still_air.gas_map import GasMap

# Tuned on simulated halls and rooms. Lengths are in radii of the ring, and levels are natural logarithms.
REACH, CORRELATION_LENGTH = 2.2, 1.2
PRIOR_STD, READING_STD, BETA = 1.2, 0.3, 1.0
PRIOR_DROP = 0.5  # below the top
UPWIND_GAIN = 0.6  # for each radius
MAX_CELLS = 120
STD_FACTOR, FIRST_CELLS = 1.6, 2


def upper_bounds(gas: GasMap, top: int, airflow: Airflow | None) -> tuple[Ints, Floats]:
    """Return the unread cells near a top that may be higher, with the logarithm of that factor."""
    grid, cells = gas.grid, gas.grid.disk(top, 1.4 * REACH * gas.radius)
    way = gas.routes.trips(top, 2 * REACH * gas.radius).metres[cells] / gas.radius
    is_read = gas.time[cells] > -np.inf
    read = cells[is_read & (way < 1.4 * REACH)]
    read = read[np.argsort(way[is_read & (way < 1.4 * REACH)], kind="stable")[:MAX_CELLS]]
    unread = cells[gas.unread[cells] & (way < REACH)]
    unread = unread[:: 1 + len(unread) // (3 * MAX_CELLS)]
    here, there = ((grid.centres(own) - grid.centre(top)) / gas.radius for own in (read, unread))
    upwind = np.zeros(2) if airflow is None else -UPWIND_GAIN * airflow.direction(top)
    # Clean air beside a plume is only so much news, or its edge would look as steep as a leak's.
    floor = max(2 * gas.noise[top], gas.level[top] / 12)
    levels = np.log((np.maximum(gas.level[read], 0) + floor) / (gas.level[top] + floor))
    age = (gas.time[read].max() - gas.time[read]) * gas.period / CHANGE_SECONDS
    # A leak is unlikely where the gas is level all round.
    variance = (STD_FACTOR**2 * len(read) * levels.var() + FIRST_CELLS * PRIOR_STD**2) / (
        len(read) + FIRST_CELLS
    )
    covariance = variance * _matern(here, here) + np.diag(READING_STD**2 * (1 + np.minimum(age, 10)))
    gain = np.linalg.solve(covariance, cross := variance * _matern(here, there))
    mean = there @ upwind - PRIOR_DROP + (levels - here @ upwind + PRIOR_DROP) @ gain
    bounds = mean + BETA * np.sqrt(np.maximum(variance - (gain * cross).sum(axis=0), 0))
    is_promising = bounds > READING_STD
    return unread[is_promising], bounds[is_promising]


def _matern(first: Floats, second: Floats) -> Floats:
    scaled = np.sqrt(3) * cdist(first, second) / CORRELATION_LENGTH
    return (1 + scaled) * np.exp(-scaled)
