"""Where each of the paper's four claims holds, over the values that it does not give."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from benchmarks.experiments.settings import (
    COARSE,
    COARSE_CELL,
    SECOND_LEAK_ENDS,
    SPARSE,
    discount,
    settled_regret,
    steps_to_adapt,
)
from benchmarks.lab import Lab, Outcome
from benchmarks.pages import table
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.report.statistics import mean_interval

FILTERS = {"exact, 16 × 16": COARSE, "sparse, 50 × 50": SPARSE}
BETAS, GAMMAS = (15, 25, 35, 50, 70, 100), (0.999, 0.99, 0.95, 0.9)
EXTERNAL_BETAS, PEAKS = (1, 3, 10), (10, 60, 200)
BUDGET_PER_PEAK = 2900  # on cells of 1 m
FIRST_SEED = 1000  # a scenario is chosen from this sweep, and then judged on other seeds
HOLDS, UNCLEAR, REVERSED = range(3)
VERDICTS = {"holds": "#8fd19e", "no clear difference": "#f0f0f0", "the opposite holds": "#f4a582"}


class Cell(NamedTuple):
    """One square of the figure."""

    verdict: int
    text: str


class Panel(NamedTuple):
    """One claim for one filter. `cells` is [value of `other`][β]."""

    title: str
    betas: tuple[float, ...]
    other: str
    values: tuple[float, ...]
    cells: list[list[Cell]]


def judged(claimed_lower: Floats, higher: Floats, form: str, sign: int = 1) -> Cell:
    """Judge a claim by the 95 % interval of the paired difference. A `sign` of −1 reverses the claim.

    Only the seeds at which both have a value count.
    """
    both = np.isfinite(claimed_lower + higher)
    if both.sum() < 2:
        return Cell(UNCLEAR, "–")
    mean, half = mean_interval(sign * (higher - claimed_lower)[both])
    verdict = HOLDS if mean > half else REVERSED if mean < -half else UNCLEAR
    return Cell(verdict, f"{claimed_lower[both].mean():{form}}\n{higher[both].mean():{form}}")


def claims(lab: Lab) -> str:
    """Draw the verdicts of the sweep, and tabulate their counts."""
    seeds = range(FIRST_SEED, FIRST_SEED + max(2, lab.trials // 2))
    columns = {
        name: [_external(lab, setting, seeds), *_internal(lab, setting, seeds)]
        for name, setting in FILTERS.items()
    }
    figure = Figure(figsize=(9.5, 13.5), layout="constrained")
    for column, (name, panels) in zip(figure.subplots(5, len(columns)).T, columns.items(), strict=True):
        for axes, panel in zip(column, panels, strict=True):
            _draw(axes, panel, name)
    patches = [Patch(facecolor=colour, edgecolor="grey", label=name) for name, colour in VERDICTS.items()]
    figure.legend(handles=patches, loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(lab.figures / "paper_claims.png", dpi=90)
    rows = [[row[0].title.split("\n")[0], *map(_counts, row)] for row in zip(*columns.values(), strict=True)]
    return table(["Claim", *(f"{name}: holds, unclear, opposite" for name in columns)], rows)


def _external(lab: Lab, setting: dict[str, Any], seeds: range) -> Panel:
    """Return the panel of claim 1, over β and the size of the interference."""

    def cell(beta: float, peak: float) -> Cell:
        budget = BUDGET_PER_PEAK * peak / (COARSE_CELL if setting is COARSE else 1)
        keys = {"planner.beta": beta, "field.interference.peak": peak, "filter.budget": budget}
        weighted, standard = (
            lab.run("paper_external", setting, keys, {"filter.disturbance": kind}, seeds=seeds).ratios
            for kind in ("external", "none")
        )
        return judged(weighted, standard, ".2f")

    title = "1. Weights lower the regret\nregret ratio: weighted, standard"
    cells = [[cell(beta, peak) for beta in EXTERNAL_BETAS] for peak in PEAKS]
    return Panel(title, EXTERNAL_BETAS, "the interference's peak", PEAKS, cells)


def _internal(lab: Lab, setting: dict[str, Any], seeds: range) -> list[Panel]:
    """Return the panels of claims 2 to 4 and of the overall regret, over β and γ."""
    runs = {
        (beta, gamma): lab.run("paper", setting, discount(gamma), {"planner.beta": beta}, seeds=seeds)
        for beta in BETAS
        for gamma in (None, *GAMMAS)
    }
    standard, larger = dict.fromkeys(GAMMAS), dict(zip(GAMMAS, (None, *GAMMAS), strict=False))

    def panel(
        title: str, value: Callable[[Outcome], Floats], against: dict[float, Any], form: str, sign: int = 1
    ) -> Panel:
        cells = [
            [judged(value(runs[beta, gamma]), value(runs[beta, other]), form, sign) for beta in BETAS]
            for gamma, other in against.items()
        ]
        return Panel(title, BETAS, "γ", GAMMAS, cells)

    return [
        panel(
            "2. A discount finds the new leak\ntrials that find it: this γ, none", _found, standard, ".0%", -1
        ),
        panel("3. A smaller γ adapts sooner\nsteps: this γ, the row above", _delay, larger, ".0f"),
        panel(
            "4. A smaller γ costs more once settled\nregret a step: this γ, the row above",
            settled_regret,
            larger,
            ".2g",
            -1,
        ),
        panel(
            "Overall, a discount lowers the regret\nregret ratio: this γ, none",
            lambda outcome: outcome.ratios,
            standard,
            ".2f",
        ),
    ]


def _found(outcome: Outcome) -> Floats:
    return np.isfinite(steps_to_adapt(outcome)).astype(float)


def _delay(outcome: Outcome) -> Floats:
    """Return each trial's steps to adapt. One that never adapts counts with all its remaining steps."""
    return np.nan_to_num(steps_to_adapt(outcome), nan=outcome.regret.shape[1] - SECOND_LEAK_ENDS)


def _counts(panel: Panel) -> str:
    verdicts = [cell.verdict for row in panel.cells for cell in row]
    return ", ".join(str(verdicts.count(verdict)) for verdict in (HOLDS, UNCLEAR, REVERSED))


def _draw(axes: Any, panel: Panel, filter_name: str) -> None:
    verdicts = [[cell.verdict for cell in row] for row in panel.cells]
    axes.pcolormesh(verdicts, cmap=ListedColormap(list(VERDICTS.values())), vmin=0, vmax=2, edgecolor="white")
    for row, cells in enumerate(panel.cells):
        for column, cell in enumerate(cells):
            axes.text(column + 0.5, row + 0.5, cell.text, ha="center", va="center", fontsize="small")
    axes.set_xticks(np.arange(len(panel.betas)) + 0.5, panel.betas)
    axes.set_yticks(np.arange(len(panel.values)) + 0.5, panel.values)
    axes.set(xlabel=f"β ({filter_name})", ylabel=panel.other)
    axes.set_title(panel.title, fontsize="medium")
    axes.invert_yaxis()
