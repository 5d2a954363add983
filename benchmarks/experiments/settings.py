"""The overrides and the measures that the paper's experiments share."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from benchmarks.lab import Outcome
from dkf_seek_ros.common.arrays import Floats

COARSE_CELL = 3.125  # metres, which gives 16 × 16 cells
COARSE = {"field.resolution": COARSE_CELL}
SPARSE = {"filter.method": "sparse", "filter.ridge": None}
SECOND_LEAK_ENDS = 615
SETTLED = 100  # the last steps of a run


def discount(gamma: float | None) -> dict[str, Any]:
    """None is standard D-UCB."""
    return {"filter.disturbance": "none"} if gamma is None else {"filter.gamma": gamma}


def steps_to_adapt(outcome: Outcome) -> Floats:
    """From the second leak's end until, over ten steps, the robots hold 80 % of the best; NaN if never."""
    share = (outcome.regret / outcome.best)[:, SECOND_LEAK_ENDS:]
    there = uniform_filter1d(share, 10, axis=1, origin=-5, mode="nearest") < 0.2
    return np.where(there.any(axis=1), there.argmax(axis=1), np.nan)


def settled_regret(outcome: Outcome) -> Floats:
    """A step's regret at the end of each trial; NaN unless the second leak was found before that."""
    is_early = steps_to_adapt(outcome) < outcome.regret.shape[1] - SECOND_LEAK_ENDS - SETTLED
    return np.where(is_early, outcome.regret[:, -SETTLED:].mean(axis=1), np.nan)
