"""The context of every benchmark: its number of trials, its folder for plots, and a cache of runs."""

from __future__ import annotations

import json
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.files import replacing
from dkf_seek_ros.report.results import Trial
from dkf_seek_ros.report.statistics import mean_interval
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import builtin_scenarios, load_site
from dkf_seek_ros.simulation.trials import TrialJob, available_cores, run_jobs

MAX_SOURCES = 20
CHECKOUT = Path(__file__).resolve().parents[1]
SCENARIOS = CHECKOUT / "benchmarks" / "scenarios"
# For runs that do not read the concentration map: a survey, a leak fit, or a baseline.
CHEAP_MAP = {"filter.method": f"{CHECKOUT}/examples/plugins.py:CellAverages"}


@dataclass(frozen=True)
class Outcome:
    """The results of one setting's trials, as arrays."""

    regret: Floats  # [trial, step]
    best: Floats
    sources: Floats  # [trial, rank, (row, column)], padded with NaN
    bytes_a_round: Floats  # [trial], a robot's
    steps_in_obstacles: Floats
    coverage: Floats  # [trial]; see `_coverage`

    @property
    def ratios(self) -> Floats:
        """Return each trial's regret ratio."""
        return self.regret.sum(axis=1) / self.best.sum(axis=1)

    @property
    def source_counts(self) -> Floats:
        return np.isfinite(self.sources[..., 0]).sum(axis=1)

    def found(self, cells: list[tuple[int, int]]) -> int:
        """Count the trials whose first sources lie within two cells of these (row, column) cells."""
        apart = np.linalg.norm(self.sources[:, : len(cells), None] - np.array(cells), axis=-1)
        return int((apart <= 2).any(axis=1).all(axis=1).sum())


@dataclass(frozen=True)
class Lab:
    """Runs scenarios, and keeps each result in `cache`, so that an interrupted series can go on."""

    cache: Path
    figures: Path
    trials: int

    def run(self, name: str, *settings: dict[str, Any], seeds: range | None = None) -> Outcome:
        """Return the outcome of a scenario with these overrides, from the cache if it is there."""
        seeds = seeds or range(self.trials)
        overrides = {key: value for setting in settings for key, value in setting.items()}
        label = json.dumps([name, overrides, str(seeds)], sort_keys=True)
        path = self.cache / f"{name}-{zlib.crc32(label.encode()):08x}.npz"
        if not path.exists():
            print(".", end="", file=sys.stderr, flush=True)
            with replacing(path) as scratch:
                np.savez(scratch, **vars(_measure(scenario_file(name), overrides, seeds)))
        with np.load(path) as stored:
            return Outcome(**stored)


def scenario_file(name: str) -> Path:
    """Return the file of a built-in scenario, or of one in benchmarks/scenarios."""
    return builtin_scenarios().get(name, SCENARIOS / f"{name}.yaml")


def _measure(scenario: Path, overrides: dict[str, Any], seeds: range) -> Outcome:
    site = load_site(load_scenario(scenario, overrides))
    result, grid = run_jobs(site, [TrialJob(seed) for seed in seeds], available_cores()), site.grid
    sources = np.full((len(seeds), MAX_SOURCES, 2), np.nan)
    for rows, trial in zip(sources, result.trials, strict=True):
        for row, source in zip(rows, trial.sources, strict=False):
            row[:] = divmod(grid.cell_at((source.x, source.y)), grid.shape[1])
    return Outcome(
        np.array([trial.regret for trial in result.trials]),
        np.array([trial.best for trial in result.trials]),
        sources,
        np.array(
            [np.mean([r.bytes_sent / r.steps for r in trial.robots.values()]) for trial in result.trials]
        ),
        np.array(
            [
                (~grid.free.flat[grid.cells_at(trial.positions.reshape(-1, 2))]).sum()
                for trial in result.trials
            ]
        ),
        np.array([_coverage(trial) for trial in result.trials]),
    )


def _coverage(trial: Trial) -> float:
    """Return the share of cells whose error is within 2 std, within two cells of where the robots end."""
    grid = trial.grid
    assert trial.truth is not None
    disks = [grid.disk(grid.cell_at(at), 2 * grid.resolution) for at in trial.positions[-1]]
    return (abs(trial.truth - trial.mean) <= 2 * trial.std).flat[np.unique(np.concatenate(disks))].mean()


def interval(samples: Floats, form: str = ".3f") -> str:
    """Format the mean and the half-width of its 95 % confidence interval."""
    if len(samples) < 2:
        return f"{samples[0]:{form}}" if len(samples) else "–"
    mean, half = mean_interval(samples)
    return f"{mean:{form}} ± {half:{form.lstrip('+')}}"
