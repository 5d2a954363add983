import csv
import json
import signal
import time

import pytest
from support.ros import PATIENCE, dkf_seek, started
from support.scenarios import PEAKS, scenario_file

from dkf_seek_ros.cli.main import main


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_sim_writes_the_folder_and_shows_the_sources(tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["sim", str(scenario_file(tmp_path)), "--seed", "3", "--trials", "2", "--out", str(out)]) == 0
    trials = summary(out)["trials"]
    assert [trial["seed"] for trial in trials] == [3, 4]
    assert [(source["x"], source["y"]) for source in trials[0]["sources"]] == PEAKS
    assert len(list(csv.DictReader((out / "trajectory.csv").read_text().splitlines()))) == 2 * 60 * 3
    assert "12.5" in capsys.readouterr().out

    assert main(["sim", str(out / "scenario.yaml"), "--out", str(tmp_path / "again")]) == 0
    assert summary(tmp_path / "again")["trials"][0]["regret_ratio"] == trials[0]["regret_ratio"]


@pytest.mark.parametrize("command", [["sim"], ["run"], ["compare", "--case", "a"]])
@pytest.mark.parametrize("setting", ["filter.gamma=1.5", "field.patches.0.at=[99, 0]"])
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path, capsys, command, setting):
    out = tmp_path / "out"
    assert (
        main([command[0], str(scenario_file(tmp_path)), "--set", setting, "--out", str(out), *command[1:]])
        == 2
    )
    (message,) = capsys.readouterr().err.splitlines()
    assert "small.yaml" in message and setting.partition("=")[0] in message
    assert not out.exists()


def test_an_earlier_run_is_kept(tmp_path):
    command = ["sim", str(scenario_file(tmp_path, steps=2)), "--out", str(tmp_path / "out")]
    assert main(command) == 0
    assert main([*command, "--seed", "1"]) == 2
    assert summary(tmp_path / "out")["trials"][0]["seed"] == 0


@pytest.mark.parametrize("trials", [1, 3])
def test_ctrl_c_keeps_the_results_so_far(tmp_path, trials):
    out = tmp_path / "out"
    (tmp_path / "tell.py").write_text(
        "import pathlib\n"
        "class Planner:\n"
        "    def __init__(self, setting): pass\n"
        "    def choose(self, view):\n"
        "        if view.round == 5: pathlib.Path(__file__).with_name('running').touch()\n"
        "        return 0\n"
    )
    scenario = scenario_file(tmp_path, steps=1_000_000, planner={"policy": "tell.py:Planner"})
    with started(dkf_seek("sim", scenario, "--trials", trials, "--out", out)) as process:
        while not (tmp_path / "running").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert "Traceback" not in process.output()
    assert not summary(out)["complete"] and max(trial["steps"] for trial in summary(out)["trials"]) > 5


def test_compare_pairs_the_trials_and_scores_all_by_the_scenarios_own_rule(tmp_path, capsys):
    out = tmp_path / "out"
    mower = "planner.policy=lawnmower"
    cases = [
        "--case",
        "ours",
        "--case",
        mower,
        "--case",
        "crowded",
        mower,
        "planner.separation=0",
        "filter.prior_mean=3",
    ]
    assert main(["compare", str(scenario_file(tmp_path)), "--trials", "3", "--out", str(out), *cases]) == 0
    ours, mown, crowded = json.loads((out / "compare.json").read_text())["cases"]
    assert mown["difference"]["mean"] == pytest.approx(
        mown["regret_ratio"]["mean"] - ours["regret_ratio"]["mean"]
    )
    assert mown["difference"]["mean"] > mown["difference"]["half_width"] > 0
    assert crowded["regret_ratio"] == mown["regret_ratio"]
    assert (out / "compare.png").read_bytes().startswith(b"\x89PNG")
    assert "crowded" in capsys.readouterr().out


def test_a_plugin_that_fails_leaves_the_steps_so_far(tmp_path, capsys):
    (tmp_path / "beside_the_plugin.py").write_text("LAST = 4\n")
    (tmp_path / "fails.py").write_text(
        "from beside_the_plugin import LAST\n"
        "class P:\n def __init__(self, s): pass\n def choose(self, v): return 1 // max(0, LAST - v.round)\n"
    )
    scenario = scenario_file(tmp_path, planner={"policy": "fails.py:P"})
    assert main(["sim", str(scenario), "--out", str(tmp_path / "out")]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert summary(tmp_path / "out")["trials"][0]["steps"] == 4
