"""The output files that programs read. docs/output.md describes them."""

import csv
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.dates import has_date
from dkf_seek_ros.leaks.findings import Leak
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.report.results import Result

FORMAT = 1
LEAK_COLUMNS = ("trial", "x", "y", "radius", "rate", "rate_low", "rate_high", "status", "step", "rate_unit")
# These follow the datum's columns, so that no column of an earlier release moves.
APPENDED_LEAK_COLUMNS = ("intermittent", "height", "equipment")
PROGRESS_KEYS = ("cleared", "target", "waiting")
TRAJECTORY_COLUMNS = ("trial", "step", "robot", "x", "y", "goal_x", "goal_y")
# A spreadsheet takes a cell that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def to_json(value: Any) -> Any:
    """Return the value in JSON's own types, with None for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_summary(result: Result, path: Path) -> None:
    """Write summary.json."""
    trials = [
        {
            "seed": trial.seed,
            "steps": trial.steps,
            "started": trial.started.isoformat() if trial.started and has_date(trial.started) else None,
            "finished": trial.finished,
            "progress": trial.progress and {key: getattr(trial.progress, key) for key in PROGRESS_KEYS},
            "regret_ratio": trial.regret_ratio,
            "warnings": [asdict(warning) for warning in trial.warnings],
            "leaks": [_located(leak, result.datum) for leak in trial.leaks],
            "ended": [_located(leak, result.datum) for leak in trial.ended],
            "total": trial.total and asdict(trial.total),
            "sources": [_located(source, result.datum) for source in trial.sources],
            "robots": {name: asdict(figures) for name, figures in trial.robots.items()},
            "notes": trial.notes,
        }
        for trial in result.trials
    ]
    summary = {
        "format": FORMAT,
        "complete": result.complete,
        "regret_ratio": result.regret_ratio,
        "rate_unit": result.rate_unit,
        "trials": trials,
    }
    path.write_text(json.dumps(to_json(summary), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_leaks(result: Result, path: Path) -> None:
    """Write leaks.csv, with the present leaks of every trial."""
    degrees = ("latitude", "longitude") if result.datum else ()
    with path.open("w", encoding="utf-8", newline="") as file:
        columns = [*LEAK_COLUMNS, *degrees, *APPENDED_LEAK_COLUMNS]
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(
            leak | {"equipment": _as_text(leak["equipment"] or "")} for leak in _all_leaks(result)
        )


def write_leak_points(result: Result, path: Path, signature: str) -> None:
    """Write the present leaks as GeoJSON points. The result must have a datum."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [leak["longitude"], leak["latitude"]]},
            "properties": leak,
        }
        for leak in _all_leaks(result)
    ]
    header = {"type": "FeatureCollection", "description": signature, "format": FORMAT}
    path.write_text(json.dumps(to_json({**header, "features": features}), indent=2) + "\n", encoding="utf-8")


def _as_text(name: str) -> str:
    return f"'{name}" if name.lstrip(" ").startswith(FORMULA_STARTS) else name


def _all_leaks(result: Result) -> list[dict[str, Any]]:
    return [
        {"trial": number, **_located(leak, result.datum), "rate_unit": result.rate_unit}
        for number, trial in enumerate(result.trials)
        for leak in trial.leaks
    ]


def _located(found: Leak | Source, datum: Point | None) -> dict[str, Any]:
    """Return a leak or source as a dict, with its latitude and longitude if there is a datum."""
    if datum is None:
        return asdict(found)
    latitude, longitude = to_degrees(datum, found.x, found.y)
    return asdict(found) | {"latitude": latitude, "longitude": longitude}


def write_trajectory(result: Result, path: Path, max_steps: float = math.inf) -> None:
    """Write trajectory.csv. A trial longer than `max_steps` is thinned evenly, and keeps its last step."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(TRAJECTORY_COLUMNS)
        for number, trial in enumerate(result.trials):
            names = list(map(_as_text, trial.robots))
            stride = max(1, math.ceil(trial.steps / max_steps))
            for step in range((trial.steps - 1) % stride, trial.steps, stride):
                positions, goals = trial.positions[step], trial.goals[step]
                writer.writerows(
                    (number, step, name, *position, *(goal if math.isfinite(goal[0]) else ("", "")))
                    for name, position, goal in zip(names, positions.tolist(), goals.tolist(), strict=True)
                    if math.isfinite(position[0])
                )


def per_step(result: Result, name: str) -> np.ndarray:
    """Return `best` or `regret` as [trial, step], with NaN after a trial's end."""
    table = np.full((len(result.trials), max((trial.steps for trial in result.trials), default=0)), np.nan)
    for row, trial in zip(table, result.trials, strict=True):
        if (values := getattr(trial, name)) is not None:
            row[: len(values)] = values
    return table


def write_arrays(result: Result, path: Path) -> None:
    """Write result.npz: the grid, the final maps and the regret of every trial."""
    trials = result.trials
    arrays: dict[str, Any] = {"format": FORMAT, "step_period": result.step_period}
    if trials:
        grid = trials[0].grid
        arrays |= {"free": grid.free, "resolution": grid.resolution, "origin": grid.origin}
        seeds = [trial.seed for trial in trials]
        # NumPy would pickle an integer of more than 64 bits.
        arrays["seeds"] = list(map(str, seeds)) if max(seeds) >= 2**63 else seeds
        for name in ("mean", "std", "truth", "smallest_seen", "searched", "airflow"):
            maps = [getattr(trial, name) for trial in trials]
            if any(values is not None for values in maps):
                filled = (np.nan if values is None else values for values in maps)
                free = np.dstack([grid.free] * 2) if name == "airflow" else grid.free
                arrays[name] = np.stack([np.where(free, values, np.nan) for values in filled])
        if any(trial.regret is not None for trial in trials):
            arrays |= {name: per_step(result, name) for name in ("best", "regret")}
    with path.open("wb") as file:
        np.savez(file, **arrays)
