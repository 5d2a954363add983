"""Searches of the rooms of `indoor`, for leaks at random places. No default was tuned on these seeds."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.lab import Lab
from benchmarks.leaks.runs import Case, Run, confirmed, distance, matched, run_all
from benchmarks.leaks.surveys import seeds
from benchmarks.pages import table

RIGHT_METRES, LOOK_STEPS = 1.0, 10
LEAK = {"at": "random", "rate": 0.008}
USUAL = {"steps": 300, "field.releases": [LEAK], "fleet.response": {}}
NO_ANEMOMETER = {"fleet.wind_noise": None}
POLICIES = {"surge_cast": {}, "ducb": {"filter.method": "adaptive"}, "lawnmower": {}}


def indoor(lab: Lab) -> str:
    """Tabulate how surely and how soon each policy finds a leak, with three robots and with one."""
    settings: dict[str, dict[str, Any]] = {}
    for robots in (3, 1):
        fleet = {"fleet.robots": robots}
        settings[f"{robots} | `survey`"] = fleet
        settings[f"{robots} | `survey`, no anemometer"] = fleet | NO_ANEMOMETER
        for policy, keys in POLICIES.items():
            settings[f"{robots} | `{policy}`"] = fleet | keys | {"planner.policy": policy}
    settings["3 | `survey`, slow sensors"] = {"fleet.response": {"rise": 2.5, "recovery": 20}}
    settings["3 | `survey`, two leaks in 600 s"] = {"steps": 600, "field.releases": [LEAK, LEAK]}
    rows = [
        [
            *title.split(" | "),
            *_scores(run_all(lab, [Case("indoor", seed, USUAL | keys, LOOK_STEPS) for seed in seeds(lab)])),
        ]
        for title, keys in settings.items()
    ]
    return table(
        ["Robots", "Policy", "Confirmed", "False", "Listed first", "Within its radius", "Found after, s"],
        rows,
    )


def _scores(runs: list[Run]) -> list[str]:
    found = [len(matched(run.truth, confirmed(run.leaks), RIGHT_METRES)) for run in runs]
    false = sum(len(confirmed(run.leaks)) for run in runs) - sum(found)
    errors = [
        (min(distance(true, run.leaks[0]) for true in run.truth), run.leaks[0]) for run in runs if run.leaks
    ]
    complete = sum(count == len(run.truth) for count, run in zip(found, runs, strict=True))
    median = np.median([_found_after(run) for run in runs])
    return [
        f"{complete} of {len(runs)}",
        str(false),
        str(sum(error <= RIGHT_METRES for error, _ in errors)),
        f"{sum(error <= leak.radius for error, leak in errors)} of {len(errors)}",
        f"{median:.0f}" if np.isfinite(median) else "–",
    ]


def _found_after(run: Run) -> float:
    """Return the steps from which the true leaks headed the list for good."""
    since = np.inf
    for steps, found in sorted(run.snapshots.items(), reverse=True):
        if len(matched(run.truth, found.leaks[: len(run.truth)], RIGHT_METRES)) < len(run.truth):
            break
        since = steps
    return since
