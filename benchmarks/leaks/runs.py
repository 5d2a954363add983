"""Runs surveys on all cores, and matches what they list with the truth."""

from __future__ import annotations

import math
import pickle
import tempfile
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.lab import CHEAP_MAP, Lab, scenario_file
from benchmarks.leaks.turbulence import turbulent_site
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.files import replacing
from dkf_seek_ros.leaks.findings import CONFIRMED, Findings, Leak
from dkf_seek_ros.report.results import TrueLeak
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world

SNAPSHOT_STEPS = 60


@dataclass(frozen=True)
class Case:
    """One survey to simulate."""

    scenario: str | int  # a number is a turbulent site with that many leaks
    seed: int
    overrides: dict[str, Any]
    look_steps: int = SNAPSHOT_STEPS  # between two looks at the list


@dataclass(frozen=True)
class Run:
    """A finished survey, with what it listed as it went."""

    grid: Grid
    truth: list[TrueLeak]
    snapshots: dict[int, Findings]  # by the steps done

    @property
    def findings(self) -> Findings:
        """Return the findings at the end."""
        return self.snapshots[max(self.snapshots)]

    @property
    def leaks(self) -> list[Leak]:
        return self.findings.leaks


def run_all(lab: Lab, cases: list[Case]) -> list[Run]:
    """Run the cases in parallel, or take them from the cache."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(_run, lab.cache), cases))


def matched(truth: list[TrueLeak], leaks: list[Leak], within: float) -> list[tuple[TrueLeak, Leak]]:
    """Pair true and listed leaks greedily, the nearest first, up to `within` metres apart."""
    pairs: list[tuple[TrueLeak, Leak]] = []
    for true, leak in sorted(product(truth, leaks), key=lambda pair: distance(*pair)):
        if distance(true, leak) <= within and not any(true is pair[0] or leak is pair[1] for pair in pairs):
            pairs.append((true, leak))
    return pairs


def distance(true: TrueLeak, leak: Leak) -> float:
    return math.hypot(true.x - leak.x, true.y - leak.y)


def confirmed(leaks: list[Leak]) -> list[Leak]:
    return [leak for leak in leaks if leak.status == CONFIRMED]


def _run(cache: Path, case: Case) -> Run:
    kept = cache / f"{zlib.crc32(repr(case).encode()):08x}.pickle"
    if not kept.exists():
        with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
            run = _survey(cache, case, Path(scratch))
        with replacing(kept) as written:
            written.write_bytes(pickle.dumps(run))
    return pickle.loads(kept.read_bytes())


def _survey(cache: Path, case: Case, scratch: Path) -> Run:
    if isinstance(case.scenario, int):
        name, (own, truth) = "turbulent", _turbulent(cache, case.seed, case.scenario)
    else:
        name, own, truth = case.scenario, {}, []
    site = load_site(load_scenario(scenario_file(name), CHEAP_MAP | own | case.overrides))
    world = make_world(site, case.seed)
    fleet = make_fleet(site, world, make_monitor(site, world, case.seed, frames=False), case.seed, scratch)
    snapshots = {}
    while world.step < site.scenario.steps:
        fleet.step()
        if world.step % case.look_steps == 0 or world.step == site.scenario.steps:
            snapshots[world.step] = fleet.monitor.findings()
    gaussians = site.scenario.field.patches or site.scenario.field.leaks  # which have no rate in kg/h
    truth = truth or world.true_leaks or [TrueLeak(*gaussian.at, math.nan) for gaussian in gaussians]
    return Run(site.grid, truth, snapshots)


def _turbulent(cache: Path, seed: int, leaks: int) -> tuple[dict[str, Any], list[TrueLeak]]:
    """Return a turbulent site's scenario keys and its true leaks. The site is cached."""
    frames, rest = (cache / f"site-{leaks}-{seed}.{suffix}" for suffix in ("npy", "pickle"))
    if not rest.exists():
        site = turbulent_site(seed, leaks)
        np.save(frames, site.frames)
        with replacing(rest) as written:
            written.write_bytes(pickle.dumps((site.winds.round(3).tolist(), site.leaks)))
    winds, truth = pickle.loads(rest.read_bytes())
    return {"field.file": str(frames), "field.wind": winds}, truth
