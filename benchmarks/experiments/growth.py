"""How cumulative regret grows with the length K of a run, beside the theorems' exponents."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.lab import Lab
from benchmarks.pages import table

LENGTHS = (125, 250, 500, 1000, 2000)
SMALL_AND_STILL = {
    "field": {"size": [8, 8], "resolution": 1, "patches": [{"at": "random", "width": 1.5, "peak": 4}]},
    "fleet.sensor_radius": 1,
    "filter.prior_std": 2,
    "planner.beta": 3,
}
# The leak adds 10 × 0.6 × ‖Gaussian‖ = 16, and the interference Σ 0.7 (20/k)² × ‖pattern‖ = 66.
LEAK = {"field.leaks": [{"at": "random", "width": 1.5, "rate": 0.6, "steps": [20, 29]}]}
INTERFERENCE = {"field.interference": {"start_step": 20, "peak": 0.7}}
CASES: dict[str, tuple[dict[str, Any], str]] = {
    "No disturbance, `none`": ({"filter.disturbance": "none"}, "below 1"),
    "External, budget 66": (INTERFERENCE | {"filter.disturbance": "external", "filter.budget": 66}, "1/2"),
    "Internal, budget 16": (LEAK | {"filter.gamma": "theory", "filter.budget": 16}, "2/3"),
}


def growth(lab: Lab) -> str:
    """Tabulate the exponent of a power law fitted to cumulative regret."""
    rows = []
    for title, (setting, theorem) in CASES.items():
        if setting.get("filter.gamma") == "theory":  # which depends on K
            runs = [lab.run("paper", SMALL_AND_STILL, setting, {"steps": steps}).regret for steps in LENGTHS]
        else:
            longest = lab.run("paper", SMALL_AND_STILL, setting, {"steps": LENGTHS[-1]}).regret
            runs = [longest[:, :steps] for steps in LENGTHS]
        totals = [regret.sum(axis=1).mean() for regret in runs]
        exponent = np.polyfit(np.log(LENGTHS), np.log(totals), 1)[0]
        rows.append([title, f"{totals[0]:.0f}", f"{totals[-1]:.0f}", f"{exponent:.2f}", theorem])
    return table(
        ["Case", f"Regret at K = {LENGTHS[0]}", f"At {LENGTHS[-1]:,}", "Fitted exponent", "Theorem"], rows
    )
