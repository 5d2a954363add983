"""Missions: a leak inside a keep-out, large leaks under a gas limit, and an end."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.lab import Lab
from benchmarks.leaks import scores
from benchmarks.leaks.runs import Case, cached, confirmed, distance, start_fleet, turbulent_keys
from benchmarks.leaks.surveys import seeds
from benchmarks.pages import table
from dkf_seek_ros.leaks.findings import NOT_CLEARED, Findings
from dkf_seek_ros.mission.state import Activity
from dkf_seek_ros.report.results import TrueLeak

KEEP_OUT_METRES, GAS_LIMIT, LARGE_RATE, TARGET = 12.0, 1000.0, 200.0, 0.5
LONG_SECONDS = 3600


@dataclass(frozen=True)
class MissionRun:
    """A mission, up to its last step or until all robots were home. The counts are of robots × steps."""

    truth: list[TrueLeak]
    findings: Findings
    steps: int
    steps_in_zones: int
    steps_above: int  # GAS_LIMIT
    is_home: bool


def missions(lab: Lab) -> str:
    """Tabulate how missions keep to their zones and their gas limit, and how they end."""

    def runs(case: Callable[[int], Case]) -> list[MissionRun]:
        with ProcessPoolExecutor() as pool:
            return list(pool.map(partial(cached, run_mission, lab.cache), map(case, seeds(lab))))

    rows = [*_keep_out_rows(runs(fenced)), *_limit_rows(runs(limited), runs(unlimited))]
    return table(["Mission", "Measure", "Result"], rows + _end_rows(runs(to_the_end)))


def fenced(seed: int) -> Case:
    """Return a turbulent site, whose largest leak lies anywhere within a square keep-out."""
    return Case(4, seed, {"mission.keep_out": "round the largest"})


def unlimited(seed: int) -> Case:
    """Return a site with two large leaks, in a wind from a random side."""
    random = np.random.default_rng(seed)
    angle, first = random.uniform(0, math.tau), random.uniform((15, 15), (40, 65))
    releases = [{"at": at.tolist(), "rate": LARGE_RATE} for at in (first, random.uniform((60, 15), (85, 65)))]
    wind = [2 * math.cos(angle), 2 * math.sin(angle)]
    return Case("outdoor", seed, {"steps": 600, "field.releases": releases, "field.wind": wind})


def limited(seed: int) -> Case:
    return Case("outdoor", seed, unlimited(seed).overrides | {"mission.gas_limit": GAS_LIMIT})


def to_the_end(seed: int) -> Case:
    return Case(4, seed, {"steps": LONG_SECONDS, "mission": {"clear_to": TARGET, "finish": "home"}})


def run_mission(cache: Path, case: Case) -> MissionRun:
    """Simulate one mission."""
    if "mission.keep_out" in case.overrides:
        case = Case(case.scenario, case.seed, {"mission.keep_out": [_square(cache, case.seed)]})
    with tempfile.TemporaryDirectory() as scratch:
        site, fleet, truth = start_fleet(cache, case, Path(scratch))
        world, starts, in_zones, above = fleet.world, dict(fleet.world.positions), 0, 0
        missions = [seeker.mission for seeker in fleet.seekers.values()]
        while world.step < site.scenario.steps and any(m.state.doing != Activity.AT_HOME for m in missions):
            before = dict(world.positions)
            above += sum(world.truth[site.grid.cell_at(at)] > GAS_LIMIT for at in before.values())
            fleet.step()
            for name, at in world.positions.items():
                in_zones += any(site.zones.objection(point) for point in np.linspace(before[name], at, 3))
        is_home = all(math.dist(starts[name], at) < 0.5 for name, at in world.positions.items())
        return MissionRun(truth, fleet.monitor.findings(), world.step, in_zones, int(above), is_home)


def _square(cache: Path, seed: int) -> list[list[float]]:
    leak = max(turbulent_keys(cache, seed, 4)[1], key=lambda leak: leak.rate)
    corner = (leak.x, leak.y) - np.random.default_rng(seed).uniform(1, KEEP_OUT_METRES - 1, 2)
    return (corner + KEEP_OUT_METRES * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])).tolist()


def _false_row(runs: list[MissionRun]) -> list[str]:
    false = sum(len(confirmed(scores.false_leaks(run.truth, run.findings))) for run in runs)
    return ["", "False confirmed leaks", str(false)]


def _keep_out_rows(runs: list[MissionRun]) -> list[list[str]]:
    hidden = [max(run.truth, key=lambda leak: leak.rate) for run in runs]
    pairs = [
        (true, min(run.findings.leaks, key=partial(distance, true)))
        for true, run in zip(hidden, runs, strict=True)
        if run.findings.leaks
    ]
    held = [
        leak for true, leak in pairs if distance(true, leak) <= leak.radius and scores.holds(leak, true.rate)
    ]
    return [
        ["A keep-out", "Steps that robots spent in it", str(sum(run.steps_in_zones for run in runs))],
        ["", "Its leak is within its radius and its interval", f"{len(held)} of {len(runs)}"],
        ["", "The median radius, m", scores.median_radius(held)],
        ["", "The median interval, high / low", scores.median_width(held)],
        _false_row(runs),
    ]


def _limit_rows(limited: list[MissionRun], free: list[MissionRun]) -> list[list[str]]:
    above, without = (sum(run.steps_above for run in runs) for runs in (limited, free))
    listed = [not scores.unlisted([true], run.findings.leaks) for run in limited for true in run.truth]
    held = [holds for run in limited for holds in scores.intervals_hold(run.truth, run.findings.leaks)]
    return [
        ["A gas limit", "Seconds above it, with the limit and with none", f"{above:,} and {without:,}"],
        ["", "Leaks listed, within their radius or 4 m", scores.count_of(listed)],
        ["", "Rates within their interval", scores.count_of(held)],
        _false_row(limited),
    ]


def _is_given_up(run: MissionRun) -> bool:
    return any(warning.code == NOT_CLEARED for warning in run.findings.warnings)


def _end_rows(runs: list[MissionRun]) -> list[list[str]]:
    ends = [run.findings.progress.finished for run in runs if run.findings.progress.finished is not None]
    large = [
        not scores.unlisted([true], run.findings.leaks)
        for run in runs
        for true in run.truth
        if true.rate > TARGET
    ]
    times = f"{np.median(ends):.0f} and {max(ends)}" if ends else "–"
    return [
        ["An end", "Finished, with every robot home", scores.count_of(run.is_home for run in runs)],
        ["", "Of those, given up with `not_cleared`", str(sum(map(_is_given_up, runs)))],
        ["", "Leaks above the target that are listed", scores.count_of(large)],
        _false_row(runs),
        ["", "Seconds until finished: the median and the longest", times],
    ]
