"""The output folder, and the files in it that programs read."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.image import imread
from support.results import ODD_RESULTS, eventful, sample_result, sample_trial

from dkf_seek_ros import simulate
from dkf_seek_ros.common.errors import InputError, RunError
from dkf_seek_ros.report import folder, picture, style
from dkf_seek_ros.report.folder import prepare_folder, write_result
from dkf_seek_ros.report.results import RobotFigures

FILES = {
    "summary.json",
    "leaks.csv",
    "trajectory.csv",
    "scenario.yaml",
    "map.png",
    "result.npz",
    "report.html",
}


@pytest.fixture
def quick(monkeypatch):
    """For the tests that do not look at the picture, which takes most of the time."""
    monkeypatch.setattr(picture, "_draw", lambda result: picture.Figure(figsize=(1, 1)))


def names_in(path):
    return {child.name for child in path.iterdir()}


def summary_in(path):
    return json.loads((path / "summary.json").read_text(), parse_constant=pytest.fail)


def rows_in(path):
    with (path / "trajectory.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_runs_that_start_at_once_get_a_folder_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(8) as pool:
        folders = set(pool.map(lambda _: prepare_folder(None, "my site/2", False), range(8)))
    assert len(folders) == 8
    assert all(path.parent == Path("runs") and path.name.startswith("my_site_2-2") for path in folders)


def test_earlier_results_stay_until_new_ones_replace_them(tmp_path, quick):
    (tmp_path / "notes.txt").write_text("mine")
    write_result(sample_result(sample_trial(seed=1)), prepare_folder(tmp_path, "a", False))
    (tmp_path / "processes.json").write_text("{}")
    with pytest.raises(InputError, match="--overwrite"):
        prepare_folder(tmp_path, "a", False)
    assert (tmp_path / "processes.json").exists()
    prepare_folder(tmp_path, "a", True)
    assert summary_in(tmp_path)["trials"][0]["seed"] == 1
    write_result(sample_result(sample_trial(seed=2)), tmp_path)
    assert summary_in(tmp_path)["trials"][0]["seed"] == 2
    assert names_in(tmp_path) == FILES | {"notes.txt"}


def test_the_users_own_scenario_and_floor_plan_are_never_replaced(tmp_path, quick):
    for name in ("scenario.yaml", "map.png"):
        (tmp_path / name).write_text("mine")
    for overwrite in (False, True):
        write_result(sample_result(sample_trial()), prepare_folder(tmp_path, "a", overwrite))
    assert (tmp_path / "scenario.yaml").read_text() == (tmp_path / "map.png").read_text() == "mine"
    assert names_in(tmp_path) == FILES | {"scenario.run.yaml", "map.run.png"}


@pytest.mark.parametrize("out", ["file", "file/below", "taken"])
def test_a_path_that_cannot_hold_the_results_is_refused(tmp_path, out):
    (tmp_path / "file").touch()
    (tmp_path / "taken" / "summary.json").mkdir(parents=True)
    with pytest.raises(InputError, match=f"{out}.*--out"):
        prepare_folder(tmp_path / out, "a", True)


def test_the_files_hold_the_result(tmp_path, quick):
    first, second = sample_trial(seed=5, notes=["bravo died"]), sample_trial(seed=6, steps=4)
    first.positions[3:, 1] = np.nan
    first.robots["bravo"] = RobotFigures(np.int64(3), np.float32(2), np.int64(7), np.nan)
    write_result(sample_result(first, second, complete=False), tmp_path)

    summary = summary_in(tmp_path)
    assert (summary["format"], summary["complete"]) == (1, False)
    assert summary["regret_ratio"] == pytest.approx((first.regret.mean() + second.regret.mean()) / 20)
    trial = summary["trials"][0]
    assert (trial["seed"], trial["steps"], trial["notes"]) == (5, 10, ["bravo died"])
    assert trial["sources"] == [{"x": -0.25, "y": 14.75, "value": 36, "std": 2}]
    assert trial["robots"]["bravo"] == {
        "steps": 3,
        "distance": 2,
        "bytes_sent": 7,
        "step_ms": None,
        "worst_step_ms": None,
    }

    header, *rows = rows_in(tmp_path)
    assert header == ["trial", "step", "robot", "x", "y", "goal_x", "goal_y"]
    assert len(rows) == 10 + 3 + 2 * 4
    for number, step, name, *numbers in rows:
        source, at = (first, second)[int(number)], (int(step), ("alpha", "bravo").index(name))
        assert list(map(float, numbers)) == [*source.positions[at], *source.goals[at]]

    with np.load(tmp_path / "result.npz") as arrays:
        assert (arrays["format"], arrays["seeds"].tolist()) == (1, [5, 6])
        np.testing.assert_array_equal(arrays["mean"][1], np.where(second.grid.free, second.mean, np.nan))
        np.testing.assert_array_equal(arrays["regret"][1], [*second.regret, *[np.nan] * 6])


@pytest.mark.parametrize("datum, degrees", [(None, ""), ((52.1, 5.2), "latitude,longitude,")])
def test_the_lists_hold_the_present_leaks_and_the_summary_all_findings(tmp_path, datum, degrees):
    folder.write_data(eventful(datum=datum), tmp_path)
    (trial,) = summary_in(tmp_path)["trials"]
    assert trial["total"] == {"rate": 32, "rate_low": 6, "rate_high": 200}
    assert [list(warning) for warning in trial["warnings"]] == [["code", "text"]] * 2
    (ended,) = trial["ended"]
    assert (ended.pop("first"), ended.pop("last"), ended["x"]) == (2, 6, 3)
    assert ended.keys() == trial["leaks"][0].keys()
    header, *rows = (tmp_path / "leaks.csv").read_text().splitlines()
    old = "trial,x,y,radius,rate,rate_low,rate_high,status,step,rate_unit"
    assert header == f"{old},{degrees}intermittent,height,equipment"
    assert [row.split(",")[-3:-1] for row in rows] == [["False", ""], ["True", "3.5"], ["False", ""]]
    if datum:
        points = [
            point["properties"] for point in json.loads((tmp_path / "leaks.geojson").read_text())["features"]
        ]
        assert [(point["intermittent"], point["height"]) for point in points] == [
            (False, None), (True, 3.5), (False, None)
        ]  # fmt: skip


def test_the_picture_reaches_a_leak_far_outside_the_area_and_every_file_is_written(tmp_path):
    result = eventful(datum=(52.1, 5.2))
    paths, leaks, _ = picture._draw(result).axes
    assert paths.axis() == result.trials[0].grid.extent
    left, right, bottom, top = leaks.axis()
    assert left <= -3 and right > 257 and bottom < -60 and top > 140
    for panel in (paths, leaks):  # the area is a speck on the second
        assert [label.get_text() for label in panel.texts] == ["1", "2*", "3", "E1"]
    assert folder.write_pictures(result, tmp_path) == []


def test_names_stay_text(tmp_path):
    names = ("=1+1", "-2", "@x", 'a,"b', r"$\nosuch{$", "_hidden")
    write_result(sample_result(sample_trial(names=names, steps=1), name=r"$\nosuch{$"), tmp_path)
    assert [row[2] for row in rows_in(tmp_path)[1:]] == ["'=1+1", "'-2", "'@x", *names[3:]]
    assert names_in(tmp_path) == FILES


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ODD_RESULTS)
def test_every_file_is_written_whatever_the_result(tmp_path, case):
    result = ODD_RESULTS[case]()
    write_result(result, tmp_path)
    assert names_in(tmp_path) == FILES
    assert len(summary_in(tmp_path)["trials"]) == len(result.trials)


def test_the_picture_has_y_upward(tmp_path):
    write_result(sample_result(sample_trial(shape=(30, 30), steps=0, sources=[])), tmp_path)
    image = imread(tmp_path / "map.png")
    left_panel = image[:, : image.shape[1] // 2]
    rows, _ = np.nonzero(np.abs(left_panel - colormaps[style.FIELD_COLOURS](1.0)).max(axis=2) < 0.01)
    assert len(rows) > 0 and rows.max() < len(image) / 2


def test_a_failing_picture_loses_no_data_and_leaves_no_stale_one(tmp_path, quick, monkeypatch, caplog):
    write_result(sample_result(sample_trial()), tmp_path)
    monkeypatch.setattr(picture, "_draw", lambda result: 1 / 0)
    write_result(sample_result(sample_trial()), tmp_path)
    assert names_in(tmp_path) == FILES - {"map.png"}
    assert "map.png was not written" in caplog.text


def test_a_full_disk_leaves_no_half_file(tmp_path, monkeypatch):
    def fill_the_disk(result, path):
        path.write_text("{")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(folder.data, "write_summary", fill_the_disk)
    with pytest.raises(RunError, match=r"summary\.json.*No space"):
        write_result(sample_result(sample_trial()), tmp_path)
    assert names_in(tmp_path) == {"trajectory.csv", "result.npz", "scenario.yaml", "leaks.csv"}


@pytest.mark.parametrize("stated, label", [({}, ""), ({"plume.unit": "ppb"}, " [ppb]")])
def test_a_recorded_field_is_given_no_unit_that_nobody_stated(tmp_path, stated, label):
    np.save(tmp_path / "field.npy", np.arange(36.0).reshape(6, 6))
    (tmp_path / "site.yaml").write_text("steps: 3\nfield: {file: field.npy, resolution: 1}\n")
    result = simulate(tmp_path / "site.yaml", stated)
    write_result(result, tmp_path)
    assert f"peaks of concentration{label}</h2>" in (tmp_path / "report.html").read_text()
    assert picture._draw(result).axes[-1].get_ylabel() == f"concentration{label}"
