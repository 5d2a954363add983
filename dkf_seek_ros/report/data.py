"""The output files that programs read. docs/output.md describes them."""

import csv
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.report.results import Result

FORMAT = 1
TRAJECTORY_COLUMNS = ("trial", "step", "robot", "x", "y", "goal_x", "goal_y")
# A spreadsheet takes a cell that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def plain(value: Any) -> Any:
    """The value in JSON's own types, with None for a number that JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_summary(result: Result, path: Path) -> None:
    trials = [
        {
            "seed": trial.seed,
            "steps": trial.steps,
            "regret_ratio": trial.regret_ratio,
            "sources": [asdict(source) for source in trial.sources],
            "robots": {name: asdict(figures) for name, figures in trial.robots.items()},
            "notes": trial.notes,
        }
        for trial in result.trials
    ]
    summary = {
        "format": FORMAT,
        "complete": result.complete,
        "regret_ratio": result.regret_ratio,
        "trials": trials,
    }
    path.write_text(json.dumps(plain(summary), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_trajectory(result: Result, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(TRAJECTORY_COLUMNS)
        for number, trial in enumerate(result.trials):
            names = [
                f"'{name}" if name.lstrip(" ").startswith(FORMULA_STARTS) else name for name in trial.robots
            ]
            for step, (positions, goals) in enumerate(zip(trial.positions, trial.goals, strict=True)):
                writer.writerows(
                    (number, step, name, *position, *(goal if math.isfinite(goal[0]) else ("", "")))
                    for name, position, goal in zip(names, positions.tolist(), goals.tolist(), strict=True)
                    if math.isfinite(position[0])
                )


def per_step(result: Result, name: str) -> np.ndarray:
    """`best` or `regret` as [trial, step], with NaN after a trial's end."""
    table = np.full((len(result.trials), max((trial.steps for trial in result.trials), default=0)), np.nan)
    for row, trial in zip(table, result.trials, strict=True):
        if (values := getattr(trial, name)) is not None:
            row[: len(values)] = values
    return table


def write_arrays(result: Result, path: Path) -> None:
    trials = result.trials
    arrays: dict[str, Any] = {"format": FORMAT, "step_period": result.step_period}
    if trials:
        grid = trials[0].grid
        arrays |= {"free": grid.free, "resolution": grid.resolution, "origin": grid.origin}
        arrays["seeds"] = (
            [str(trial.seed) for trial in trials] if _huge_seed(result) else [t.seed for t in trials]
        )
        for name in ("mean", "std", "truth"):
            maps = [getattr(trial, name) for trial in trials]
            if any(values is not None for values in maps):
                arrays[name] = np.stack(
                    [np.where(grid.free, np.nan if values is None else values, np.nan) for values in maps]
                )
        if any(trial.regret is not None for trial in trials):
            arrays |= {name: per_step(result, name) for name in ("best", "regret")}
    with path.open("wb") as file:
        np.savez(file, **arrays)


def _huge_seed(result: Result) -> bool:
    """NumPy would pickle an integer of more than 64 bits."""
    return any(trial.seed >= 2**63 for trial in result.trials)
