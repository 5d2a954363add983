"""The faults that a scenario schedules: in sensors, and boxes that are on no map."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.scenario.schema import SensorFault, UnmappedBox

SETTLED = 0.01  # of its first offset, which a warm-up has left at its last step
SHORT = 1e-6  # of a leg, by which a base stops outside a box


def is_due(steps: tuple[int, int] | None, step: int) -> bool:
    return steps is None or steps[0] <= step <= steps[1]


def misread(
    gas: Floats, noise: Floats, faults: Iterable[SensorFault], step: int, background: float
) -> Floats:
    values = gas + noise
    for fault in (one for one in faults if is_due(one.steps, step)):
        first, last = fault.steps or (0, 0)
        if fault.kind == "spike":
            values[len(values) // 2 : len(values) // 2 + 1] = fault.value
        elif fault.kind == "stuck":
            values[:] = fault.value
        elif fault.kind == "saturated":
            values = np.minimum(values, fault.value)
        elif fault.kind == "gain":
            values += (fault.value - 1) * (gas - background)
        elif fault.kind == "warmup":
            values += fault.value * SETTLED ** ((step - first) / max(1, last - first))
        else:
            values += fault.value
    return values


def free_share(start: Point, end: Point, crates: Iterable[UnmappedBox]) -> float:
    """How much of a straight leg comes before the first box. One that begins inside a box may leave it."""
    free = 1.0
    for crate in crates:
        enters, leaves = -math.inf, math.inf
        for here, there, centre, side in zip(start, end, crate.at, crate.size, strict=True):
            if here != there:
                shares = [(centre + sign * side / 2 - here) / (there - here) for sign in (-1, 1)]
                enters, leaves = max(enters, min(shares)), min(leaves, max(shares))
            elif abs(here - centre) >= side / 2:
                leaves = -math.inf
        if 0 <= enters < leaves:
            free = min(free, max(0.0, enters - SHORT))
    return free
