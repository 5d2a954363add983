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
SETTLED_STEPS = 100  # the last steps of a run


def discount(gamma: float | None) -> dict[str, Any]:
    """Return the overrides for this discount, or for standard D-UCB if it is None."""
    return {"filter.disturbance": "none"} if gamma is None else {"filter.gamma": gamma}


def steps_to_adapt(outcome: Outcome) -> Floats:
    """Return each trial's steps from the second leak's end until it is found, or NaN if it never is.

    It is found once the robots hold 80 % of the best, on average over ten steps.
    """
    share = (outcome.regret / outcome.best)[:, SECOND_LEAK_ENDS:]
    is_adapted = uniform_filter1d(share, 10, axis=1, origin=-5, mode="nearest") < 0.2
    return np.where(is_adapted.any(axis=1), is_adapted.argmax(axis=1), np.nan)


def settled_regret(outcome: Outcome) -> Floats:
    """Return each trial's regret a step at its end, or NaN unless it found the second leak before that."""
    is_early = steps_to_adapt(outcome) < outcome.regret.shape[1] - SECOND_LEAK_ENDS - SETTLED_STEPS
    return np.where(is_early, outcome.regret[:, -SETTLED_STEPS:].mean(axis=1), np.nan)
