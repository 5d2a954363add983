"""The faults that a scenario schedules: sensor faults, and boxes that are on no map."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.scenario.schema import SensorFault, UnmappedBox

WARMUP_RESIDUAL = 0.01  # the share of a warm-up's initial offset that is left at its last step
STOP_MARGIN = 1e-6  # of a leg, by which a base stops outside a box


def is_due(steps: tuple[int, int] | None, step: int) -> bool:
    """Return whether `step` lies in the inclusive range `steps`; None means always."""
    return steps is None or steps[0] <= step <= steps[1]


def apply_faults(
    gas: Floats, noise: Floats, faults: Iterable[SensorFault], step: int, period: float, background: float
) -> Floats:
    """Return the sensor's readings: the gas plus the noise, distorted by the faults due at this step."""
    values = gas + noise
    for fault in (fault for fault in faults if is_due(fault.steps, step)):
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
            values += fault.value * WARMUP_RESIDUAL ** ((step - first) / max(1, last - first))
        elif fault.kind == "drift":
            values += fault.value * (step - first) * period
        else:
            values += fault.value
    return values


def free_share(start: Point, end: Point, boxes: Iterable[UnmappedBox]) -> float:
    """Return the share of a straight leg that comes before the first box, by the slab method.

    A leg that begins inside a box may leave it.
    """
    free = 1.0
    for box in boxes:
        enters, leaves = -math.inf, math.inf
        for here, there, centre, side in zip(start, end, box.at, box.size, strict=True):
            if here != there:
                shares = [(centre + sign * side / 2 - here) / (there - here) for sign in (-1, 1)]
                enters, leaves = max(enters, min(shares)), min(leaves, max(shares))
            elif abs(here - centre) >= side / 2:
                leaves = -math.inf
        if 0 <= enters < leaves:
            free = min(free, max(0.0, enters - STOP_MARGIN))
    return free
