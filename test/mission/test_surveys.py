"""Whole missions: a leak in a keep-out, a gas limit, and an end."""

import json
import math

import numpy as np
from support.outdoors import LEAKS, confirmed, yard_file

from dkf_seek_ros import load_scenario, simulate
from dkf_seek_ros.report.verdict import progress

FENCE = [[5, 17], [17, 17], [17, 29], [5, 29]]


def survey(scenario, keys, seed=0):
    return simulate(load_scenario(scenario, keys), seed=seed).trials[0]


def nearest(trial, at):
    return min(trial.leaks, key=lambda leak: math.dist((leak.x, leak.y), at))


def is_held(trial, true):
    leak = nearest(trial, true["at"])
    return (
        math.dist((leak.x, leak.y), true["at"]) <= leak.radius
        and leak.rate_low < true["rate"] < leak.rate_high
    )


def test_the_plant_is_cleared_from_outside_its_tank_farm_and_the_robots_come_home():
    trial = survey("plant", {"steps": 520})
    x, y = trial.positions.reshape(-1, 2).T
    assert not ((x > 16) & (x < 26) & (y > 30) & (y < 40)).any() and min(x.min(), y.min()) > 2
    assert trial.finished is not None and progress(trial, "kg/h").startswith("Finished")
    assert np.abs(trial.positions[-1] - trial.positions[0]).max() < 0.4
    for true, name in zip(trial.true_leaks, ("Tank T-1", "Compressor K-1", "Valve V-7"), strict=True):
        assert is_held(trial, {"at": (true.x, true.y), "rate": true.rate})
        assert nearest(trial, (true.x, true.y)).equipment.startswith(name)
    assert len(confirmed(trial.leaks)) <= 3 and "not_cleared" not in str(trial.warnings)


def test_a_target_that_the_plumes_put_out_of_reach_is_given_up_with_a_warning(tmp_path):
    mission = {"clear_to": 0.01, "finish": "home"}
    trial = survey(yard_file(tmp_path, mission=mission), {"steps": 1000, "field.releases.0.rate": 5})
    assert trial.finished > 300 and np.abs(trial.positions[-1] - trial.positions[0]).max() < 0.4
    assert trial.progress.cleared < 0.8 and "not_cleared" in [warning.code for warning in trial.warnings]


def test_a_leak_stays_confirmed_when_a_zone_is_drawn_round_it(tmp_path):
    (file := tmp_path / "fence.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [FENCE]}))
    order = {"step": 200, "order": "zones", "zones": str(file)}
    trial = survey(yard_file(tmp_path), {"steps": 300, "mission.orders": [order]})
    assert not any(trial.zones.objection(at) for at in trial.positions[215:].reshape(-1, 2))
    assert nearest(trial, LEAKS[0]["at"]).status == "confirmed" and is_held(trial, LEAKS[0])


def test_a_limit_keeps_robots_out_of_large_plumes_and_their_leaks_are_still_listed():
    leaks = [{"at": [28, 64], "rate": 200}, {"at": [62, 45], "rate": 200}]
    keys = {"steps": 400, "field.releases": leaks}
    free, limited = survey("outdoor", keys), survey("outdoor", keys | {"mission.gas_limit": 1000})
    assert 0 < (limited.readings > 1000).sum() < (free.readings > 1000).sum() / 5
    assert all(is_held(limited, true) for true in leaks)
    assert limited.warnings[0].code == "gas_limit" and "no safety system" in limited.warnings[0].text
    assert free.warnings[0].code == "explosive_gas" and "lower explosive limit" in free.warnings[0].text


def test_with_no_rates_it_ends_when_all_that_it_can_reach_is_searched(tmp_path):
    field = {"size": [8, 6], "resolution": 0.25, "patches": [{"at": [2, 4], "width": 0.6, "peak": 20}]}
    fleet = {"robots": 2, "noise_variance": 0.01, "max_speed": 0.5}
    mission = {"finish": "stop", "keep_out": [[[5, 1], [7, 1], [7, 5], [5, 5]]]}
    scenario = yard_file(tmp_path, field=field, fleet=fleet, filter={"prior_std": 10}, mission=mission)
    trial = survey(scenario, {})
    assert (trial.positions[trial.finished + 2 :] == trial.positions[-1]).all() and trial.finished < 230
    assert trial.searched[:, :18].all() and trial.progress.cleared < 1
    assert [math.dist((leak.x, leak.y), (2, 4)) < 0.5 for leak in confirmed(trial.leaks)] == [True]
