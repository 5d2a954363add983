"""Walks, flights and a parked van past leaks of unknown height, in the gas of surface_layer.py."""

from __future__ import annotations

import math
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.lab import Lab
from benchmarks.leaks import scores
from benchmarks.leaks.runs import Run, confirmed
from benchmarks.leaks.surface_layer import TICK_SECONDS, Air, sample
from benchmarks.leaks.surveys import seeds
from benchmarks.pages import table
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.report.results import TrueLeak

SIZE = np.array([100.0, 80.0])
BACKGROUND, NOISE = 2.0, 0.02  # ppm
LANE_METRES, VAN_SECONDS = 10.0, 1200
KINDS = {
    "walk": "A walk in lanes, at 1.5 m",
    "flight": "A flight in lanes, at 5 to 20 m",
    "curtain": "A curtain downwind",
    "spiral": "A spiral round the site",
    "van": "A parked van",
}
HEADER = [
    "Survey",
    "True leaks",
    "Found",
    "False",
    "False and confirmed",
    "Said to have ended",
    "Rates within their interval",
    "Totals within their interval",
    "Radius, m",
    "Leaks, high / low",
    "Totals, high / low",
    "Unlisted, above the detection limit",
    "Runs with a warning",
]


def flights(lab: Lab) -> str:
    """Tabulate how often each claim holds in replays that are told only the gas, and how wide it is."""
    with ProcessPoolExecutor() as pool:
        runs = {kind: pool.map(partial(replayed, kind), seeds(lab)) for kind in KINDS}
        return table(HEADER, [_row(title, list(runs[kind])) for kind, title in KINDS.items()])


def replayed(kind: str, seed: int) -> Run:
    """Make the log of a survey, and replay it."""
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        log, truth = flight_log(kind, seed, Path(scratch))
        trial = Replay(log, overrides={"plume.gas": "methane"}).run(all_frames=False).trials[0]
    limits = None if trial.smallest_seen is None else trial.smallest_seen.ravel()
    findings = Findings(trial.leaks, limits, ended=trial.ended, total=trial.total, warnings=trial.warnings)
    return Run(trial.grid, truth, {trial.steps: findings})


