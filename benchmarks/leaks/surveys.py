"""Simulated surveys. No default was tuned on these seeds."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.lab import Lab
from benchmarks.leaks.runs import Case, Run, confirmed, distance, matched, run_all
from benchmarks.leaks.scores import FOUND_METRES
from benchmarks.pages import table

FIRST_SEED = 100
BAD_LINE = {"network": {"topology": "line", "loss": 0.3, "delay": 2}}
HEADER = [
    "Sites",
    "Found",
    "False",
    "Also suspected",
    "Within their radius",
    "Rates within × 2",
    "Within their interval",
    "Interval, high / low",
]
# Each is left, bottom, right and top, in metres.
BUILDINGS = [(14, 30, 26, 44), (40, 52, 60, 62), (44, 16, 54, 34), (72, 32, 84, 48)]
CHANGE_STEP = 300  # the step at which a leak opens, or is repaired


def sites(lab: Lab) -> str:
    """Tabulate how well leaks are found and sized on each kind of site."""
    rows = [
        summary_row("Turbulent", _turbulent(lab, {})),
        summary_row("Turbulent, on a line with 30 % loss and 2 s of delay", _turbulent(lab, BAD_LINE)),
        summary_row("Turbulent, with no leak", run_all(lab, [Case(0, seed, {}) for seed in seeds(lab)])),
        summary_row("Our puffs", run_all(lab, [_puffs(seed) for seed in seeds(lab)])),
        summary_row(
            "Our puffs, among buildings",
            run_all(lab, [_puffs(seed, {"field.map": _buildings(lab)}) for seed in seeds(lab)]),
        ),
        summary_row(
            "`six_sources`, within 2 m",
            run_all(lab, [Case("six_sources", seed, {"planner.policy": "survey"}) for seed in seeds(lab)]),
            2.0,
        ),
    ]
    return table(HEADER, rows)


def lawnmower(lab: Lab) -> str:
    """Plot and tabulate the leaks found against time, by the survey and by a lawnmower."""
    fleets = {
        "survey": _turbulent(lab, {}),
        "lawnmower": _turbulent(
            lab, {"planner.policy": f"{Path(__file__).with_name('sweep.py')}:wide_lanes"}
        ),
    }
    figure, rows = Figure(figsize=(6.5, 3.6), layout="constrained"), []
    axes = figure.add_subplot(
        xlabel="time [s]", ylabel="true leaks within 4 m [%]", ylim=(0, 100), xlim=(0, 600)
    )
    for colour, (name, runs) in enumerate(fleets.items()):
        for kind, choose, line in (("confirmed", confirmed, "-"), ("confirmed or suspected", list, "--")):
            steps, total = sorted(runs[0].snapshots), sum(len(run.truth) for run in runs)
            found = [
                sum(len(matched(run.truth, choose(run.snapshots[step].leaks), FOUND_METRES)) for run in runs)
                for step in steps
            ]
            axes.plot(
                [0, *steps], 100 * np.array([0, *found]) / total, f"C{colour}{line}", label=f"{name}: {kind}"
            )
            others = sum(len(choose(run.leaks)) for run in runs) - found[-1]
            rows.append([f"{name}, {kind}", *(found[steps.index(step)] for step in (120, 300, 600)), others])
    figure.legend(loc="outside upper center", ncols=2, fontsize="small", frameon=False)
    axes.grid(alpha=0.3)
    figure.savefig(lab.figures / "leaks_time.png", dpi=100)
    return table([f"Of {total} leaks", "After 120 s", "300 s", "600 s", "Listed elsewhere"], rows)


def changes(lab: Lab) -> str:
    """Tabulate how soon the list follows a leak that opens or is repaired."""
    rows = []
    for title, steps, is_late in (
        ("Opens", [CHANGE_STEP, 10**6], True),
        ("Is repaired", [0, CHANGE_STEP], False),
    ):
        releases = [{"at": "random", "rate": 0.5, "steps": steps}, *[{"at": "random", "rate": 0.5}] * 2]
        runs = run_all(
            lab, [_puffs(seed, {"field.releases": releases, "steps": 900}) for seed in seeds(lab)[:10]]
        )
        delays, kept = [], 0
        for run in runs:
            listed = {
                step: matched(run.truth[:1], confirmed(found.leaks) if is_late else found.leaks, FOUND_METRES)
                for step, found in run.snapshots.items()
            }
            wrong = [step for step, pairs in listed.items() if bool(pairs) != is_late]
            if listed[CHANGE_STEP] or is_late:
                delays.append(
                    math.inf if 900 in wrong else max(wrong, default=CHANGE_STEP) + 60 - CHANGE_STEP
                )
            kept += len(matched(run.truth[1:], confirmed(run.leaks), FOUND_METRES))
        right = [delay for delay in delays if delay < math.inf]
        rows.append(
            [
                title,
                f"{len(right)} of {len(delays)}",
                f"{np.median(right):.0f}",
                max(right),
                f"{kept} of {2 * len(runs)}",
            ]
        )
    return table(
        ["One of three leaks", "Right at the end", "Median delay, s", "Longest, s", "The others confirmed"],
        rows,
    )


def clearance(lab: Lab) -> str:
    """Tabulate how often an unlisted true leak exceeds the detection limit, over all snapshots."""
    cases: dict[str, list[Run]] = {
        "Turbulent": _turbulent(lab, {}),
        "Our puffs": run_all(lab, [_puffs(seed) for seed in seeds(lab)]),
    }
    rows = []
    for title, runs in cases.items():
        sizes = [
            true.rate / snapshot.smallest_seen[run.grid.cell_at((true.x, true.y))]
            for run in runs
            for snapshot in run.snapshots.values()
            if snapshot.smallest_seen is not None
            for true in run.truth
            if not any(distance(true, leak) <= max(leak.radius, 10) for leak in snapshot.leaks)
        ]
        rows.append([title, len(sizes), *(f"{np.mean(np.array(sizes) > times):.0%}" for times in (1, 2))])
    return table(
        [
            "Sites",
            "Leaks not yet listed, over all looks",
            "Larger than the map allows",
            "Over twice as large",
        ],
        rows,
    )


def seeds(lab: Lab) -> range:
    return range(FIRST_SEED, FIRST_SEED + lab.trials)


def _turbulent(lab: Lab, overrides: dict[str, Any]) -> list[Run]:
    return run_all(lab, [Case(4, seed, overrides) for seed in seeds(lab)])


def _puffs(seed: int, overrides: dict[str, Any] | None = None) -> Case:
    """Return `outdoor` with four leaks of 0.1 to 1.5 kg/h, and the wind from a random side."""
    random = np.random.default_rng(seed)
    rates, angle = np.exp(random.uniform(math.log(0.1), math.log(1.5), 4)), random.uniform(0, math.tau)
    releases = [{"at": "random", "rate": rate} for rate in rates.tolist()]
    own = {"steps": 600, "field.releases": releases, "field.wind": [2 * math.cos(angle), 2 * math.sin(angle)]}
    return Case("outdoor", seed, own | (overrides or {}))


def _buildings(lab: Lab) -> str:
    """Write a Nav2 map of the buildings into the cache, and return its YAML file."""
    pixels = np.full((80, 100), 254, np.uint8)
    for left, bottom, right, top in BUILDINGS:
        pixels[bottom:top, left:right] = 0
    (lab.cache / "buildings.pgm").write_bytes(b"P5 100 80 255 " + pixels[::-1].tobytes())
    about = "image: buildings.pgm\nresolution: 1\norigin: [0, 0, 0]\n"
    about += "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2\n"
    (lab.cache / "buildings.yaml").write_text(about)
    return str(lab.cache / "buildings.yaml")


def summary_row(title: str, runs: list[Run], within: float = FOUND_METRES) -> list[str]:
    """Return the cells under HEADER. A leak counts as found `within` so many metres."""
    pairs = [pair for run in runs for pair in matched(run.truth, confirmed(run.leaks), within)]
    sure, listed = sum(len(confirmed(run.leaks)) for run in runs), sum(len(run.leaks) for run in runs)
    sized = [(true, leak) for true, leak in pairs if leak.rate is not None]
    shares = [
        [distance(true, leak) <= leak.radius for true, leak in pairs],
        [0.5 <= leak.rate / true.rate <= 2 for true, leak in sized],
        [leak.rate_low <= true.rate <= leak.rate_high for true, leak in sized],
    ]
    return [
        title,
        f"{len(pairs)} of {sum(len(run.truth) for run in runs)}",
        str(sure - len(pairs)),
        str(listed - sure),
        *(f"{np.mean(share):.0%}" if share else "–" for share in shares),
        f"{np.median([leak.rate_high / leak.rate_low for _, leak in sized]):.1f}" if sized else "–",
    ]
