"""Real releases of methane, seen by fixed sensors."""

from __future__ import annotations

import csv
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.data import fetching
from benchmarks.lab import Lab, scenario_file
from benchmarks.leaks import scores
from benchmarks.leaks.runs import distance
from benchmarks.pages import table
from dkf_seek_ros.leaks.findings import Leak
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.report.results import TrueLeak
from dkf_seek_ros.scenario import load_scenario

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


def van(_lab: Lab) -> str:
    """Tabulate the first leak that one sensor alone lists for each release, as from a parked van."""
    truth = true_leaks()
    with ProcessPoolExecutor() as pool:
        releases = list(pool.map(_replayed_from_one_sensor, (DATA / name for name in truth)))
    found = [(true, leaks[0]) for true, leaks in zip(truth.values(), releases, strict=True) if leaks]
    firsts = [leak for _, leak in found]
    rows = [
        ["A leak is listed", scores.count_of(map(bool, releases))],
        [
            "The truth is within its radius",
            scores.count_of(distance(true, leak) <= leak.radius for true, leak in found),
        ],
        [
            "The true rate is in its interval",
            scores.count_of(scores.holds(leak, true.rate) for true, leak in found),
        ],
        ["The median radius, m", scores.median_radius(firsts)],
        ["The median interval, high / low", scores.median_width(firsts)],
    ]
    return table(["From one sensor", "Result"], rows)


def _replayed_from_one_sensor(log: Path) -> list[Leak]:
    """Replay the sensor with the most gas, told only the site's `plume` section. Return the leaks listed."""
    with log.open() as file:
        rows = list(csv.DictReader(file))

    def mean_enhancement(sensor: str) -> float:
        ppm = [float(row["concentration"]) for row in rows if row["robot"] == sensor]
        return np.mean(ppm) - np.percentile(ppm, 10)  # each sensor has a background of its own

    chosen = max(sorted({row["robot"] for row in rows}), key=mean_enhancement)
    plume = {f"plume.{key}": value for key, value in load_scenario(SITE).origin.data["plume"].items()}
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        own_log = Path(scratch, log.name)
        with own_log.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(row for row in rows if row["robot"] == chosen)
        return Replay(own_log, overrides=plume).run(all_frames=False).trials[0].leaks


def replayed(log: Path) -> list[Leak]:
    """Return the leaks that a replay of the log lists."""
    with threadpool_limits(1):
        return Replay(log, SITE).run(all_frames=False).trials[0].leaks
