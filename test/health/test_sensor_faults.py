"""Whole simulated runs with a bad sensor, and with good ones that only look odd."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.outdoors import assert_finds, yard_file
from support.ros import CHECKOUT
from support.scenarios import advance, disagreement, fleet_on

from dkf_seek_ros import load_scenario, simulate
from dkf_seek_ros.cli.main import main
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.scenario.loading import load_site

ROOM, SOURCE = CHECKOUT / "benchmarks/scenarios/room.yaml", (4.6, 1.4)


def fault(kind, value, first=0, last=9999, robot="bad"):
    return {"fleet.faults": [{"robot": robot, "kind": kind, "value": value, "steps": [first, last]}]}


TWO_SPIKES = {
    "fleet.faults": [
        *fault("spike", 65535, 5, 5)["fleet.faults"],
        *fault("spike", 32767, 6, 6)["fleet.faults"],
    ]
}


def room_fleet(folder, keys, seed=0):
    return fleet_on(load_site(load_scenario(ROOM, keys)), folder, seed)


def is_right(sources):
    return [math.dist((source.x, source.y), SOURCE) <= 0.5 for source in sources] == [True]


@pytest.mark.parametrize(
    "keys, words",
    [
        (fault("spike", 65535, 3, 3), "1 reading set aside as a spike"),
        (fault("spike", -9999, 3, 5), "3 readings set aside as a spike"),
        (fault("spike", 65535, 0, 0) | {"filter.prior_mean": "auto"}, "1 reading set aside as a spike"),
        (TWO_SPIKES, "2 readings set aside as a spike"),
        (fault("offset", 65535, 20), "is stuck at 655"),
        (fault("offset", 20, 100), "is off by"),
        (fault("stuck", 60), "is stuck at 60"),
        (fault("stuck", 65535, 20), "is stuck at 65535"),
        (fault("stuck", 0, 40), "is stuck at 0"),
        (fault("stuck", 60) | {"fleet.sensor_radius": 0.5}, "is stuck at 60"),
        (fault("stuck", 60) | {"filter.method": "sparse", "filter.disturbance": "none"}, "is stuck at 60"),
        (fault("stuck", 60, 30, 90), "readings of 61 rounds are set aside, and it is used again"),
        (fault("warmup", 40, 0, 120), "was warming up"),
        (fault("offset", 20), "is off by 20"),
    ],
)
def test_a_bad_sensor_is_named_and_leaves_no_trace(keys, words):
    (trial,) = simulate(ROOM, keys | {"steps": 180}).trials
    (note,) = trial.notes
    assert note.startswith("bad: ") and words in note
    assert is_right(trial.sources) and np.nanmax(trial.mean) < 28
    assert min(math.dist(position, SOURCE) for position in trial.positions[-1]) <= 0.5


def test_without_the_checks_a_stuck_sensor_is_believed():
    (trial,) = simulate(ROOM, fault("stuck", 60) | {"steps": 60, "fleet.check_sensors": False}).trials
    assert not trial.notes and trial.sources[0].value > 50


def test_a_saturated_sensor_is_named_and_still_counts():
    alone = {"fleet.robots": [{"name": "bad", "start": [0.6, 3.4]}], "steps": 200}
    (trial,) = simulate(ROOM, fault("saturated", 15) | alone).trials
    (note,) = trial.notes
    assert "saturated at 15" in note and math.dist((trial.sources[0].x, trial.sources[0].y), SOURCE) < 0.8


@pytest.mark.parametrize("gain, words", [(0, "silent where they read"), (4, "disagrees with two others")])
def test_a_sensor_that_disagrees_in_the_same_cells_is_set_aside(gain, words):
    robots = [{"name": name, "start": [0.6, 1 + row]} for row, name in enumerate(("ann", "bad", "cyd"))]
    keys = {"fleet.robots": robots, "fleet.sensor_radius": 0.5, "planner.separation": 0, "steps": 200}
    (trial,) = simulate(ROOM, fault("gain", gain) | keys).trials
    assert any(note.startswith("bad: ") and words in note for note in trial.notes)
    assert not any("set aside" in note and not note.startswith("bad: ") for note in trial.notes)
    assert trial.sources[0].value == pytest.approx(25, abs=3)


@pytest.mark.parametrize("step, unstated", [(1, 0), (5, 0), (None, 0), (1, 3), (1, 20)])
@pytest.mark.parametrize("seed", range(2))
def test_a_coarse_sensor_and_one_with_no_noise_are_healthy(tmp_path, step, unstated, seed):
    fleet = room_fleet(tmp_path, {"fleet.robots": 2}, seed)
    world, read = fleet.world, fleet.world.read

    def without_noise(name):
        readings = read(name)
        gas = world.truth[world.grid.cells_at(readings.points)]
        return replace(readings, values=gas if step is None else unstated + step * np.round(gas / step))

    world.read = without_noise
    advance(fleet, 250)
    trial = fleet.monitor.finish()
    assert not trial.notes and is_right(trial.sources[: 1 if unstated else None])


def test_a_restart_does_not_save_what_a_stuck_sensor_sent_before_it():
    events = [{"step": 8, "kill": "bad"}, {"step": 12, "restart": "bad"}]
    (trial,) = simulate(ROOM, fault("stuck", 60) | {"network.events": events, "steps": 150}).trials
    assert is_right(trial.sources)


def test_what_was_sent_is_taken_back_after_a_long_partition_and_the_good_part_stays(tmp_path):
    cut = {"network.events": [{"step": 155, "until": 300, "partition": [["bad"]]}], "network.loss": 0.2}
    fleet = room_fleet(tmp_path, fault("stuck", 60, 150) | cut | {"filter.gamma": 1, "steps": 400})
    good, bad = fleet.seekers.values()

    def held_of_bad():
        return of_channel(0, good.consensus.ledger.histories[bad.consensus.session].everything())

    def holds_a_stuck_reading():
        return any(
            np.isclose(piece.values / piece.weights, 60).any() for piece in held_of_bad() if len(piece.keys)
        )

    advance(fleet, 300)
    assert holds_a_stuck_reading()
    advance(fleet, 320)
    assert not holds_a_stuck_reading() and is_right(good.sources())
    readings = 0.25 * good.belief.channel.sums(held_of_bad(), 320).unmoved[:, 1].sum()
    assert 120 < readings <= 150


def test_robots_agree_after_a_retraction_and_a_restart_from_a_checkpoint(tmp_path):
    events = [{"step": 21, "kill": "good"}, {"step": 90, "restart": "good"}]
    fleet = room_fleet(tmp_path, fault("stuck", 60, 15) | {"network.events": events})
    advance(fleet, 130)
    assert disagreement(fleet) < 1e-6 and fleet.seekers["good"].belief.mean.max() < 28


def test_a_survey_finds_its_leaks_beside_a_stuck_sensor(tmp_path):
    keys = fault("stuck", 60, 40, robot="robot2") | {"steps": 400}
    (trial,) = simulate(yard_file(tmp_path), keys).trials
    assert_finds(trial.leaks)
    assert len(trial.leaks) == 2 and "robot2: its sensor is stuck" in trial.notes[0]


def test_a_replay_sets_aside_what_the_run_did(tmp_path):
    faults = "fleet.faults=[{robot: bad, kind: stuck, value: 60, steps: [20, 70]}]"
    assert (
        main(["sim", str(ROOM), "--set", faults, "--set", "steps=100", "--record", "--out", str(tmp_path)])
        == 0
    )
    (trial,) = Replay(tmp_path / "recording.mcap").run().trials
    assert any("was stuck at 60" in note for note in trial.notes)
    with np.load(tmp_path / "result.npz") as run:
        np.testing.assert_allclose(trial.mean, run["mean"][0], atol=1e-6)


@pytest.mark.parametrize(
    "entry, cause",
    [
        ({"robot": "bda", "kind": "stuck"}, "no robot is named 'bda'"),
        ({"robot": "bad", "kind": "spike"}, "needs steps"),
    ],
)
def test_a_fault_that_cannot_be_played_is_refused(entry, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(ROOM, {"fleet.faults": [entry | {"value": 1}]})
