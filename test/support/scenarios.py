"""Small scenarios and fleets for the tests."""

import copy
import json
from pathlib import Path

from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world

PEAKS = [(3.5, 8.5), (12.5, 3.5)]
SMALL = {
    "format": 1,
    "steps": 60,
    "field": {
        "size": [16, 12],
        "resolution": 1,
        "patches": [{"at": PEAKS[0], "width": 1.5, "peak": 20}, {"at": PEAKS[1], "width": 1.5, "peak": 15}],
    },
    "fleet": {"robots": 3, "sensor_radius": 1.5, "noise_variance": 0.25, "max_speed": 1},
    "filter": {"prior_std": 10},
    "planner": {"separation": 4},
}
WINDY = {"field.wind": [0.02, -0.01], "field.diffusivity": 0.01}


def scenario_file(folder, **sections):
    path = Path(folder, "small.yaml")
    path.write_text(json.dumps(copy.deepcopy(SMALL) | sections, indent=1))
    return path


def small_site(folder, *overrides):
    return load_site(
        load_scenario(scenario_file(folder), {k: v for keys in overrides for k, v in keys.items()})
    )


def small_fleet(folder, *overrides, seed=0, share_solves=True):
    return fleet_on(small_site(folder, *overrides), folder, seed, share_solves)


def fleet_on(site, folder, seed=0, share_solves=True):
    world = make_world(site, seed)
    return make_fleet(site, world, make_monitor(site, world, seed), seed, Path(folder), share_solves)


def advance(fleet, to):
    while fleet.world.step < to:
        fleet.step()


def disagreement(fleet):
    """The largest difference between two robots' estimates."""
    first, *others = (seeker.belief.mean for seeker in fleet.seekers.values())
    return max(abs(other - first).max() for other in others)


def as_arguments(overrides):
    return [word for key, value in overrides.items() for word in ("--set", f"{key}={json.dumps(value)}")]
