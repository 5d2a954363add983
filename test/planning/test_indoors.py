"""Whole searches of rooms with a draught."""

import json
import math

import numpy as np
import pytest
from support.outdoors import confirmed
from support.scenarios import advance, fleet_on

from dkf_seek_ros import InputError, simulate
from dkf_seek_ros.cli.main import main
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.simulation.assembly import make_world

LEAK = (2.1, 1.4)
QUICK = {"field.releases": [{"at": LEAK, "rate": 0.01}], "fleet.response": {}, "steps": 150}


def errors(places, true=LEAK):
    return [math.dist((place.x, place.y), true) for place in places]


def test_the_built_in_scenario_confirms_its_two_leaks_and_says_what_was_searched(tmp_path, capsys):
    assert main(["sim", "indoor", "--out", str(tmp_path)]) == 0
    (trial,) = json.loads((tmp_path / "summary.json").read_text())["trials"]
    places = sorted((leak["x"], leak["y"]) for leak in trial["leaks"] if leak["status"] == "confirmed")
    np.testing.assert_allclose(places, [LEAK, (9.4, 6.6)], atol=0.7)
    assert {leak["rate"] for leak in trial["leaks"]} == {None} and not trial["ended"]
    assert "% of the ground lies within 0.9 m of a reading" in capsys.readouterr().out
    with np.load(tmp_path / "result.npz") as arrays:
        assert np.nanmean(arrays["searched"]) > 0.95
        # The air leaves the corridor by its eastern door.
        assert arrays["airflow"][0, 15, 33, 0] > 0.3


def test_with_no_anemometer_it_confirms_the_leak_and_no_other():
    (trial,) = simulate("indoor", QUICK | {"fleet.wind_noise": None}).trials
    assert len(confirmed(trial.leaks)) == 1 and errors(trial.leaks)[0] < 1 and trial.airflow is None


@pytest.mark.parametrize("shift, stays", [(0, True), (3, False)], ids=["in place", "moved away"])
def test_a_confirmed_leak_outlasts_a_restatement_that_leaves_its_gas_in_place(tmp_path, shift, stays):
    keys = QUICK | {"fleet.robots": [{"name": "a", "start": [3, 2]}]}
    fleet = fleet_on(load_site(load_scenario("indoor", keys)), tmp_path)
    seeker = fleet.seekers["a"]
    while not seeker.leak_evidence.estimator.tracker.tracks:
        assert fleet.world.step < QUICK["steps"]
        fleet.step()
    fleet.world.positions["a"], fleet.world.drive = (10.6, 1.1), lambda *_: None  # too far for a new verdict
    advance(fleet, fleet.world.step + 3)
    for record in seeker.sensor.history._records:
        record.readings.points = np.add(record.readings.points, (0, shift))
    seeker.sensor.history.rebase(0, seeker.sensor.baseline.level)
    revisions = seeker.consensus.ledger.revisions
    advance(fleet, fleet.world.step + 12)
    assert seeker.consensus.ledger.revisions > revisions
    assert len(seeker.leak_evidence.estimator.tracker.tracks) == stays


def test_d_ucb_keeps_a_source_that_its_filter_has_forgotten():
    """The robot that found it is gone, and the other cannot get there."""
    robots = [{"name": "a", "start": LEAK}, {"name": "b", "start": [11, 7], "max_speed": 0.001}]
    keys = {"planner.policy": "ducb", "fleet.robots": robots, "network.events": [{"step": 40, "kill": "a"}]}
    (trial,) = simulate("indoor", QUICK | keys | {"filter.gamma": 0.8}).trials
    assert np.nanmax(trial.mean[:12, :18]) < 1 and errors(trial.sources)[0] < 1


def test_surge_and_cast_follows_the_gas_upwind_to_the_leak():
    keys = {"planner.policy": "surge_cast", "fleet.robots": [{"name": "a", "start": [5, 3.6]}], "steps": 100}
    (trial,) = simulate("indoor", QUICK | keys).trials
    assert errors(trial.leaks)[0] < 1


def world_with(tmp_path, winds, keys=()):
    np.save(tmp_path / "wind.npy", winds)
    field = {"size": [3, 2], "resolution": 1, "wind_file": str(tmp_path / "wind.npy")}
    fleet = {"robots": [{"name": "a", "start": [2.5, 0.5]}], "wind_noise": 0}
    return make_world(load_site(load_scenario("indoor", {"field": field, "fleet": fleet} | dict(keys))), 0)


def test_an_anemometer_reads_the_files_wind_where_it_is_and_the_last_frame_holds(tmp_path):
    world, read = world_with(tmp_path, np.arange(24).reshape(2, 2, 3, 2)), []
    for _ in range(3):
        read.append(world.read("a").wind)
        world.advance()
    assert read == [(4, 5), (16, 17), (16, 17)]


@pytest.mark.parametrize(
    "winds, words",
    [
        (np.zeros((3, 2, 2)), r"its shape is \[3, 2, 2\], but the area needs \[2, 3, 2\]"),
        (np.zeros((0, 2, 3, 2)), "its shape"),
        (np.full((2, 3, 2), np.nan), "in frame 0, row 0, column 0 is no wind"),
        (np.full((2, 3, 2), "a"), "numbers"),
    ],
)
def test_a_wind_file_that_does_not_fit_is_refused(tmp_path, winds, words):
    with pytest.raises(InputError, match=rf"field\.wind_file.*{words}"):
        world_with(tmp_path, winds)


def test_a_vent_in_a_wall_is_refused():
    with pytest.raises(InputError, match=r"field\.draught\.outlets\.0.*inside an obstacle"):
        simulate("indoor", {"field.draught.outlets": [[0.1, 0.1]]})
