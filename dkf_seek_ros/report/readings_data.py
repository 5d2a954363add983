"""The readings along the way, thinned and scaled for the page."""

import math
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.report.results import Result

MAX_POINTS = 12_000
WIDE_RANGE, MAX_RANGE = 20.0, 1e5  # the highest over the usual reading; a wide one is drawn as logarithms


def readings_data(result: Result) -> dict[str, Any] | None:
    """Return each robot's readings as levels from 0 to 1, with that scale's ticks. None with no readings."""
    trial = result.trials[0]
    if trial.readings is None:
        return None
    is_known = np.isfinite(trial.readings) & np.isfinite(trial.positions[..., 0])
    if not len(values := trial.readings[is_known]):
        return None
    low, high, usual = float(values.min()), float(values.max()), float(np.percentile(np.abs(values), 25))
    if is_logarithmic := high > WIDE_RANGE * usual > 0:
        low = max(usual / 1.5, high / MAX_RANGE)
        marks = 10.0 ** np.arange(math.ceil(math.log10(low)), math.log10(high) + 1e-9)
        if len(marks) < 3:
            marks = np.outer(np.append(marks[0] / 10, marks), (1, 2, 5)).ravel()
    else:
        high = max(high, low + (1e-6 * abs(low) or 1.0) * (high == low))
        marks = np.array(MaxNLocator(5).tick_values(low, high))

    def level(readings: Floats) -> Floats:
        shown = np.append([low, high], np.clip(readings, low, high))
        shown = np.log(shown) if is_logarithmic else shown
        return np.asarray((shown[2:] - shown[0]) / (shown[1] - shown[0])).round(3)

    robots, limit, marks = [], result.gas_limit, marks[(marks >= low) & (marks <= high)]
    for readings, positions, known in zip(
        trial.readings.T, trial.positions.swapaxes(0, 1), is_known.T, strict=True
    ):
        steps = _highest(np.flatnonzero(known), readings, MAX_POINTS // len(trial.robots))
        seconds, (x, y) = steps * result.step_period, positions[steps].T.round(3)
        gap = 20 * float(np.median(np.diff(seconds))) if len(steps) > 1 else 0.0
        robots.append(
            {"seconds": seconds.round(3), "x": x, "y": y, "level": level(readings[steps]), "gap": gap}
        )
    return {
        "robots": robots,
        "ticks": [
            {"value": at, "label": f"{mark:,.6g}"} for mark, at in zip(marks, level(marks), strict=True)
        ],
        "limit": level(np.array([limit]))[0] if limit and low <= limit <= high else None,
    }


def _highest(steps: Ints, readings: Floats, count: int) -> Ints:
    """Return the step of the highest reading in each of at most `count` runs, so that no peak is lost."""
    if len(steps) <= count:
        return steps
    return np.array([run[readings[run].argmax()] for run in np.array_split(steps, count)])
