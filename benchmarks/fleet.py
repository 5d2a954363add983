"""How a round grows with the fleet, and what ROS adds to it."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.lab import Lab
from benchmarks.network.simulated import fleet_of
from benchmarks.pages import table
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.simulation.trials import TrialJob, run_trial

# 50 × 50 cells and disks of radius 5, with the default filter and planner, and robots that drive.
SETTINGS = {"filter": {"prior_std": 10}, "planner": {}, "fleet.max_speed": 1}


def fleet_size(_lab: Lab) -> str:
    """Tabulate one robot's time a round against the number of robots."""
    rows, first = [], None
    for robots in (3, 10, 30):
        with fleet_of("paper", SETTINGS | {"fleet.robots": robots}) as (fleet, monitor), threadpool_limits(1):
            spent = [0.0]
            for seeker in fleet.seekers.values():
                for method in ("receive", "outbox"):
                    setattr(seeker.consensus, method, timed(getattr(seeker.consensus, method), spent))
            for _ in range(150):
                fleet.step()
            round_ms = np.mean([robot.step_ms for robot in monitor.finish().robots.values()])
        consensus_ms = 1000 * spent[0] / 150 / robots
        first = first or (round_ms, round_ms + consensus_ms)
        ratios = f"{round_ms / first[0]:.2f}", f"{(round_ms + consensus_ms) / first[1]:.2f}"
        rows.append([robots, f"{round_ms:.2f}", ratios[0], f"{consensus_ms:.2f}", ratios[1]])
    return table(["Robots", "Its own work, ms", "Against 3 robots", "Exchanges, ms", "Both, against 3"], rows)


def timed(method: Callable[..., Any], spent: list[float]) -> Callable[..., Any]:
    """Wrap a method, so that its wall time in seconds is added to `spent[0]`."""

    def timed(*arguments: Any) -> Any:
        started = time.perf_counter()
        result = method(*arguments)
        spent[0] += time.perf_counter() - started
        return result

    return timed


def processes(_lab: Lab) -> str:
    """Tabulate the wall time a round of `run` against that of `sim`."""
    rows = []
    for robots, cells, steps in ((3, 50, 1000), (3, 28, 1500), (12, 50, 200)):
        settings = SETTINGS | {"fleet.robots": robots, "field.size": [cells, cells], "steps": steps}
        ticks: list[float] = []
        trial = run_trial(
            load_site(load_scenario("paper", settings)),
            TrialJob(0, share_solves=False),
            lambda _, ticks=ticks: ticks.append(time.perf_counter()) is None,
        )
        sim_ms = 1000 * (ticks[-1] - ticks[steps // 5 - 1]) / (steps * 4 / 5)
        run_ms, positions, bytes_sent = _run(settings, steps)
        apart = abs(positions - trial.positions.reshape(-1, 2)).max()
        rows.append(
            [
                robots,
                f"{cells} × {cells}",
                f"{sim_ms:.1f}",
                f"{run_ms:.1f}",
                f"{run_ms / sim_ms:.2f}",
                f"{1000 / run_ms:.0f}",
                f"{bytes_sent / steps:,.0f}",
                f"{apart:.1g}",
            ]
        )
    header = [
        "Robots",
        "Grid",
        "`sim`, no shared solves, ms",
        "`run`, ms",
        "Ratio",
        "Rounds a second",
        "Bytes a robot and round",
        "Paths differ by, m",
    ]
    return table(header, rows)


def _run(settings: dict[str, Any], steps: int) -> tuple[float, np.ndarray, float]:
    """Return the milliseconds a round of `dkf-seek run`, its positions, and a robot's mean bytes sent.

    It is timed from its first line of progress to its last, which leaves out the start.
    """
    with tempfile.TemporaryDirectory() as out:
        overrides = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
        command = [sys.executable, "-m", "dkf_seek_ros.cli.main", "run", "paper", "--out", out, *overrides]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            ticks = [time.perf_counter() for line in process.stderr if f"/{steps} after" in line]
        robots = json.loads(Path(out, "summary.json").read_text())["trials"][0]["robots"].values()
        positions = np.loadtxt(Path(out, "trajectory.csv"), delimiter=",", skiprows=1, usecols=(3, 4))
    return (
        1000 * (ticks[-1] - ticks[0]) / (steps * 4 / 5),
        positions,
        np.mean([robot["bytes_sent"] for robot in robots]),
    )
