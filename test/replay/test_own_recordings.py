"""What --record writes, read by other readers and replayed."""

import importlib
import json
import shutil
import sys

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader

from dkf_seek_ros.cli.main import main
from dkf_seek_ros.common.errors import InputError, RunError
from dkf_seek_ros.formats.bags import schemas, writer
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.report import folder as report_folder
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.simulation.assembly import make_recorder

SCENARIO = """
steps: 30
step_period: 0.1
frame: site
field: {file: field.npy, resolution: 0.3, origin: [-1.7, 2.1]}
fleet:
  robots: [{name: zulu}, {name: alpha, sensor_radius: 0, noise_variance: 0.1}, {name: goal}]
  sensor_radius: 0.7
  noise_variance: 0.5
  max_speed: 4
filter: {prior_std: 10, prior_mean: 2}
"""


def write_scenario(folder):
    rows, columns = np.indices((12, 14))
    field = 2 + 25 * np.exp(-((rows - 8) ** 2 + (columns - 3) ** 2) / 8)
    field[2:6, 7] = np.nan
    np.save(folder / "field.npy", field)
    (folder / "yard.yaml").write_text(SCENARIO)
    return folder / "yard.yaml"


def record(folder, *overrides):
    """A run whose own files are gone afterwards."""
    (folder / "inputs").mkdir()
    sets = [word for override in overrides for word in ("--set", override)]
    scenario, out = write_scenario(folder / "inputs"), folder / "run"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report_folder, "_write_picture", lambda result, path: path.touch())
        assert main(["sim", str(scenario), "--record", "--seed", "3", "--out", str(out), *sets]) == 0
    shutil.rmtree(folder / "inputs")
    return out


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return record(tmp_path_factory.mktemp("recorded"))


