"""With our prior and planner: the choice of weights, a wrong wind, and diffusion."""

from __future__ import annotations

import numpy as np

from benchmarks.experiments.settings import COARSE, COARSE_CELL, SPARSE, steps_to_adapt
from benchmarks.lab import Lab, interval
from benchmarks.pages import table

# The default correlation length is four cells, which on the coarse grid would be four times the leaks' width.
SMALL = COARSE | {"filter.correlation_length": 4}
METHODS = ("exact", "sparse")
BUDGET_PER_PEAK = 2600


def weights(lab: Lab) -> str:
    """Tabulate the regret ratio of each `filter.disturbance` under interference."""
    kinds, rows = ("none", "external", "internal"), []
    for peak in (200, 10):
        size = {"field.interference.peak": peak, "filter.budget": BUDGET_PER_PEAK * peak}
        outcomes = [lab.run("interference", SPARSE, size, {"filter.disturbance": kind}) for kind in kinds]
        rows.append([peak, *(interval(outcome.ratios) for outcome in outcomes)])
    return table(["The interference's peak", *(f"`{kind}`" for kind in kinds)], rows)


def wrong_wind(lab: Lab) -> str:
    """Tabulate the regret ratio when the robots believe a wrong wind."""
    beliefs, rows = [{}, {"filter.wind": [-0.005, -0.0025]}, {"filter.wind": [-0.05, -0.025]}], []
    for method in METHODS:
        outcomes = [lab.run("new_leaks", SMALL, {"filter.method": method}, belief) for belief in beliefs]
        rows.append([f"`{method}`", *(interval(outcome.ratios) for outcome in outcomes)])
    return table(["Filter", "The true wind", "Reversed", "Reversed, ten times as strong"], rows)


def diffusion(lab: Lab) -> str:
    """Tabulate the exact and the sparse filter against the diffusion number."""
    rows = []
    for number in (0, 0.001, 0.01):
        air = {"field.wind": [0, 0], "field.diffusivity": number * COARSE_CELL**2}
        outcomes = [lab.run("new_leaks", SMALL, air, {"filter.method": method}) for method in METHODS]
        found = [np.isfinite(steps_to_adapt(outcome)).sum() for outcome in outcomes]
        rows.append([number, *(interval(outcome.ratios) for outcome in outcomes), *found])
    header = ["Diffusion number", "Exact", "Sparse", f"Exact: found, of {lab.trials}", "Sparse: found"]
    return table(header, rows)
