"""Real releases of methane, seen by fixed sensors."""

from __future__ import annotations

import csv
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.data import fetching
from benchmarks.lab import Lab, scenario_file
from benchmarks.leaks.runs import distance
from benchmarks.pages import table
from dkf_seek_ros.leaks.findings import Leak
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.report.results import TrueLeak

DATA, SITE = fetching.DATA / "metec", scenario_file("metec")


def true_leaks() -> dict[str, TrueLeak]:
    """Return each release's true leak, by the name of its log."""
    with (DATA / "truth.csv").open() as file:
        return {
            row["file"]: TrueLeak(*map(float, (row["x"], row["y"], row["rate_kg_h"])))
            for row in csv.DictReader(file)
        }


def metec(_lab: Lab) -> str:
    """Tabulate how well the releases are located and sized."""
    truth = true_leaks()
    with ProcessPoolExecutor() as pool:
        releases = list(pool.map(replayed, (DATA / name for name in truth)))
        quiet = list(pool.map(replayed, sorted(DATA.glob("quiet_*.csv"))))
    found = [(true, leaks) for true, leaks in zip(truth.values(), releases, strict=True) if leaks]
    counts = {
        "The first leak listed is within 10 m": [distance(true, leaks[0]) <= 10 for true, leaks in found],
        "It is within its own radius": [distance(true, leaks[0]) <= leaks[0].radius for true, leaks in found],
        "The listed rates add up to within a factor of 2": [
            0.5 <= sum(leak.rate for leak in leaks) / true.rate <= 2 for true, leaks in found
        ],
        "The true rate is in the first leak's interval": [
            leaks[0].rate_low <= true.rate <= leaks[0].rate_high for true, leaks in found
        ],
        "More than one leak is listed": [len(leaks) > 1 for _, leaks in found],
    }
    rows = [[title, f"{sum(hits)} of {len(truth)}"] for title, hits in counts.items()]
    width = np.median([leaks[0].rate_high / leaks[0].rate_low for _, leaks in found])
    rows.append(["The median interval, high / low", f"{width:.1f}"])
    rows.append(["Quiet logs in which any leak is listed", f"{sum(map(bool, quiet))} of {len(quiet)}"])
    return table(["Measure", "Result"], rows)


def replayed(log: Path) -> list[Leak]:
    """Return the leaks that a replay of the log lists."""
    with threadpool_limits(1):
        return Replay(log, SITE).run(all_frames=False).trials[0].leaks
