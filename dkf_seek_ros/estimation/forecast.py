"""What the information in a window will be, if no new evidence comes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dkf_seek_ros.common.arrays import Bools, Floats, Matrix, Region

MAX_OUTFLOW = 0.1  # of a cell's gas in a round; in a faster one, no forecast lasts


class Drift(NamedTuple):
    """In the flat `cells`, the information is the flat `moved`, which `A` takes from round to round."""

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
    """The `region`'s `information` now, and in each of the next `rounds`. Empty if it cannot tell."""
    rows, columns = (np.arange(side.start, side.stop) for side in region)
    cells = (rows[:, None] * shape[1] + columns).ravel()
    if drift is None or not (drifts := drift.cells[cells]).any():
        return [gamma**ahead * information for ahead in range(rounds + 1)]
    if not sparse.issparse(drift.A):
        return []
    reaching = drift.A[cells]
    within, moved = reaching[:, cells], drift.moved[cells]
    if within.diagonal().min() < 1 - MAX_OUTFLOW:
        return []
    from_outside, later = (reaching @ drift.moved - within @ moved).clip(min=0), [information]
    for ahead in range(1, rounds + 1):
        moved = within @ moved + from_outside
        later.append(
            gamma**ahead
            * np.where(drifts.reshape(information.shape), moved.reshape(information.shape), information)
        )
    return later