def test_both_readers_find_the_run_in_it(run):
    with (run / "recording.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        summary = reader.get_summary()
        assert reader.get_header().profile == "ros2"
        messages = [(channel.topic, message) for _, channel, _, message in reader.iter_decoded_messages()]
    # What rosbag2's MCAP plugin relies on: statistics, indexes, and a schema and CDR on every channel.
    assert summary.statistics.message_count == len(messages)
    assert all(index.message_index_length for index in summary.chunk_indexes)
    assert {summary.schemas[channel.schema_id].encoding for channel in summary.channels.values()} == {
        "ros2msg"
    }
    assert {channel.message_encoding for channel in summary.channels.values()} == {"cdr"}

    expected = {
        f"/{name}/{topic}"
        for name in ("zulu", "alpha", "goal")
        for topic in ("pose", "readings", "goal_pose")
    }
    assert {topic for topic, _ in messages} == expected | {"/field/state"}
    rows = np.genfromtxt(run / "trajectory.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    poses = [message for topic, message in messages if topic == "/alpha/pose"]
    assert [pose.pose.position.x for pose in poses] == rows["x"][rows["robot"] == "alpha"].tolist()
    last = poses[-1].header
    assert (last.stamp.sec, last.stamp.nanosec, last.frame_id) == (2, 900_000_000, "site")

    with AnyReader([run / "recording.mcap"]) as other:
        decoded = [
            (stream.topic, other.deserialize(data, stream.msgtype)) for stream, _, data in other.messages()
        ]
    assert sorted(topic for topic, _ in decoded) == sorted(topic for topic, _ in messages)
    field = next(message for topic, message in decoded if topic == "/field/state")
    truth = np.load(run / "result.npz")["truth"][0]
    np.testing.assert_array_equal(field.values.reshape(field.area.rows, field.area.columns), truth)


@pytest.mark.ros
def test_ros_itself_decodes_every_message(run):
    from geometry_msgs.msg import PoseStamped
    from rclpy.serialization import deserialize_message

    from dkf_seek_ros.msg import Field, Readings

    kinds = {schemas.POSE: PoseStamped, schemas.READINGS: Readings, schemas.FIELD: Field}
    with (run / "recording.mcap").open("rb") as file:
        found = list(make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages())
    assert {schema.name for schema, *_ in found} == kinds.keys()
    for schema, _, message, expected in found:
        decoded = deserialize_message(message.data, kinds[schema.name])
        assert decoded.header.stamp.nanosec == expected.header.stamp.nanosec
        np.testing.assert_array_equal(getattr(decoded, "values", []), getattr(expected, "values", []))


@pytest.mark.parametrize(
    "overrides",
    [
        (),
        (
            "network.topology=line",
            "filter.wind=[0.4, -0.2]",
            "filter.diffusivity=0.05",
            "step_period=0.3333333333",
        ),
        ("filter.method=exact", "steps=9"),
        ("filter.disturbance=external", "filter.lambda_bar=3", "steps=203"),
        ("network.events=[{step: 5, kill: zulu}]",),
    ],
)
def test_a_replay_ends_with_the_estimate_of_the_run(tmp_path, overrides):
    run, again = record(tmp_path, *overrides), tmp_path / "again"
    assert main(["replay", str(run / "recording.mcap"), "--out", str(again)]) == 0
    with np.load(run / "result.npz") as first, np.load(again / "result.npz") as second:
        for name in ("mean", "std", "free", "origin", "seeds"):
            np.testing.assert_allclose(second[name], first[name], rtol=1e-12, atol=1e-12)
    first, second = (json.loads((out / "summary.json").read_text())["trials"][0] for out in (run, again))
    assert second["sources"] == [pytest.approx(source) for source in first["sources"]] != []
    assert (again / "trajectory.csv").read_text() == (run / "trajectory.csv").read_text()
    assert second["regret_ratio"] is None and second["notes"] == []
    assert (again / "report.html").exists() and (again / "map.png").exists()


def test_other_settings_give_another_estimate(run):
    def least_std(*overrides):
        return np.nanmin(Replay(run, overrides=overrides).run().trials[0].std)

    assert least_std("filter.gamma=1") < least_std() < least_std("filter.gamma=0.5")
    assert least_std() < least_std("fleet.noise_variance=50")
    assert Replay(run, overrides=["step_period=1"]).run().trials[0].steps == 3
    assert Replay(run, overrides=["steps=7"]).run().trials[0].steps == 7
    area = ["field={size: [4.2, 3.6], origin: [-1.7, 2.1], resolution: 0.6}"]
    assert Replay(run, overrides=area).run().trials[0].mean.shape == (6, 7)
    with pytest.raises(InputError, match=r"the scenario in .*run: filter\.gamma"):
        Replay(run, overrides=["filter.gamma=1.5"])


def test_a_stopped_replay_keeps_what_it_has(run):
    answers = iter([True, True, False])
    stopped = Replay(run).run(lambda steps: next(answers))
    assert not stopped.complete
    np.testing.assert_array_equal(stopped.trials[0].mean, Replay(run, None, ["steps=3"]).run().trials[0].mean)


def test_a_file_cut_anywhere_is_salvaged_or_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "CHUNK_BYTES", 8000)
    whole, cut = (record(tmp_path) / "recording.mcap").read_bytes(), tmp_path / "cut.mcap"
    steps = []
    for length in [0, 5, 30, 300, 900, *range(1500, len(whole), len(whole) // 9), len(whole) - 1]:
        cut.write_bytes(whole[:length])
        try:
            replay = Replay(cut)
        except InputError as error:
            assert "cut.mcap" in str(error) and not steps
        else:
            steps.append(replay.steps)
    assert steps == sorted(steps) and steps[0] < 10 and steps[-1] == 30
    assert "cut off" in replay.run().trials[0].notes[0]


def recorder_in(folder, *overrides):
    scenario = load_scenario(write_scenario(folder), overrides)
    recorder = make_recorder(load_site(scenario), folder, 0)
    for step in range(scenario.steps):
        recorder.add(step, "zulu", (0.0, 3.0), np.array([[0.0, 3.0]]), np.array([5.0]), (0.0, 3.0))
        recorder.add_field(step, np.zeros((12, 14)))
    return recorder


def test_it_takes_its_name_only_when_whole_and_thins_a_large_field(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_FIELD_VALUES", 10 * 12 * 14)
    recorder = recorder_in(tmp_path)
    assert [path.name for path in tmp_path.glob("*.mcap")] == ["recording.unfinished.mcap"]
    recorder.close()
    recorder.close()
    assert [path.name for path in tmp_path.glob("*.mcap")] == ["recording.mcap"]
    with AnyReader([tmp_path / "recording.mcap"]) as reader:
        counts = {stream.topic: stream.msgcount for stream in reader.connections}
    assert counts == {"/zulu/pose": 30, "/zulu/readings": 30, "/zulu/goal_pose": 1, "/field/state": 10}


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(schemas, "FORMAT", 2)
        recorder_in(tmp_path).close()
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        Replay(tmp_path)


def test_a_recording_runs_no_code_that_it_names(tmp_path):
    (tmp_path / "mine.py").write_text("class Mine: pass")
    recorder_in(tmp_path, "filter.method=mine.py:Mine", "planner.policy=mine.py:Mine").close()
    (tmp_path / "mine.py").unlink()
    with pytest.raises(InputError, match=r"--set filter\.method="):
        Replay(tmp_path)
    assert Replay(tmp_path, overrides=["filter.method=sparse"]).run().trials[0].steps == 30


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(RunError, match=r"--system-site-packages ~/dkf-venv\n.*/pip install rosbags\n"):
        importlib.reload(sys.modules["dkf_seek_ros.formats.bags"])


def test_a_recording_keeps_the_leak_height_of_its_run(run):
    assert Replay(run / "recording.mcap").site.leak_heights == (1, 1)
