"""What users stored with a release opens whole."""

import csv
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from dkf_seek_ros import load_scenario
from dkf_seek_ros.cli.main import main
from dkf_seek_ros.scenario.assembly import make_seeker
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.seeker.session import Session
from dkf_seek_ros.sensing.readings import Readings

STORED = Path(__file__).with_name("0.1.0")
RUN = STORED / "run"
SOURCES = [(4.5, 8.5), (12.5, 3.5)]
CHECKPOINT_ROUND = 17_978_473_494
SURVEY = Path(__file__).with_name("0.2.0") / "run"
YARD = SURVEY.with_name("yard")
YARD_LEAKS = {(13, 21): 0.9, (27, 9): 0.4}
YARD_CHECKPOINT_ROUND = 17_981_356_893


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def places(folder):
    return [(source["x"], source["y"]) for source in summary_of(folder)["trials"][0]["sources"]]


def keys_of(data, path=()):
    """Every path of keys, with the type of the value at its end."""
    if isinstance(data, dict):
        return {key for name, value in data.items() for key in keys_of(value, (*path, name))}
    if isinstance(data, list):
        return {(path, list)} | {key for value in data for key in keys_of(value, path)}
    return {(path, type(data))}


def rows_of(folder):
    with (folder / "trajectory.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def again(tmp_path_factory):
    """The stored scenario with the filter of its day, run over a copy of its own output folder."""
    folder = shutil.copytree(RUN, tmp_path_factory.mktemp("again") / "run")
    command = ["sim", str(RUN / "scenario.yaml"), "--out", str(folder), "--set", "filter.method=sparse"]
    assert main(command) == 2
    assert main([*command, "--overwrite"]) == 0
    return folder


def test_the_scenario_gives_its_sources_and_every_key_of_its_summary(tmp_path):
    assert main(["sim", str(RUN / "scenario.yaml"), "--out", str(tmp_path)]) == 0
    assert places(tmp_path) == places(RUN) == SOURCES
    assert keys_of(summary_of(RUN)) <= keys_of(summary_of(tmp_path))
    assert summary_of(tmp_path)["format"] == 1


def test_the_scenario_gives_its_trajectory(again):
    assert rows_of(again) == rows_of(RUN)


def test_the_scenario_gives_its_arrays(again):
    with np.load(RUN / "result.npz") as stored, np.load(again / "result.npz") as made:
        for name in stored:
            np.testing.assert_allclose(made[name], stored[name], rtol=1e-8, atol=1e-8, err_msg=name)


def test_the_recording_replays_to_the_runs_estimate(tmp_path):
    assert main(["replay", str(RUN / "recording.mcap"), "--out", str(tmp_path)]) == 0
    assert places(tmp_path) == SOURCES
    assert rows_of(tmp_path) == rows_of(RUN)
    with np.load(RUN / "result.npz") as stored, np.load(tmp_path / "result.npz") as replayed:
        np.testing.assert_allclose(replayed["mean"], stored["mean"], atol=1e-8)


def test_the_checkpoint_gives_its_source_with_nothing_dropped(tmp_path):
    path = Path(shutil.copy(STORED / "rover.checkpoint", tmp_path))
    seeker = make_seeker(load_site(load_scenario(STORED / "room.yaml")), "rover", 1)
    session = Session(seeker, path)
    session.begin(CHECKPOINT_ROUND + 1, None, Readings(np.zeros((0, 2)), np.zeros(0)))
    session.conclude()
    (source,) = seeker.sources()
    assert math.dist((source.x, source.y), (1.9, 0.9)) < 0.1
    assert session.checkpoint_problem is None and not seeker.consensus.validator.dropped
    assert len(seeker.consensus.ledger.everything()) == 88


def assert_is_the_surveys_leak(leak):
    assert leak["status"] == "confirmed" and math.dist((leak["x"], leak["y"]), (9, 7)) < 1
    assert leak["rate_low"] < 0.5 < leak["rate_high"]


@pytest.mark.parametrize("command, file", [("sim", "scenario.yaml"), ("replay", "recording.mcap")])
def test_a_stored_survey_gives_its_leak_and_every_key_of_its_lists(tmp_path, command, file):
    assert main([command, str(SURVEY / file), "--out", str(tmp_path)]) == 0
    (leak,) = summary_of(tmp_path)["trials"][0]["leaks"]
    assert_is_the_surveys_leak(leak)
    stored, made = (json.loads((folder / "leaks.geojson").read_text()) for folder in (SURVEY, tmp_path))
    assert keys_of(stored) <= keys_of(made)
    assert keys_of(summary_of(SURVEY)["trials"][0]["leaks"][0]) <= keys_of(leak)
    stored, made = ((folder / "leaks.csv").read_text().splitlines()[0] for folder in (SURVEY, tmp_path))
    assert made.startswith(stored)


def test_a_surveys_checkpoint_gives_its_leak(tmp_path):
    path = Path(shutil.copy(SURVEY.with_name("rover.checkpoint"), tmp_path))
    seeker = make_seeker(load_site(load_scenario(SURVEY / "scenario.yaml")), "rover", 1)
    session = Session(seeker, path)
    session.begin(80, None, Readings(np.zeros((0, 2)), np.zeros(0)))
    session.conclude()
    (leak,) = seeker.findings().leaks
    assert_is_the_surveys_leak(vars(leak))
    assert session.checkpoint_problem is None and not seeker.consensus.validator.dropped


@pytest.fixture(
    scope="module", params=[("sim", "scenario.yaml"), ("replay", "recording.mcap")], ids=lambda p: p[0]
)
def yard(request, tmp_path_factory):
    """A copy of the stored output folder, written over by a run or a replay of its own files."""
    command, file = request.param
    folder = shutil.copytree(YARD / "run", tmp_path_factory.mktemp("yard") / "run")
    (folder / "summary.json").write_text(json.dumps(summary_of(folder) | {"trials": []}))
    assert main([command, str(YARD / "run" / file), "--out", str(folder), "--overwrite"]) == 0
    return folder


def test_the_yard_gives_its_two_leaks_in_every_list(yard):
    features = json.loads((yard / "leaks.geojson").read_text())["features"]
    with (yard / "leaks.csv").open() as file:
        lists = summary_of(yard)["trials"][0]["leaks"], list(csv.DictReader(file))
    for leaks in (*lists, [feature["properties"] for feature in features]):
        assert [leak["status"] for leak in leaks] == ["confirmed"] * 2
        by_x = sorted(leaks, key=lambda leak: float(leak["x"]))
        for leak, (position, rate) in zip(by_x, YARD_LEAKS.items(), strict=True):
            assert math.dist((float(leak["x"]), float(leak["y"])), position) < 2
            assert float(leak["rate"]) == pytest.approx(rate, rel=0.5)


def test_the_yard_gives_every_key_column_and_array_that_it_had(yard, tmp_path):
    stored, folders = YARD / "run", (YARD / "run", yard)
    is_replay = summary_of(yard)["regret_ratio"] is None  # it has no truth, and times no rounds
    old, new = ({path for path, _ in keys_of(summary_of(folder))} for folder in folders)
    if not summary_of(yard)["trials"][0]["sources"]:  # a survey may end far from any peak, unlike D-UCB
        command = ["sim", str(stored / "scenario.yaml"), "--set", "planner.policy=ducb"]
        assert main([*command, "--out", str(tmp_path)]) == 0
        new |= {path for path, _ in keys_of(summary_of(tmp_path)) if "sources" in path}
    assert old <= new
    old, new = (keys_of(json.loads((folder / "leaks.geojson").read_text())) for folder in folders)
    assert old <= new
    for name in ("leaks.csv", "trajectory.csv"):
        old, new = ((folder / name).read_text().splitlines()[0] for folder in folders)
        assert new.startswith(old)
    with np.load(stored / "result.npz") as old, np.load(yard / "result.npz") as new:
        names = set(old) - ({"truth", "regret", "best"} if is_replay else set())
        assert {name: new[name].shape for name in names} == {name: old[name].shape for name in names}


def test_the_yards_recording_gives_its_trajectory(tmp_path):
    assert main(["replay", str(YARD / "run" / "recording.mcap"), "--out", str(tmp_path)]) == 0
    assert rows_of(tmp_path) == rows_of(YARD / "run")


@pytest.mark.parametrize("seconds", [0.1, 3600, 365 * 86400])
def test_the_yards_checkpoint_gives_its_leak_at_any_later_time(tmp_path, seconds):
    path = Path(shutil.copy(YARD / "rover.checkpoint", tmp_path))
    seeker = make_seeker(load_site(load_scenario(YARD / "yard.yaml")), "rover", 1)
    session = Session(seeker, path)
    session.begin(YARD_CHECKPOINT_ROUND + round(10 * seconds), None, Readings(np.zeros((0, 2)), np.zeros(0)))
    session.conclude()
    (leak,) = seeker.findings().leaks
    assert leak.status == "confirmed" and math.dist((leak.x, leak.y), (1.9, 0.9)) <= 0.5
    assert session.checkpoint_problem is None and not seeker.consensus.validator.dropped
