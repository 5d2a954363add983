"""Runs surveys on all cores, and matches what they list with the truth."""

from __future__ import annotations

import math
import pickle
import tempfile
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.lab import CHEAP_MAP, Lab, scenario_file
from benchmarks.leaks.turbulence import SECONDS, turbulent_site
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.files import replacing
from dkf_seek_ros.leaks.findings import CONFIRMED, Findings, Leak
from dkf_seek_ros.report.results import TrueLeak
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world
from dkf_seek_ros.simulation.fleet import Fleet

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
        return list(pool.map(partial(cached, _survey, lab.cache), cases))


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


def cached(simulate: Callable[[Path, Case], Any], cache: Path, case: Case) -> Any:
    """Return what `simulate` gives for the case, from the cache if it is there."""
    kept = cache / f"{zlib.crc32(repr((simulate.__name__, case)).encode()):08x}.pickle"
    if not kept.exists():
        with threadpool_limits(1):
            run = simulate(cache, case)
        with replacing(kept) as written:
            written.write_bytes(pickle.dumps(run))
    return pickle.loads(kept.read_bytes())


def start_fleet(cache: Path, case: Case, scratch: Path) -> tuple[Site, Fleet, list[TrueLeak]]:
    """Return the case's site, its fleet before the first step, and its true leaks."""
    if isinstance(case.scenario, int):
        seconds = max(SECONDS, case.overrides.get("steps", 0))
        name, (own, truth) = "turbulent", turbulent_keys(cache, case.seed, case.scenario, seconds)
    else:
        name, own, truth = case.scenario, {}, []
    site = load_site(load_scenario(scenario_file(name), CHEAP_MAP | own | case.overrides))
    world = make_world(site, case.seed)
    fleet = make_fleet(site, world, make_monitor(site, world, case.seed, frames=False), case.seed, scratch)
    gaussians = site.scenario.field.patches or site.scenario.field.leaks  # which have no rate in kg/h
    truth = truth or world.true_leaks or [TrueLeak(*gaussian.at, math.nan) for gaussian in gaussians]
    return site, fleet, truth


def _survey(cache: Path, case: Case) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        site, fleet, truth = start_fleet(cache, case, Path(scratch))
        world, snapshots = fleet.world, {}
        while world.step < site.scenario.steps:
            fleet.step()
            if world.step % case.look_steps == 0 or world.step == site.scenario.steps:
                snapshots[world.step] = fleet.monitor.findings()
    return Run(site.grid, truth, snapshots)


def turbulent_keys(
    cache: Path, seed: int, leaks: int, seconds: int = SECONDS
) -> tuple[dict[str, Any], list[TrueLeak]]:
    """Return a turbulent site's scenario keys and its true leaks. The site is cached."""
    frames, rest = (cache / f"site-{leaks}-{seed}-{seconds}.{suffix}" for suffix in ("npy", "pickle"))
    if not rest.exists():
        site = turbulent_site(seed, leaks, seconds)
        np.save(frames, site.frames)
        with replacing(rest) as written:
            written.write_bytes(pickle.dumps((site.winds.round(3).tolist(), site.leaks)))
    winds, truth = pickle.loads(rest.read_bytes())
    return {"field.file": str(frames), "field.wind": winds}, truth
