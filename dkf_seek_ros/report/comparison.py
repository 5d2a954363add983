"""The table, the plot and the file of `dkf-seek compare`."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.files import replacing, write_text
from dkf_seek_ros.report.results import Result
from dkf_seek_ros.report.statistics import mean_interval

FORMAT = 1
COLUMNS = ("case", "trials", "regret ratio", "against the first", "sources")
TABLE, PLOT = "compare.json", "compare.png"


def compare(results: Mapping[str, Result]) -> list[dict[str, Any]]:
    """Return each case's regret ratio, and its difference from the first case's, paired by seed."""
    ratios = {
        label: {trial.seed: trial.regret_ratio for trial in result.trials if trial.regret_ratio is not None}
        for label, result in results.items()
    }
    first = next(iter(ratios.values()), {})
    return [
        {
            "label": label,
            "trials": len(result.trials),
            "regret_ratio": _interval(list(ratios[label].values())),
            "difference": _interval(
                [ratio - first[seed] for seed, ratio in ratios[label].items() if index and seed in first]
            ),
            "sources": _interval([len(trial.sources) for trial in result.trials]),
        }
        for index, (label, result) in enumerate(results.items())
    ]


def table_rows(cases: list[dict[str, Any]]) -> list[list[str]]:
    """Format the cases from `compare` as rows under COLUMNS."""
    return [
        [
            case["label"],
            str(case["trials"]),
            _format_interval(case["regret_ratio"], ".3f"),
            _format_interval(case["difference"], "+.3f"),
            _format_interval(case["sources"], ".1f"),
        ]
        for case in cases
    ]


def write_comparison(results: Mapping[str, Result], folder: Path) -> None:
    """Write compare.json and compare.png into the folder."""
    from matplotlib.figure import Figure

    write_text(folder / TABLE, json.dumps({"format": FORMAT, "cases": compare(results)}, indent=2) + "\n")
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    curves = {label: np.array([trial.regret for trial in result.trials]) for label, result in results.items()}
    draw_regret(figure.add_subplot(), curves)
    figure.suptitle("Mean over the trials, with its 95 % interval", fontsize="medium")
    with replacing(folder / PLOT) as scratch:
        figure.savefig(scratch, dpi=110)


def draw_regret(axes: Any, regrets: Mapping[str, Floats]) -> None:
    """Plot each case's mean cumulative regret with its 95 % interval, from regrets of [trial, step]."""
    lines = []
    for regret in regrets.values():
        mean, half = mean_interval(regret.cumsum(axis=1))
        lines += axes.plot(mean)
        colour = lines[-1].get_color()
        axes.fill_between(range(len(mean)), mean - half, mean + half, color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="step", ylabel="cumulative regret")
    axes.grid(alpha=0.3)
    axes.legend(lines, [label.replace("$", r"\$") for label in regrets], loc="upper left")


def _interval(samples: list[float]) -> dict[str, float | None] | None:
    if not samples:
        return None
    mean, half = map(float, mean_interval(samples))
    return {"mean": mean, "half_width": None if math.isnan(half) else half}


def _format_interval(interval: dict[str, float | None] | None, form: str) -> str:
    if interval is None:
        return ""
    half = interval["half_width"]
    return f"{interval['mean']:{form}}" + ("" if half is None else f" ± {half:{form.lstrip('+')}}")
