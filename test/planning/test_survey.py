"""Whole surveys of a small site."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from support.outdoors import LEAKS, YARD, assert_finds, confirmed, yard_file
from support.scenarios import advance, fleet_on, scenario_file

from dkf_seek_ros import simulate
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.planning.confirmation_loop import ConfirmationLoop
from dkf_seek_ros.scenario.loading import load_scenario, load_site


def survey(folder, settings=(), seed=0):
    return simulate(yard_file(folder), dict(settings), seed=seed).trials[0]


def fleet_in(folder, settings):
    return fleet_on(load_site(load_scenario(yard_file(folder), settings)), folder)


def numbers(leaks):
    return np.array([astuple(leak)[:6] for leak in leaks])


VARIANTS = {
    "plain": {},
    "one robot for two leaks": {"fleet.robots": 1, "steps": 450},
    "a bad network": {"network": {"topology": "line", "loss": 0.3, "delay": 2}, "fleet.robots": 3},
    "one anemometer": {"fleet.robots": [{"name": "a"}, {"name": "b", "wind_noise": "none"}]},
    "the scenario's wind": {"fleet.wind_noise": None, "filter.wind": None, "field.wander": 0},
    "a learned background": {"filter.prior_mean": "auto", "field.background": 410},
    "disks": {"fleet.sensor_radius": 4},
    "robots that jump": {"fleet.max_speed": "unlimited"},
    "short steps": {"step_period": 0.5, "steps": 480},
    "ppb": {"plume.unit": "ppb", "fleet.noise_variance": 1e4, "filter.prior_std": 3e4},
    "another gas, on a mountain": {"plume": {"gas": "Ethanol", "pressure": 7e4, "temperature": 270}},
    "far from the origin": {
        "field.origin": [4e5, 5e6],
        "field.releases": [
            {**release, "at": [release["at"][0] + 4e5, release["at"][1] + 5e6]} for release in LEAKS
        ],
    },
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_it_confirms_and_sizes_every_leak(tmp_path, variant):
    settings = VARIANTS[variant]
    trial = survey(tmp_path, settings)
    assert_finds(trial.leaks, settings.get("field.releases", LEAKS))
    assert [leak.status for leak in trial.leaks] == sorted(leak.status for leak in trial.leaks)
    assert all(0 < leak.step < trial.steps for leak in confirmed(trial.leaks))


def test_the_outdoor_scenario_finds_more_leaks_than_it_has_robots():
    scenario = load_scenario("outdoor")
    assert len(scenario.field.releases) > len(scenario.fleet.robots)
    assert_finds(simulate(scenario).trials[0].leaks, [release.dict() for release in scenario.field.releases])


def test_clean_ground_has_no_leak_and_is_cleared_better_with_time(tmp_path):
    early, late = (survey(tmp_path, {"field.releases": [], "steps": steps}) for steps in (15, 240))
    assert late.leaks == []
    assert (late.smallest_seen < 0.1).mean() > 0.9 and np.nanmax(early.smallest_seen) > 0.1


def test_a_late_leak_joins_the_list_and_a_repaired_one_leaves_it(tmp_path):
    releases = [LEAKS[0] | {"steps": [0, 200]}, LEAKS[1] | {"steps": [400, 9999]}]
    fleet = fleet_in(tmp_path, {"field.releases": releases, "steps": 800})
    advance(fleet, 200)
    assert_finds(fleet.monitor.findings().leaks, LEAKS[:1])
    advance(fleet, 800)
    leaks = fleet.monitor.findings().leaks
    assert_finds(leaks, LEAKS[1:])
    assert len(leaks) == 1 and leaks[0].step > 400


def test_it_finds_leaks_among_buildings_and_in_their_lee(tmp_path):
    ground = np.zeros((16, 24))
    ground[9:13, 9:12] = ground[2:7, 10:13] = np.nan
    np.save(tmp_path / "ground.npy", ground)
    trial = survey(tmp_path, {"field.size": None, "field.file": "ground.npy", "steps": 400})
    assert len(confirmed(trial.leaks)) == 2
    assert all(
        min(math.dist((leak.x, leak.y), true["at"]) for leak in confirmed(trial.leaks)) < 4 for true in LEAKS
    ), trial.leaks
    assert np.isfinite(ground.flat[trial.grid.cells_at(trial.goals.reshape(-1, 2))]).all()


def test_in_still_air_one_robot_finds_both_places_and_no_rate(tmp_path):
    settings = {"planner.policy": "survey", "fleet.robots": 1, "fleet.sensor_radius": 0, "steps": 200}
    (trial,) = simulate(scenario_file(tmp_path), settings).trials
    assert [(leak.x, leak.y, leak.status) for leak in trial.leaks] == [
        (3.5, 8.5, "confirmed"),
        (12.5, 3.5, "confirmed"),
    ]
    assert {(leak.rate, leak.rate_low, leak.rate_high) for leak in trial.leaks} == {(None, None, None)}
    assert trial.smallest_seen is None and "places but no rates" in trial.notes[-1]


def test_in_still_air_a_source_that_is_gone_leaves_the_list(tmp_path):
    y, x = np.mgrid[:12, :16]
    lasting, passing = (20 * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 4.5) for a, b in ((3, 8), (12, 3)))
    np.save(tmp_path / "frames.npy", [lasting + passing, lasting])
    field = {"file": "frames.npy", "resolution": 1, "frame_period": 150}
    settings = {"planner.policy": "survey", "fleet.sensor_radius": 0, "field": field}
    before, after = (
        simulate(scenario_file(tmp_path), settings | {"steps": steps}).trials[0] for steps in (150, 500)
    )
    assert len(confirmed(before.leaks)) == 2 and [(leak.x, leak.y) for leak in after.leaks] == [(3.5, 8.5)]


def test_with_no_wind_to_be_had_the_search_goes_on_and_says_so(tmp_path):
    trial = survey(tmp_path, {"fleet.wind_noise": None, "steps": 60})
    assert "the wind was not known in 60 rounds" in trial.notes
    assert {(leak.rate, leak.status) for leak in trial.leaks} == {(None, "suspected")} and trial.robots[
        "robot1"
    ].distance > 40


def test_a_long_calm_takes_nothing_from_what_the_wind_showed(tmp_path):
    winds = [{"step": 0, "wind": [2, 0.3]}, {"step": 150, "wind": [0, 0]}]
    stopped = [leak | {"steps": [0, 140]} for leak in LEAKS]
    trial = survey(
        tmp_path, {"field.wind": winds, "field.wander": 0, "field.releases": stopped, "steps": 900}
    )
    assert_finds(trial.leaks)


def test_no_reading_clears_a_sealed_room(tmp_path):
    ground = np.zeros((16, 24))
    ground[9:14, 3:8] = np.nan
    ground[10:13, 4:7] = 0
    np.save(tmp_path / "ground.npy", ground)
    trial = survey(tmp_path, {"field.size": None, "field.file": "ground.npy", "steps": 120})
    assert_finds(trial.leaks, LEAKS[1:])
    assert len(trial.leaks) == 1 and np.isnan(trial.smallest_seen[10:13, 4:7]).all()


def test_d_ucb_gives_leaks_too_where_there_is_a_wind(tmp_path):
    leak = survey(tmp_path, {"planner.policy": "ducb"}).leaks[0]
    assert min(math.dist((leak.x, leak.y), true["at"]) for true in LEAKS) < 4


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_another_unit_changes_no_path(tmp_path, scale):
    def trial(scale):
        releases = [release | {"rate": release["rate"] * scale} for release in LEAKS]
        scaled = {
            "field.background": 2 * scale,
            "fleet.noise_variance": 0.01 * scale**2,
            "filter.prior_std": 30 * scale,
        }
        return survey(
            tmp_path, {"field.releases": releases, "filter.prior_mean": "auto", "steps": 150} | scaled
        )

    plain, changed = trial(1), trial(scale)
    assert np.array_equal(plain.positions, changed.positions) and plain.leaks
    np.testing.assert_allclose(
        numbers(changed.leaks), numbers(plain.leaks) * [1, 1, 1, scale, scale, scale], rtol=1e-6
    )


def test_without_a_gas_the_rate_is_in_the_fields_unit(tmp_path):
    leak = {"at": [11, 15], "width": 1, "rate": 30}
    field = YARD["field"] | {"releases": [], "wander": 0, "leaks": [leak], "diffusivity": 1}
    plain, weighed = (
        simulate(yard_file(tmp_path, field=field, plume=plume)) for plume in ({}, {"gas": 16.043})
    )
    assert (plain.rate_unit, weighed.rate_unit) == ("ppm m3/s", "kg/h")
    (first,), (other,) = (confirmed(result.trials[0].leaks) for result in (plain, weighed))
    assert math.dist((first.x, first.y), leak["at"]) < 4 and first.rate / other.rate == pytest.approx(
        409.4, rel=1e-3
    )


FAULTS = {
    "a long partition": [{"step": 20, "until": 230, "partition": [["robot1"]]}],
    "a restart": [{"step": 150, "kill": "robot2"}, {"step": 220, "restart": "robot2"}],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_after_a_fault_each_robot_holds_all_evidence_once_and_lists_the_same_leaks(tmp_path, fault):
    fleet = fleet_in(
        tmp_path, {"network.events": FAULTS[fault], "steps": 999, "step_period": 5, "fleet.max_speed": 0.2}
    )
    advance(fleet, 245)
    first, second = fleet.seekers.values()
    for seeker in (first, second):
        samples = seeker.leak_evidence.samples()
        # At this period each reading weighs 1.
        assert samples.weight.sum() == pytest.approx(2 * 245 - 70 * (fault == "a restart"))
        assert not seeker.consensus.validator.dropped
    assert_finds(first.findings().leaks)
    np.testing.assert_allclose(numbers(first.findings().leaks), numbers(second.findings().leaks), rtol=1e-6)


def test_a_robot_that_restarts_alone_knows_the_leaks_from_its_checkpoint(tmp_path):
    events = [
        {"step": 240, "kill": "robot2"},
        {"step": 241, "partition": [["robot2"]]},
        {"step": 250, "restart": "robot2"},
    ]
    fleet = fleet_in(tmp_path, {"network.events": events, "steps": 999})
    advance(fleet, 251)
    assert_finds(fleet.seekers["robot2"].findings().leaks)


@pytest.mark.parametrize("size", [[2, 2], [2, 14], [4, 4]])
@pytest.mark.parametrize("wind", [[2, 0], [0, 0]])
def test_more_robots_than_room_still_survey(tmp_path, size, wind):
    field = {"size": size, "resolution": 2, "wind": wind, "releases": [{"at": "random", "rate": 1}]}
    assert simulate(yard_file(tmp_path, field=field, steps=25), {"fleet.robots": 5}).complete


def test_a_base_that_stops_short_of_a_corner_is_sent_on():
    grid = Grid.open(9, 9)
    probe = ConfirmationLoop(grid, Routes(grid).distances, 40)
    assert len({probe.goal(0, 40, (2.0, 0.0), pace=1) for _ in range(36)}) == 5
