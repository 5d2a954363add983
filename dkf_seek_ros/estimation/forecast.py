"""Predicts the information in a window, on the assumption that no new evidence comes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dkf_seek_ros.common.arrays import Bools, Floats, Matrix, Region

MAX_OUTFLOW = 0.1  # of a cell's gas in a round; in a faster flow, no forecast lasts


class Drift(NamedTuple):
    """The advection of information: where the mask `cells` is set, the information is `moved`.

    `A` carries `moved` from one round to the next. Both arrays are flat.
    """

    A: Matrix
    moved: Floats
    cells: Bools


def forecast(
    information: Floats,
    region: Region,
    shape: tuple[int, ...],
    gamma: float,
    drift: Drift | None,
    rounds: int,
) -> list[Floats]:
    """Return the region's information at present and in each of the next `rounds`; [] if unpredictable."""
    rows, columns = (np.arange(side.start, side.stop) for side in region)
    cells = (rows[:, None] * shape[1] + columns).ravel()
    if drift is None or not (drifts := drift.cells[cells]).any():
        return [gamma**ahead * information for ahead in range(rounds + 1)]
    if not sparse.issparse(drift.A):
        return []
    inflow = drift.A[cells]
    within, moved = inflow[:, cells], drift.moved[cells]
    if within.diagonal().min() < 1 - MAX_OUTFLOW:
        return []
    from_outside, later = (inflow @ drift.moved - within @ moved).clip(min=0), [information]
    for ahead in range(1, rounds + 1):
        moved = within @ moved + from_outside
        chosen = np.where(drifts.reshape(information.shape), moved.reshape(information.shape), information)
        later.append(gamma**ahead * chosen)
    return later
