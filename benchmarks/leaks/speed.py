"""What the survey adds to a round."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.fleet import timed
from benchmarks.lab import Lab
from benchmarks.pages import table
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world

SQUARE = {"field.size": [100, 100], "steps": 600}
# No robot knows a wind, so none makes or fits any evidence of leaks.
PLAIN = {"planner.policy": "ducb", "fleet.wind_noise": None, "filter.prior_mean": 2}


def survey_speed(_lab: Lab) -> str:
    """Tabulate a whole round, with sensing and consensus. It is a mean, since only every tenth has a fit."""
    plain, survey = (min(_round_ms(SQUARE | settings) for _ in range(2)) for settings in (PLAIN, {}))
    rows = [
        ["D-UCB alone", f"{plain:.1f}", "1"],
        ["With the leak fit and the survey", f"{survey:.1f}", f"{survey / plain:.2f}"],
    ]
    return table(["One robot's whole round on 50 × 50 cells", "Mean, ms", "Ratio"], rows)


def _round_ms(settings: dict[str, Any]) -> float:
    site = load_site(load_scenario("outdoor", settings))
    world = make_world(site, 0)
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        fleet = make_fleet(site, world, make_monitor(site, world, 0, frames=False), 0, Path(scratch), False)
        spent = [0.0]
        for session in fleet.sessions.values():
            for part, name in (
                (session, "begin"),
                (session, "outbox"),
                (session, "conclude"),
                (session.consensus, "receive"),
                (session.seeker.belief, "update"),  # the fleet calls these two itself
                (session.seeker.belief, "solve"),
            ):
                setattr(part, name, timed(getattr(part, name), spent))
        while world.step < site.scenario.steps:
            fleet.step()
    return 1000 * spent[0] / site.scenario.steps / len(site.robots)
