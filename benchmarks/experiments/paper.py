"""The paper's two figures: cumulative regret under an external and an internal disturbance."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from benchmarks.experiments.settings import COARSE, COARSE_CELL, discount, settled_regret, steps_to_adapt
from benchmarks.lab import Lab, Outcome, interval
from benchmarks.pages import table
from dkf_seek_ros import load_scenario
from dkf_seek_ros.report.comparison import draw_regret

STANDARD = "standard D-UCB"
GAMMAS = (0.999, 0.99, 0.95)


def paper(lab: Lab) -> str:
    """Plot the cumulative regret of both experiments, and tabulate them."""
    budget = {"filter.budget": load_scenario("paper_external").filter.budget / COARSE_CELL}
    external = {
        label: lab.run("paper_external", COARSE, budget, {"filter.disturbance": kind})
        for label, kind in ((STANDARD, "none"), ("weighted", "external"))
    }
    internal = {
        f"γ = {gamma}" if gamma else STANDARD: lab.run("paper_claims", discount(gamma))
        for gamma in (None, *GAMMAS)
    }
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = {"External disturbance": external, "Internal disturbance, with β chosen to suit": internal}
    for axes, (title, outcomes) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        draw_regret(axes, {label: outcome.regret for label, outcome in outcomes.items()})
        axes.set_title(title, fontsize="medium")
    figure.savefig(lab.figures / "paper_regret.png", dpi=90)
    rows = [["External", label, interval(run.ratios), "", "", ""] for label, run in external.items()]
    rows += [["Internal", label, interval(run.ratios), *_adapting(run)] for label, run in internal.items()]
    header = ["Disturbance", "Filter", "Regret ratio", f"Found, of {lab.trials}", "Steps to find"]
    return table([*header, "Regret a step once settled"], rows)


def _adapting(outcome: Outcome) -> list[str]:
    delays, settled = (row[np.isfinite(row)] for row in (steps_to_adapt(outcome), settled_regret(outcome)))
    return [str(len(delays)), interval(delays, ".0f"), interval(settled, ".2f")]
