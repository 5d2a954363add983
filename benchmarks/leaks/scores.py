"""Checks what findings claim against the true leaks, and formats the counts for tables."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from benchmarks.leaks.runs import distance
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.findings import Findings, Leak, Total
from dkf_seek_ros.report.results import TrueLeak

FOUND_METRES = 4.0


def covers(leak: Leak, true: TrueLeak) -> bool:
    """Return whether the true leak is within the listed leak's radius, or within FOUND_METRES."""
    return distance(true, leak) <= max(leak.radius, FOUND_METRES)


def unlisted(truth: list[TrueLeak], leaks: list[Leak]) -> list[TrueLeak]:
    """Return the true leaks that no listed leak covers."""
    return [true for true in truth if not any(covers(leak, true) for leak in leaks)]


def false_leaks(truth: list[TrueLeak], findings: Findings) -> list[Leak]:
    """Return the listed and the ended leaks that cover no true leak."""
    return [
        leak for leak in (*findings.leaks, *findings.ended) if not any(covers(leak, true) for true in truth)
    ]


def intervals_hold(truth: list[TrueLeak], leaks: list[Leak]) -> list[bool]:
    """Return, for each listed leak that covers true leaks, whether its interval holds their summed rate.

    A true leak that several cover counts for the nearest. Leaks without a true or a listed rate are left out.
    """
    sums: dict[Leak, float] = {}
    for true in truth:
        if covering := [leak for leak in leaks if covers(leak, true)]:
            nearest = min(covering, key=lambda leak: distance(true, leak))
            sums[nearest] = sums.get(nearest, 0) + true.rate
    return [holds(leak, rate) for leak, rate in sums.items() if leak.rate is not None and math.isfinite(rate)]


def holds(estimate: Leak | Total, rate: float) -> bool:
    """Return whether the estimate has an interval, and the rate lies in it."""
    return estimate.rate is not None and estimate.rate_low <= rate <= estimate.rate_high


def exceeds_limit(true: TrueLeak, findings: Findings, grid: Grid) -> bool:
    """Return whether the leak is larger than the detection limit at its place. NaN claims nothing."""
    if findings.smallest_seen is None or not grid.contains((true.x, true.y)):
        return False
    return bool(true.rate > findings.smallest_seen[grid.cell_at((true.x, true.y))])


def count_of(hits: Iterable[bool]) -> str:
    """Format how many are true, as in "3 of 4"."""
    hits = list(hits)
    return f"{sum(hits)} of {len(hits)}" if hits else "–"


def median_radius(leaks: list[Leak]) -> str:
    return _median([leak.radius for leak in leaks])


def median_width(estimates: Iterable[Leak | Total]) -> str:
    """Format the median of high / low, over the estimates that have rates."""
    sized = [estimate for estimate in estimates if estimate.rate is not None]
    return _median([each.rate_high / each.rate_low if each.rate_low else math.inf for each in sized])


def _median(values: list[float]) -> str:
    return f"{np.median(values):.1f}" if values else "–"
