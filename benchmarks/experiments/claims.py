"""The paper's four claims, and what a wrong wind and more diffusion do to them."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from benchmarks.experiments.runs import Lab, Outcome, interval
from benchmarks.pages import table
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.report.comparison import draw_regret

COARSE_CELL = 3.125
COARSE = {"field.resolution": COARSE_CELL}
SPARSE = {"filter.method": "sparse", "filter.ridge": None}
EXACT = {"filter.method": "exact"}
# The default correlation length is four cells, which on the coarse grid would be four times the leaks' width.
COARSE_DEFAULTS = COARSE | {"filter.correlation_length": 4, "filter.method": "sparse"}
STILL = {"field.diffusivity": 0, "field.wind": [0, 0]}
NONE = {"filter.disturbance": "none"}
WEIGHTS = {"none": NONE, "γ = 0.99": {}, "γ = 0.95": {"filter.gamma": 0.95}}
SECOND_LEAK_ENDS = 615
SETTLED = 100  # the last steps of a run


def steps_to_adapt(outcome: Outcome) -> Floats:
    """From the second leak's end until, over ten steps, the robots hold 80 % of the best; NaN if never."""
    share = (outcome.regret / outcome.best)[:, SECOND_LEAK_ENDS:]
    there = uniform_filter1d(share, 10, axis=1, origin=-5, mode="nearest") < 0.2
    return np.where(there.any(axis=1), there.argmax(axis=1), np.nan)


def internal(lab: Lab) -> str:
    setups = {
        "`new_leaks`, sparse": ("new_leaks", SPARSE),
        "`new_leaks`, exact, 16 × 16": ("new_leaks", COARSE_DEFAULTS | EXACT),
        "`new_leaks`, exact, 16 × 16, still air": ("new_leaks", COARSE_DEFAULTS | EXACT | STILL),
        "`paper`, sparse": ("paper", SPARSE),
        "`paper`, exact, 16 × 16": ("paper", COARSE),
        "`paper`, exact, 16 × 16, still air": ("paper", COARSE | STILL),
    }
    rows, panels = [], {}
    for title, (name, setting) in setups.items():
        panels[title] = outcomes = {
            label: lab.run(name, setting, weights) for label, weights in WEIGHTS.items()
        }
        for label, outcome in outcomes.items():
            delays = steps_to_adapt(outcome)
            found, early = np.isfinite(delays), delays < outcome.regret.shape[1] - SECOND_LEAK_ENDS - SETTLED
            settled = outcome.regret[early, -SETTLED:].mean(axis=1)
            rows.append(
                [
                    title,
                    label,
                    interval(outcome.ratios),
                    found.sum(),
                    interval(delays[found], ".0f"),
                    interval(settled, ".1f"),
                ]
            )
    _plot(lab, "results_internal.png", panels, columns=3)
    return table(
        ["Setting", "Weights", "Regret ratio", "Found, of 20", "Steps to find", "Regret a step once found"],
        rows,
    )


def external(lab: Lab) -> str:
    setups = {  # with the budget for each unit of the peak
        "`interference`, sparse": ("interference", SPARSE, 2600),
        "`paper_external`, sparse": ("paper_external", SPARSE, 2900),
        "`paper_external`, exact, 16 × 16": ("paper_external", COARSE, 2900 / COARSE_CELL),
    }
    rows, panels = [], {}
    for title, (name, setting, budget) in setups.items():
        for peak in (200, 60, 10):
            size = {"field.interference.peak": peak, "filter.budget": budget * peak}
            kinds = ("none", "external", *(["internal"] if name == "interference" else []))
            outcomes = {kind: lab.run(name, setting, size, {"filter.disturbance": kind}) for kind in kinds}
            panels[f"{title}, peak {peak}"] = outcomes
            ratios = [
                interval(outcomes[kind].ratios) if kind in kinds else ""
                for kind in ("none", "external", "internal")
            ]
            rows.append(
                [
                    title,
                    peak,
                    *ratios,
                    interval(outcomes["external"].ratios - outcomes["none"].ratios, "+.3f"),
                ]
            )
    _plot(lab, "results_external.png", panels, columns=3)
    return table(["Setting", "Peak", "`none`", "`external`", "`internal`", "`external` − `none`"], rows)


def wrong_wind(lab: Lab) -> str:
    setups = {
        "`new_leaks`, sparse, 16 × 16": ("new_leaks", COARSE_DEFAULTS, [-0.005, -0.0025], [-0.05, -0.025]),
        "`new_leaks`, exact, 16 × 16": (
            "new_leaks",
            COARSE_DEFAULTS | EXACT,
            [-0.005, -0.0025],
            [-0.05, -0.025],
        ),
        "`paper`, sparse": ("paper", SPARSE, [-0.004, 0.003], [-0.04, 0.03]),
        "`paper`, exact, 16 × 16": ("paper", COARSE, [-0.004, 0.003], [-0.04, 0.03]),
    }
    rows = []
    for title, (name, setting, *winds) in setups.items():
        beliefs = [{}, *({"filter.wind": wind} for wind in winds)]
        rows.append([title, *(interval(lab.run(name, setting, belief).ratios) for belief in beliefs)])
    return table(["Setting", "The true wind", "Reversed", "Reversed, ten times as strong"], rows)


def diffusion(lab: Lab) -> str:
    setups = {"new_leaks": (COARSE_DEFAULTS, EXACT, {}), "paper": (COARSE, {}, SPARSE)}
    rows = []
    for name, (setting, *methods) in setups.items():
        for number in (0, 0.0001, 0.001, 0.01):
            air = STILL | {"field.diffusivity": number * COARSE_CELL**2 or 0}
            outcomes = [lab.run(name, setting, air, method) for method in methods]
            found = [np.isfinite(steps_to_adapt(outcome)).sum() for outcome in outcomes]
            rows.append([f"`{name}`", number, *(interval(outcome.ratios) for outcome in outcomes), *found])
    return table(
        ["Scenario", "Diffusion number", "Exact", "Sparse", "Exact: found, of 20", "Sparse: found"], rows
    )


def _plot(lab: Lab, file: str, panels: dict[str, dict[str, Outcome]], columns: int) -> None:
    rows = len(panels) // columns
    figure = Figure(figsize=(4.4 * columns, 3 * rows), layout="constrained")
    for axes, (title, outcomes) in zip(figure.subplots(rows, columns).flat, panels.items(), strict=True):
        draw_regret(axes, {label: outcome.regret for label, outcome in outcomes.items()})
        axes.set_title(title.replace("`", ""), fontsize="medium")
    figure.savefig(lab.figures / file, dpi=90)
