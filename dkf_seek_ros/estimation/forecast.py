"""Predicts the information in a window, on the assumption that no new evidence comes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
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
    aheads: Sequence[int],
) -> Iterator[Floats]:
    """Yield the region's information after each of these rising numbers of rounds, if it is predictable."""
    rows, columns = (np.arange(side.start, side.stop) for side in region)
    cells = (rows[:, None] * shape[1] + columns).ravel()
    if drift is None or not (drifts := drift.cells[cells]).any():
        yield from (gamma**ahead * information for ahead in aheads)
        return
    if not sparse.issparse(drift.A):
        return
    inflow = drift.A[cells]
    within, moved = inflow[:, cells], drift.moved[cells]
    if within.diagonal().min() < 1 - MAX_OUTFLOW:
        return
    from_outside = (inflow @ drift.moved - within @ moved).clip(min=0)
    for before, ahead in pairwise((0, *aheads)):
        for _ in range(ahead - before):
            moved = within @ moved + from_outside
        yield gamma**ahead * np.where(drifts, moved, information.ravel()).reshape(information.shape)