def flight_log(kind: str, seed: int, folder: Path) -> tuple[Path, list[TrueLeak]]:
    """Write the log of a survey of one of KINDS, with a row a second. Return its path and the true leaks.

    A seed has the same leaks and mean air for every kind. Its remainder by 3 chooses unstable, neutral or
    stable air.
    """
    random = np.random.default_rng(seed)
    air, leaks = _air(random, seed), _leaks(random)
    track = _track(kind, air, leaks[0], random)
    gas, winds = sample(air, leaks, track, random)
    samples, per_row = np.column_stack([track, BACKGROUND + gas, winds]), round(1 / TICK_SECONDS)
    rows = samples[: len(samples) // per_row * per_row].reshape(-1, per_row, samples.shape[1]).mean(axis=1)
    rows[:, 3] += random.normal(0, NOISE, len(rows))
    path, header = folder / f"{kind}_{seed}.csv", "time,x,y,z,concentration,wind_x,wind_y"
    np.savetxt(path, np.column_stack([np.arange(len(rows)), rows]), "%.3f", ",", header=header, comments="")
    return path, leaks


def _air(random: np.random.Generator, seed: int) -> Air:
    obukhov_length = (-random.uniform(10, 50), math.inf, random.uniform(20, 80))[seed % 3]
    speed, mast_height, angle, roughness = random.uniform((1.5, 2, 0, 0.02), (5, 3, math.tau, 0.1)).tolist()
    return Air(speed, mast_height, angle, roughness, obukhov_length)


def _leaks(random: np.random.Generator) -> list[TrueLeak]:
    """Draw one to three leaks of 0.2 to 10 kg/h, 0 to 8 m high and away from the edge."""
    low, high = (*0.15 * SIZE, math.log(0.2), 0), (*0.85 * SIZE, math.log(10), 8)
    drawn = random.uniform(low, high, (random.integers(1, 4), 4)).tolist()
    return [TrueLeak(x, y, math.exp(log_rate), height=height) for x, y, log_rate, height in drawn]


def _track(kind: str, air: Air, leak: TrueLeak, random: np.random.Generator) -> Floats:
    """Return the sensor's [tick, xyz] in metres. A van parks downwind of `leak`."""
    if kind == "walk":
        return _along(_lanes(1.5), speed=1.3)
    if kind == "flight":
        return _along(_lanes(random.uniform(5, 20)), speed=3)
    if kind == "curtain":
        return _along(_curtain(air.downwind), speed=4)
    if kind == "spiral":
        return _along(_spiral(), speed=5)
    if kind == "van":
        x, y = (leak.x, leak.y) + random.uniform(35, 100) * air.downwind
        return np.tile([x, y, air.mast_height], (round(VAN_SECONDS / TICK_SECONDS), 1))
    raise ValueError(f"no survey is named {kind!r}; there are {', '.join(KINDS)}")


def _lanes(height: float) -> Floats:
    """Return the waypoints of lanes along x that cover the site."""
    offsets = np.arange(0, SIZE[1] + 1, LANE_METRES)
    return _to_and_fro([((0, y, height), (SIZE[0], y, height)) for y in offsets])


def _curtain(downwind: Floats) -> Floats:
    """Return the waypoints of passes at 2 to 24 m, 10 m downwind of the site and 20 m past each side."""
    across = np.array([-downwind[1], downwind[0]])
    middle = SIZE / 2 + (np.abs(downwind) @ SIZE / 2 + 10) * downwind
    half = (np.abs(across) @ SIZE / 2 + 20) * across
    return _to_and_fro([((*middle - half, z), (*middle + half, z)) for z in range(2, 25, 2)])


def _spiral() -> Floats:
    """Return the waypoints of eight turns that clear the site's corners, climbing from 2 to 26 m."""
    share, radius = np.linspace(0, 1, 500), math.hypot(*SIZE) / 2 + 5
    angles = 8 * math.tau * share
    return np.column_stack(
        [SIZE / 2 + radius * np.column_stack([np.cos(angles), np.sin(angles)]), 2 + 24 * share]
    )


def _to_and_fro(passes: list[tuple[tuple[float, ...], tuple[float, ...]]]) -> Floats:
    """Join the ends of passes into waypoints, with every other pass reversed."""
    return np.concatenate([ends[::-1] if index % 2 else ends for index, ends in enumerate(passes)])


def _along(waypoints: Floats, speed: float) -> Floats:
    """Return the position at each tick of a sensor that follows the waypoints at `speed` m/s."""
    metres = np.append(0, np.linalg.norm(np.diff(waypoints, axis=0), axis=1).cumsum())
    travelled = np.arange(0, metres[-1], speed * TICK_SECONDS)
    return np.column_stack([np.interp(travelled, metres, axis) for axis in waypoints.T])


def _row(title: str, runs: list[Run]) -> list[str | int]:
    true_count = sum(len(run.truth) for run in runs)
    listed = [leak for run in runs for leak in run.leaks]
    false = [leak for run in runs for leak in scores.false_leaks(run.truth, run.findings)]
    missed = [(true, run) for run in runs for true in scores.unlisted(run.truth, run.leaks)]
    totals = [
        (run.findings.total, sum(true.rate for true in run.truth)) for run in runs if run.findings.total
    ]
    return [
        title,
        true_count,
        true_count - len(missed),
        len(false),
        len(confirmed(false)),
        sum(len(run.findings.ended) for run in runs),
        scores.count_of(hit for run in runs for hit in scores.intervals_hold(run.truth, run.leaks)),
        scores.count_of(scores.holds(total, rate) for total, rate in totals),
        scores.median_radius(listed),
        scores.median_width(listed),
        scores.median_width(total for total, _ in totals),
        scores.count_of(scores.exceeds_limit(true, run.findings, run.grid) for true, run in missed),
        scores.count_of(bool(run.findings.warnings) for run in runs),
    ]
