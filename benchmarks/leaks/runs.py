"""Runs surveys on all cores, and matches what they list with the truth."""

from __future__ import annotations

import json
import math
import pickle
import subprocess
import sys
import tempfile
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.findings import CONFIRMED, Findings, Leak
from dkf_seek_ros.report.results import TrueLeak
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world

CHECKOUT = Path(__file__).resolve().parents[2]
SHARED, CACHE = CHECKOUT.parent / "shared", CHECKOUT / "runs" / "leaks"
# Neither the survey nor the fit reads the concentration map, so a cheap one changes no leak.
CHEAP_MAP = {"filter.method": f"{CHECKOUT}/examples/plugins.py:CellAverages"}
LOOK_STEPS = 60


@dataclass(frozen=True)
class Case:
    scenario: str | int  # a number is a turbulent site with that many leaks
    seed: int
    overrides: dict[str, Any]


@dataclass(frozen=True)
class Run:
    grid: Grid
    truth: list[TrueLeak]
    looks: dict[int, Findings]  # by the steps done

    @property
    def leaks(self) -> list[Leak]:
        return self.looks[max(self.looks)].leaks


def run_all(cases: list[Case]) -> list[Run]:
    CACHE.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        return list(pool.map(_run, cases))


def matched(truth: list[TrueLeak], leaks: list[Leak], within: float) -> list[tuple[TrueLeak, Leak]]:
    """The nearest pairs first, with each leak in one pair at most."""
    pairs: list[tuple[TrueLeak, Leak]] = []
    for true, leak in sorted(((one, other) for one in truth for other in leaks), key=lambda two: apart(*two)):
        if apart(true, leak) <= within and not any(true is one or leak is other for one, other in pairs):
            pairs.append((true, leak))
    return pairs


def apart(true: TrueLeak, leak: Leak) -> float:
    return math.hypot(true.x - leak.x, true.y - leak.y)


def confirmed(leaks: list[Leak]) -> list[Leak]:
    return [leak for leak in leaks if leak.status == CONFIRMED]


def _run(case: Case) -> Run:
    kept = CACHE / f"{zlib.crc32(repr(case).encode()):08x}.pickle"
    if not kept.exists():
        with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
            kept.write_bytes(pickle.dumps(_survey(case, Path(scratch))))
    return pickle.loads(kept.read_bytes())


def _survey(case: Case, scratch: Path) -> Run:
    file, truth = (
        _turbulent(case.seed, case.scenario) if isinstance(case.scenario, int) else (case.scenario, [])
    )
    site = load_site(load_scenario(file, CHEAP_MAP | case.overrides))
    world = make_world(site, case.seed)
    fleet, looks = (
        make_fleet(site, world, make_monitor(site, world, case.seed, frames=False), case.seed, scratch),
        {},
    )
    while world.step < site.scenario.steps:
        fleet.step()
        if world.step % LOOK_STEPS == 0 or world.step == site.scenario.steps:
            looks[world.step] = fleet.monitor.findings()
    patches = [TrueLeak(*patch.at, math.nan) for patch in site.scenario.field.patches]
    return Run(site.grid, truth or world.true_leaks or patches, looks)


def _turbulent(seed: int, leaks: int) -> tuple[Path, list[TrueLeak]]:
    folder = CACHE / f"site-{leaks}-{seed}"
    if not (folder / "site.yaml").exists():
        tool = SHARED / "tools" / "turbulent_site.py"
        subprocess.run([sys.executable, tool, str(seed), folder, "--leaks", str(leaks)], check=True)
    return folder / "site.yaml", [
        TrueLeak(**one) for one in json.loads((folder / "truth.json").read_text())["leaks"]
    ]
