"""Simulated searches and surveys with slow and late sensors. No default was tuned on these seeds."""

from __future__ import annotations

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.lab import Lab, interval, scenario_file
from benchmarks.leaks.runs import Case, confirmed, matched, run_all
from benchmarks.leaks.surveys import HEADER, seeds, summary_row
from benchmarks.pages import table
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world

SENSORS: dict[str, dict[str, Any]] = {
    "Ideal": {},
    "Slow": {"rise": 2.5, "recovery": 20},
    "Late": {"rise": 1, "recovery": 8, "delay": 5},
    "Tailed": {"rise": 1.5, "recovery": 6, "delay": 2, "tail": [0.3, 40]},
}
LAB_METRES = 1.0  # within which a source in the lab counts as found


def slow_sites(lab: Lab) -> str:
    """Tabulate the turbulent sites for each sensor, with its response learned and with it stated."""
    settings = {title: _keys(title) for title in SENSORS}
    settings |= {f"{title}, stated": _keys(title, known=True) for title in ("Slow", "Late")}
    settings["Ideal, with three times the noise"] = {"fleet.noise_variance": 0.09}
    rows = [
        summary_row(title, run_all(lab, [Case(4, seed, keys) for seed in seeds(lab)]))
        for title, keys in settings.items()
    ]
    return table(["Sensors", *HEADER[1:]], rows)


def slow_lab(lab: Lab) -> str:
    """Tabulate the survey of two sources in still air, by sensors of unlike gains."""
    rows = []
    for title in SENSORS:
        runs = run_all(lab, [Case("two_sources", seed, _keys(title)) for seed in seeds(lab)])
        found = [len(matched(run.truth, confirmed(run.leaks), LAB_METRES)) for run in runs]
        sure, listed = (sum(len(choose(run.leaks)) for run in runs) for choose in (confirmed, list))
        rows.append([title, f"{found.count(2)} of {len(runs)}", sure - sum(found), listed - sure])
    return table(["Sensors", "Both confirmed", "False", "Also suspected"], rows)


def slow_regret(lab: Lab) -> str:
    """Tabulate D-UCB's regret on `two_plumes` with point sensors, with their response undone and not."""
    settings = {
        "Ideal": (_keys("Ideal"), {}),
        "Slow, taken for ideal": (_keys("Slow"), {"fleet.response": {"known": True}}),
        "Slow, learned": (_keys("Slow"), {}),
        "Slow, stated": (_keys("Slow", known=True), {}),
    }
    with ProcessPoolExecutor() as pool:
        ratios = {
            title: np.array(list(pool.map(partial(_regret_ratio, *keys), seeds(lab))))
            for title, keys in settings.items()
        }
    rows = [
        [title, interval(own), interval(own - ratios["Ideal"], "+.3f") if title != "Ideal" else "–"]
        for title, own in ratios.items()
    ]
    return table(["Sensors", "Regret ratio", "Against ideal"], rows)


def _keys(sensor: str, **more: bool) -> dict[str, Any]:
    return {"fleet.response": SENSORS[sensor] | more} if SENSORS[sensor] else {}


def _regret_ratio(keys: dict[str, Any], believed: dict[str, Any], seed: int) -> float:
    """Run one search. The robots' own scenario has the `believed` keys in place of the world's."""
    keys = {"fleet.sensor_radius": 0} | keys
    site, theirs = (
        load_site(load_scenario(scenario_file("two_plumes"), own)) for own in (keys, keys | believed)
    )
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        world = make_world(site, seed)
        fleet = make_fleet(theirs, world, make_monitor(site, world, seed, frames=False), seed, Path(scratch))
        while world.step < site.scenario.steps:
            fleet.step()
        trial = fleet.monitor.finish()
    return float(trial.regret.sum() / trial.best.sum())
