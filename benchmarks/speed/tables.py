"""The measurements as a Markdown page."""

from __future__ import annotations

import platform
import re
import statistics
import sys
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.lab import Lab
from benchmarks.speed.measure import LONG_RUN, STAGES, TURNS, Measurements, measure
from benchmarks.speed.peers import WINDOW


def speed(_lab: Lab) -> str:
    """Measure everything, and return the body of docs/figures/speed.md."""
    with threadpool_limits(1):
        return page(measure(lambda stage: print(f"{stage} … ", end="", file=sys.stderr, flush=True))).strip()


def page(measured: Measurements) -> str:
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "filterpy", "scikit-learn")
    )
    return f"""Times are CPU time on one thread of {_processor()}, with Python {platform.python_version()},
{libraries}.

## With the defaults

Ratios of the mean round. Early is the first {STAGES["early"].stop} rounds.
Late is as many after round {STAGES["late"].start:,}.

{_default_ratios(measured)}

The rounds themselves, in milliseconds:

{_default_rounds(measured)}

## Other ratios

{_ratios(measured)}

## Estimators on 50 × 50 cells

The error is the root mean square against the true field, whose highest patch is 30; a reading's noise is 2.
"Near" is over the cells read in the last {WINDOW} rounds. A dash is a round that was not run.

{_estimators(measured)}

After round {TURNS}, the exact filter's mean differs from the literal recursion's by at most
{_difference(measured, "internal"):.0e} (internal) and {_difference(measured, "external"):.0e} (external).

## A round with the sparse filter

In milliseconds.

{_rounds(measured)}

## A seeker in its own process

{_footprints(measured)}
"""


def _default_ratios(measured: Measurements) -> str:
    def seconds(policy: str, side: int, stage: str) -> float:
        return statistics.mean(measured.fleets[policy, side].seconds[STAGES[stage]])

    faster = (f"{measured.filterpy[stage] / seconds('ducb', 50, stage):,.0f}" for stage in STAGES)
    rows = [["`ducb` at 50 × 50: times faster than FilterPy", *faster]]
    for policy, side in measured.fleets:
        if side > 50:
            ratios = (f"{seconds(policy, side, stage) / seconds(policy, 50, stage):.1f}" for stage in STAGES)
            rows.append([f"`{policy}` at {side} × {side}: times as long as at 50 × 50", *ratios])
    return _table(["Measure", "Early", "Late"], rows)


def _default_rounds(measured: Measurements) -> str:
    rows = []
    for (policy, side), fleet in measured.fleets.items():
        seconds = [
            *(statistics.mean(fleet.seconds[rounds]) for rounds in STAGES.values()),
            max(fleet.seconds),
        ]
        rows.append([f"`{policy}`, {side} × {side}", *(f"{1000 * part:,.1f}" for part in seconds)])
    return _table(["Fleet", "Early", "Late", "The slowest of all"], rows)


def _ratios(measured: Measurements) -> str:
    took = {name: entrant.round_seconds for name, entrant in measured.entrants.items()}
    rows = [
        (
            f"Every cell of {side} × {side} read in every round: the default against `sparse`",
            f"{ratio:.2f} times the time",
        )
        for side, ratio in measured.dense.items()
    ]
    for peer in ("FilterPy", "scikit-learn"):
        ratio = took[peer] / measured.searches["50 × 50"].round_seconds()
        rows.append((f"A `sparse` round at 50 × 50 against {peer}", f"{ratio:,.0f} times faster"))
    for kind in ("internal", "external"):
        ratio = took[f"Literal recursion, {kind}"] / took[f"Exact filter, {kind}"]
        rows.append((f"The exact filter against the literal recursion, {kind}", f"{ratio:.1f} times faster"))
    return _table(["Measure", "Ratio"], rows)


def _estimators(measured: Measurements) -> str:
    rows = []
    for name, entrant in measured.entrants.items():
        errors = entrant.error(TURNS, True), entrant.error(LONG_RUN, True), entrant.error(LONG_RUN, False)
        shown = ["–" if error is None else f"{error:.2f}" for error in errors]
        rows.append([name, f"{1000 * entrant.round_seconds:,.1f}", *shown])
    errors_at = [f"Error near, round {TURNS}", f"Near, round {LONG_RUN}", f"All cells, round {LONG_RUN}"]
    return _table(["Estimator", "A round (ms)", *errors_at], rows)


def _difference(measured: Measurements, kind: str) -> float:
    ours, theirs = (measured.entrants[f"{name}, {kind}"] for name in ("Exact filter", "Literal recursion"))
    return float(np.abs(ours.means[TURNS] - theirs.means[TURNS]).max())


def _rounds(measured: Measurements) -> str:
    rows = []
    for name, search in measured.searches.items():
        seconds = [*map(statistics.median, search.seconds.values()), search.round_seconds()]
        rows.append([name, *(f"{1000 * part:.2f}" for part in seconds)])
    return _table(["Grid", "Evidence and λ", "Factor and mean", "Variances", "Planner", "Whole round"], rows)


def _footprints(measured: Measurements) -> str:
    rows = [
        [
            f"{side} × {side}",
            f"{seeker.working_bytes / 1e6:,.0f}",
            f"{seeker.peak_bytes / 1e6:,.0f}",
            f"{seeker.start_seconds:.2f}",
            f"{1000 * seeker.round_seconds:,.1f}",
        ]
        for side, seeker in measured.footprints.items()
    ]
    return _table(["Grid", "Peak above idle (MB)", "Peak in all (MB)", "Start (s)", "A round (ms)"], rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def _processor() -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return names[0] if names else platform.machine()
