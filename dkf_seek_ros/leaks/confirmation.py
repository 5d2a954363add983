"""Leak confirmation by CUSUM: only at a leak is there repeatedly far more gas than just upwind."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.leaks.evidence import Contrasts, heading

# A cell's CUSUM is the sum of its contrasts' rises, less these drifts, and never below 0.
CUSUM_DRIFT, CLEAN_AIR_DRIFT = 0.1, 0.6
PROMISING, CONFIRMING = 3.0, 6.0
WINDOW_ROUNDS, MAX_PER_WINDOW = 9, 4.0  # contrasts within a few rounds of each other share their luck
# A confirmed leak is repaired after this many contrasts in a row with no rise. Gas from elsewhere can
# hide a leak, so a contrast in gas counts for less.
RISE, GONE, IN_GAS = 0.5, 12.0, 0.4
REFUTING, FEEBLE = 3.0, 0.15  # this many contrasts, with a mean rise below that, rule a cell out
_NEAR = np.array([[0.25, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 0.25]])
TELLING_ROUNDS = (80, 800)  # for a contrast in clean air, and for one in gas
SAME_LEAK = 4.0  # cells


@dataclass(frozen=True)
class CusumState:
    """The state of the CUSUM test at a cell. Times are rounds."""

    cell: int
    cusum: float = 0.0
    total: float = 0.0  # of its rises, with no floor or ceiling
    confirmed: float | None = None  # since when
    closed: float = math.inf  # when a confirmed leak was last seen, if it is gone
    tried: float = 0.0  # the weight of the recent contrasts in and round the cell
    last_tried: float = -math.inf  # of a confirmed leak, when it last rose
    silence: float = 0.0  # how far a confirmed leak is on its way to counting as repaired

    @property
    def is_proven(self) -> bool:
        """Whether it is a leak, or was one."""
        return self.confirmed is not None or self.closed < math.inf


def cusum_at(cell: int, contrasts: Contrasts, grid: Grid) -> CusumState:
    """Run the CUSUM over the cell's contrasts in order of time, so a leak may open late or be repaired."""
    rows, columns = np.divmod(contrasts.cell, grid.shape[1])
    north, east = rows - cell // grid.shape[1], columns - cell % grid.shape[1]
    near = np.flatnonzero((np.abs(east) <= 1) & (np.abs(north) <= 1))
    x, y = heading(contrasts.direction[near])
    # Just beside or upwind of a leak there may be no gas.
    zone = contrasts.where(near[(east[near] * x + north[near] * y > 0.4) | (contrasts.cell[near] == cell)])
    cusum = start_cusum = silence = 0.0
    confirmed, closed, last_rise, window_start, time = None, math.inf, -math.inf, -math.inf, -math.inf
    for time, weight, rise, clean in np.column_stack(
        [zone.time, zone.weight, zone.rise, zone.clean]
    ).tolist():
        last_rise, silence = (
            (time, 0.0) if rise > RISE else (last_rise, silence + weight * max(clean, IN_GAS))
        )
        if confirmed is None:
            if time > window_start + WINDOW_ROUNDS:
                window_start, start_cusum = time, cusum
            most = MAX_PER_WINDOW * max(1.0, weight / 4)  # an old row may hold several windows
            cusum = min(
                max(cusum + weight * (rise - CUSUM_DRIFT - CLEAN_AIR_DRIFT * clean), 0.0), start_cusum + most
            )
            if cusum >= CONFIRMING:
                confirmed, closed, last_rise, silence = time, math.inf, time, 0.0
        elif silence >= GONE:
            confirmed, closed, cusum = None, last_rise, 0.0
    total, tried = float(zone.weight @ np.maximum(zone.rise, 0)), float(_still_telling(contrasts)[near].sum())
    if confirmed is None:
        return CusumState(cell, cusum, total, None, closed, tried, time)
    return CusumState(cell, cusum, total, confirmed, closed, tried, last_rise, silence)


def refuted(contrasts: Contrasts, grid: Grid) -> Bools:
    """Return the cells that were tried often, and hardly ever read more than the air upwind."""
    weights = _still_telling(contrasts)
    tried, rises = (
        np.bincount(contrasts.cell, addends, grid.size)
        for addends in (weights, weights * np.maximum(contrasts.rise, 0))
    )
    tried, rises = (
        ndimage.convolve(sums.reshape(grid.shape), _NEAR, mode="constant").ravel() for sums in (tried, rises)
    )
    return (tried >= REFUTING) & (rises < FEEBLE * tried)


def _still_telling(contrasts: Contrasts) -> Floats:
    """Return weights that fade with age, as a leak may have opened since. The fit remembers clean air."""
    age = contrasts.time.max(initial=0) - contrasts.time
    return contrasts.weight * np.exp(-age / np.where(contrasts.clean > 0.5, *TELLING_ROUNDS))


def standing_out(contrasts: Contrasts, grid: Grid) -> list[CusumState]:
    """Return the states of the proven or promising cells, each the best of its neighbourhood."""
    rises = np.bincount(contrasts.cell, contrasts.weight * np.maximum(contrasts.rise, 0), grid.size)
    around = ndimage.convolve(rises.reshape(grid.shape), np.ones((3, 3)), mode="constant").ravel()
    cells = np.flatnonzero((around >= PROMISING) & (rises > 0.5)).tolist()
    states = (cusum_at(cell, contrasts, grid) for cell in cells)
    kept: list[CusumState] = []
    for state in sorted(states, key=lambda state: (not state.is_proven, -round(state.total, 6))):
        if state.is_proven or state.cusum >= PROMISING:
            near = grid.nearer_than(state.cell, SAME_LEAK * grid.resolution)
            kept += [] if any(other.cell in near for other in kept) else [state]
    return kept
