"""The default filter, in whole runs with no key set for it."""

import math

import numpy as np
import pytest
from support.scenarios import PEAKS, advance, fleet_on, scenario_file, small_site

from dkf_seek_ros import load_scenario, simulate
from dkf_seek_ros.scenario.loading import load_site

OLD_FILTER = {"filter.method": "sparse"}
LEAK = {"at": [4.5, 6.5], "width": 1, "rate": 5}
PLUME = {"size": [30, 12], "resolution": 1, "wind": [1, 0], "diffusivity": 0.2, "leaks": [LEAK]}
PATCH = {"at": [6.5, 8.5], "width": 2.5, "peak": 60}
CLOUD = {"size": [36, 16], "resolution": 1, "wind": [0.15, 0], "patches": [PATCH]}


def off(trial, place):
    return math.dist((trial.sources[0].x, trial.sources[0].y), place)


def test_a_lasting_leak_in_a_wind_is_listed_first_at_its_place(tmp_path):
    path = scenario_file(tmp_path, field=PLUME, steps=120)
    result = simulate(path, trials=3)
    for trial in result.trials:
        assert not trial.notes and off(trial, LEAK["at"]) <= 2
    assert result.regret_ratio < 0.6 * simulate(path, OLD_FILTER, trials=3).regret_ratio


def test_a_cloud_is_followed_nearly_as_well_as_by_a_filter_that_knows_it_for_one(tmp_path):
    path = scenario_file(tmp_path, field=CLOUD, steps=150)
    result = simulate(path, trials=4)
    still = OLD_FILTER | {"filter.wind": [0, 0]}
    knowing, misled = (simulate(path, keys, trials=4).regret_ratio for keys in (OLD_FILTER, still))
    assert result.regret_ratio < knowing + (misled - knowing) / 4
    assert all(off(trial, (6.5 + 0.15 * 150, 8.5)) <= 2 for trial in result.trials)


@pytest.mark.parametrize("field, drifts", [(PLUME, False), (CLOUD, True)])
def test_the_readings_choose_whether_evidence_drifts(tmp_path, field, drifts):
    fleet = fleet_on(load_site(load_scenario(scenario_file(tmp_path, field=field, steps=100))), tmp_path)
    advance(fleet, 100)
    for seeker in fleet.seekers.values():
        assert seeker.belief._filter.drifts()[fleet.world.truth.argmax()] == drifts


@pytest.mark.parametrize("radius", [0, 1.5])
def test_readings_far_noisier_than_they_say_count_for_less(tmp_path, radius):
    def believed(noise):
        """The information that the fleet takes from sensors that state a variance of 0.25."""
        site = small_site(tmp_path, {"fleet.sensor_radius": radius, "field.patches": []})
        fleet, random = fleet_on(site, tmp_path), np.random.default_rng(0)
        for _ in range(60):
            fleet.world.disturbed[:] = random.normal(0, noise, site.grid.size)
            fleet.step()
        return fleet.seekers["robot1"].belief.information

    assert believed(5) < 0.3 * believed(0)


def test_honest_sensors_keep_their_weight(tmp_path):
    keys = {"filter.gamma": 0.99, "planner.policy": "lawnmower", "field.patches": []}
    fleets = [fleet_on(small_site(tmp_path, keys, more), tmp_path) for more in ({}, OLD_FILTER)]
    for fleet in fleets:
        advance(fleet, 60)
    learned, stated = (fleet.seekers["robot1"].belief.information for fleet in fleets)
    assert 0.95 * stated < learned <= stated * (1 + 1e-9)


def test_the_error_bars_hold_the_truth_where_the_robots_stand():
    inside = []
    for trial in simulate("demo", seed=100, trials=2, workers=2).trials:
        grid = trial.grid
        near = np.unique(np.concatenate([grid.disk(grid.cell_at(at), 2) for at in trial.positions[-1]]))
        inside += (abs(trial.truth - trial.mean) <= 2 * trial.std).ravel()[near].tolist()
        assert np.median(trial.std.ravel()[near]) < 0.25 * trial.truth.max()
    assert np.mean(inside) >= 0.8


def test_a_leak_that_opens_in_searched_ground_is_found(tmp_path):
    late = {"at": [12.5, 10.5], "width": 1, "rate": 2, "steps": [300, 1000]}
    keys = {"steps": 1000, "field.leaks": [late], "field.diffusivity": 0.002, "fleet.robots": 2}
    keys["field.patches"] = [{"at": at, "width": 1.5, "peak": 40} for at in PEAKS]
    for trial in simulate(scenario_file(tmp_path), keys, trials=2, workers=2).trials:
        assert off(trial, late["at"]) <= 1
