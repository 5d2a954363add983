"""What a report says of when, where and what, and a folder that is never half one run and half another."""

import csv
import json
import subprocess
import sys
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from support.outdoors import fence_log

from dkf_seek_ros.cli.main import main
from dkf_seek_ros.report.fleet_paths import FleetPaths
from dkf_seek_ros.report.step_times import StepTimes

START = datetime(2025, 5, 14, 23, 30)


@pytest.mark.parametrize(
    "written, started, since",
    [
        (lambda at: at.isoformat(), "2025-05-14T23:30:00", "14 May 2025, 23:30 to 15 May 2025, 00:10"),
        (lambda at: f"{at.isoformat()}+02:00", "2025-05-14T23:30:00+02:00", "00:10 UTC+02:00"),
        (lambda at: at.replace(tzinfo=timezone.utc).timestamp() * 1e3, "2025-05-14T23:30:00+00:00", "10 UTC"),
        (lambda at: f"03/04/2025 {at - timedelta(hours=9):%H:%M:%S}", None, "(14:30 to 15:10)"),
        (lambda at: (at - START).seconds, None, "(40 min)"),
    ],
)  # fmt: skip
def test_a_log_gives_the_date_only_as_far_as_it_is_sure(tmp_path, capsys, written, started, since):
    rows = [row | {"time": written(START + timedelta(seconds=row["time"]))} for row in fence_log(minutes=40)]
    with (tmp_path / "log.csv").open("w") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader(), writer.writerows(rows)
    assert main(["replay", str(tmp_path / "log.csv"), "--out", str(tmp_path / "out")]) == 0
    assert json.loads((tmp_path / "out/summary.json").read_text())["trials"][0]["started"] == started
    assert since in capsys.readouterr().out


def test_a_step_is_a_time_of_day_or_else_a_time_since_the_start():
    assert StepTimes(2.0, 100, START).at(61) == "23:32:02"
    assert StepTimes(2.0, 100_000, START).at(1000) == "15 May 00:03:20"
    assert (StepTimes(2.0, 100).at(61), StepTimes(2.0, 100).at(2000)) == ("2:02", "1:06:40")


def test_paths_that_come_late_and_thinned_are_joined_but_not_across_a_long_silence():
    paths, point = FleetPaths(1.0), lambda round: [round, round - 1000, 0, 5, 5, 2, np.nan, np.nan]
    paths.begin(1100)
    paths.add("a", np.array([point(1096), point(1100)]))
    paths.add("a", np.array([point(1000), point(1008)]))
    x = paths.arrays("a", None, is_joined=True).positions[:, 0]
    assert (
        x[:9].tolist() == list(range(9))
        and np.isnan(x[9:96]).all()
        and x[96:].tolist() == [96, 97, 98, 99, 100]
    )


@pytest.mark.parametrize("last_file", ["result.npz", "summary.json"])
def test_a_kill_while_overwriting_leaves_no_complete_mixture(tmp_path, last_file):
    words = ["sim", "demo", "--set", "steps=3", "--out", str(tmp_path), "--overwrite"]
    assert main(words) == 0
    program = (
        "import os, sys; from dkf_seek_ros.cli.main import main; replace = os.replace; seen = []\n"
        "def dying(old, new):\n"
        "    seen.append(os.path.basename(new))\n"
        f"    if seen[-1] == {last_file!r} and 'trajectory.csv' in seen: os._exit(9)\n"
        "    replace(old, new)\n"
        "os.replace = dying; main(sys.argv[1:])"
    )
    assert subprocess.run([sys.executable, "-c", program, *words, "--seed", "1"], check=False).returncode == 9
    assert json.loads((tmp_path / "summary.json").read_text())["complete"] is False
