"""Fleets whose sensors are slow, late or drifting, and who are not told so."""

import re

import pytest
from support.outdoors import assert_finds, yard_file
from support.scenarios import advance, fleet_on, scenario_file

from dkf_seek_ros import InputError, simulate
from dkf_seek_ros.scenario.loading import load_scenario, load_site

SLOW, LATE = {"rise": 2.5, "recovery": 20}, {"rise": 1, "recovery": 8, "delay": 5}


def surveyed(folder, keys):
    return simulate(yard_file(folder, steps=400), keys).trials[0]


def noted(trial, what):
    return [float(seconds) for note in trial.notes for seconds in re.findall(f"a {what} of (\\S+) s", note)]


@pytest.mark.parametrize("response", [SLOW, LATE, {"delay": 5}], ids=["slow", "late", "a tube"])
def test_a_survey_learns_its_sensors_and_finds_the_leaks(tmp_path, response):
    trial = surveyed(tmp_path, {"fleet.response": response})
    assert_finds(trial.leaks)
    for what in ("recovery", "delay"):
        assert noted(trial, what) == pytest.approx([response[what]] * 2 if what in response else [], rel=0.25)
    assert not any("its sensor" in note for note in trial.notes)


def test_each_robot_learns_its_own_sensor(tmp_path):
    trial = surveyed(tmp_path, {"fleet.robots": [{"name": "quick"}, {"name": "slow", "response": SLOW}]})
    assert_finds(trial.leaks)
    assert [note.split(":")[0] for note in trial.notes if "learned" in note] == ["slow"]


def test_a_known_response_is_not_learned(tmp_path):
    trial = surveyed(tmp_path, {"fleet.response": LATE | {"known": True}})
    assert_finds(trial.leaks)
    assert not trial.warnings and not any("learned" in note for note in trial.notes)


def test_evidence_from_before_the_sensor_was_known_is_replaced_on_every_robot(tmp_path):
    keys = {"fleet.response": LATE, "network.loss": 0.2}
    fleet = fleet_on(load_site(load_scenario(yard_file(tmp_path), keys)), tmp_path)
    advance(fleet, 240)
    first, second = (seeker.leak_evidence.samples() for seeker in fleet.seekers.values())
    assert all(seeker.consensus.ledger.revisions for seeker in fleet.seekers.values())
    early = [samples.weight @ (samples.enhancement * (samples.time < 100)) for samples in (first, second)]
    assert early[0] > 0 and early[0] == pytest.approx(early[1], rel=1e-6)


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "offset", "value": 20},
        {"kind": "offset", "value": 20, "steps": [100, 1000]},
        {"kind": "drift", "value": 0.003},
    ],
    ids=["an offset", "a late offset", "drift"],
)
def test_a_baseline_that_is_off_is_taken_off_and_named(tmp_path, fault):
    trial = surveyed(tmp_path, {"fleet.faults": [{"robot": "robot2"} | fault]})
    assert_finds(trial.leaks)
    assert len(trial.leaks) == 2 and any(note.startswith("robot2: its sensor") for note in trial.notes)


def test_a_slow_disk_is_refused(tmp_path):
    with pytest.raises(InputError, match="sensor_radius"):
        simulate(scenario_file(tmp_path), {"fleet.response": SLOW})
