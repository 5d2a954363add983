"""Simulated surveys of sites that each strain one assumption of a plain plume fit."""

from __future__ import annotations

from benchmarks.lab import Lab
from benchmarks.leaks import scores
from benchmarks.leaks.runs import Case, Run, confirmed, distance, run_all
from benchmarks.leaks.surveys import seeds
from benchmarks.pages import table
from dkf_seek_ros.leaks.findings import Leak
from dkf_seek_ros.report.results import TrueLeak

SITES = ("intermittent", "large_beside_small", "gale", "pairs", "neighbour", "draught")
MAX_SEEDS = 10
HEADER = [
    "Site",
    "Runs with a false confirmed leak",
    "Runs without the main leaks",
    "Found",
    "Within their radius",
    "Within their interval",
    "Radius, m",
    "Interval, high / low",
    "Unlisted, over all looks",
    "Above the detection limit",
]


def hard_sites(lab: Lab) -> str:
    """Tabulate how often each claim holds on each site, and how wide it is."""
    runs = {name: run_all(lab, [Case(name, seed, {}) for seed in seeds(lab)[:MAX_SEEDS]]) for name in SITES}
    return table(HEADER, [row(name, runs[name]) for name in SITES])


def row(name: str, runs: list[Run]) -> list[str | int]:
    """Return the table's row for the runs of the named site."""
    finders = [(true, _finders(true, run)) for run in runs for true in _distinct(run.truth)]
    found = [(true, leaks) for true, leaks in finders if leaks]
    counted = [_counted(run) for run in runs]
    listed = [leak for leaks in counted for leak in leaks]
    exceeding = [is_above for run in runs for is_above in _unlisted_above_limit(run)]
    return [
        f"`{name}`",
        scores.count_of(bool(confirmed(scores.false_leaks(run.truth, run.findings))) for run in runs),
        scores.count_of(not all(_finders(true, run) for true in _main(name, run.truth)) for run in runs),
        f"{len(found)} of {len(finders)}",
        scores.count_of(any(distance(true, leak) <= leak.radius for leak in leaks) for true, leaks in found),
        scores.count_of(
            hit
            for run, leaks in zip(runs, counted, strict=True)
            for hit in scores.intervals_hold(_distinct(run.truth), leaks)
        ),
        scores.median_radius(listed),
        scores.median_width(listed),
        len(exceeding),
        f"{sum(exceeding) / len(exceeding):.0%}" if exceeding else "–",
    ]


def _distinct(truth: list[TrueLeak]) -> list[TrueLeak]:
    """Return one leak for each position, since an intermittent leak is simulated as several releases."""
    return list({(true.x, true.y): true for true in truth}.values())


def _main(name: str, truth: list[TrueLeak]) -> list[TrueLeak]:
    """Return the leaks that a survey must find. A large plume may hide the small leaks."""
    return [max(truth, key=lambda true: true.rate)] if name == "large_beside_small" else truth


def _is_inside(leak: Leak | TrueLeak, run: Run) -> bool:
    return run.grid.contains((leak.x, leak.y))


def _counted(run: Run) -> list[Leak]:
    """Return the confirmed leaks, and those outside the area, which no robot can visit to confirm."""
    return [leak for leak in run.leaks if confirmed([leak]) or not _is_inside(leak, run)]


def _finders(true: TrueLeak, run: Run) -> list[Leak]:
    """Return the confirmed leaks that cover the true one. For one outside the area, those listed outside."""
    outside = [leak for leak in run.leaks if not _is_inside(leak, run)]
    candidates = confirmed(run.leaks) if _is_inside(true, run) else outside
    return [leak for leak in candidates if scores.covers(leak, true)]


def _unlisted_above_limit(run: Run) -> list[bool]:
    """Return, for each snapshot's unlisted leaks that emit inside the area, whether they exceed the limit."""
    return [
        scores.exceeds_limit(true, findings, run.grid)
        for steps_done, findings in run.snapshots.items()
        for true in scores.unlisted(run.truth, findings.leaks)
        if true.first <= steps_done - 1 <= true.last and _is_inside(true, run)
    ]
