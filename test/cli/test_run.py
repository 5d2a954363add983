"""`dkf-seek run`: real processes on real DDS."""

import csv
import json
import os
import signal
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from support.outdoors import assert_finds, yard_file
from support.ros import PATIENCE, children_of, dkf_seek, is_running, ros_node, spin_until, started, wait_until
from support.scenarios import PEAKS, WINDY, as_arguments, scenario_file

from dkf_seek_ros import simulate

pytestmark = pytest.mark.ros

EVENTS = [
    {"step": 12, "kill": "robot2"},
    {"step": 20, "restart": "robot2"},
    {"step": 25, "until": 35, "partition": [["robot3"]]},
]
SLOWLY = {"step_period": 0.03, "fleet.max_speed": 1 / 0.03}


def run(tmp_path, overrides, *words, out="out"):
    arguments = ["--out", tmp_path / out, *as_arguments(overrides), *words]
    return started(dkf_seek("run", scenario_file(tmp_path), *arguments))


def trial_in(folder):
    return json.loads((folder / "summary.json").read_text())["trials"][0]


def seekers_of(process, folder):
    wait_until((folder / "processes.json").exists, alive=[process])
    return json.loads((folder / "processes.json").read_text())


def threads_of(process_id):
    return "".join(name.read_text() for name in Path(f"/proc/{process_id}/task").glob("*/comm"))


def wait_for_round(process, round):
    with ros_node() as node:
        from dkf_seek_ros.msg import Report

        rounds = [-1]
        node.create_subscription(Report, "/robot1/report", lambda report: rounds.append(report.round), 10)
        spin_until(node, lambda: rounds[-1] >= round, f"round {round}", alive=[process])


def assert_same_as_sim(tmp_path, out, overrides, seed):
    (simulated,) = simulate(scenario_file(tmp_path), overrides, seed=seed).trials
    rows = list(csv.DictReader((tmp_path / out / "trajectory.csv").read_text().splitlines()))
    written = np.array([[float(row[key]) for key in ("x", "y", "goal_x", "goal_y")] for row in rows])
    expected = np.concatenate([simulated.positions, simulated.goals], axis=2).reshape(-1, 4)
    assert abs(written - expected[np.isfinite(expected[:, 0])]).max() < 1e-6
    trial = trial_in(tmp_path / out)
    assert trial["regret_ratio"] == pytest.approx(simulated.regret_ratio)
    assert [source["value"] for source in trial["sources"]] == pytest.approx(
        [s.value for s in simulated.sources]
    )
    assert [robot["bytes_sent"] for robot in trial["robots"].values()] == [
        r.bytes_sent for r in simulated.robots.values()
    ]


@pytest.mark.parametrize(
    "pair",
    [
        [WINDY, {"network.topology": "line"}],
        [
            {"network": {"topology": "line", "loss": 0.3, "delay": 2, "events": EVENTS}},
            {
                "filter.method": "exact",
                "network": {"topology": {"range": 9}, "consensus": "average", "exchanges": 3},
            },
        ],
        [{"field.size": [60, 60], "filter.correlation_length": 1, "network.loss": 0.3}],  # solved locally
    ],
)
def test_two_runs_at_once_each_give_the_trajectory_of_sim(tmp_path, pair):
    with ExitStack() as stack:
        runs = [
            stack.enter_context(run(tmp_path, case, "--seed", n, out=f"out{n}"))
            for n, case in enumerate(pair)
        ]
        assert [process.wait(PATIENCE) for process in runs] == [0] * len(pair)
    for n, overrides in enumerate(pair):
        assert_same_as_sim(tmp_path, f"out{n}", overrides, n)


def test_the_sources_outlive_a_fleet_that_events_kill(tmp_path):
    kills = [{"step": 40, "kill": f"robot{n}"} for n in (1, 2, 3)]
    overrides = {"steps": 10_000, "network.events": kills}
    with run(tmp_path, overrides) as process:
        assert process.wait(PATIENCE) == 0
    assert trial_in(tmp_path / "out")["sources"]
    assert_same_as_sim(tmp_path, "out", overrides, 0)


def test_the_others_finish_when_a_seeker_is_killed(tmp_path, ros_env):
    with run(tmp_path, SLOWLY | {"steps": 200}, "--realtime", "--domain", ros_env) as process:
        victim = seekers_of(process, tmp_path / "out")["robot2"]
        wait_for_round(process, 5)
        os.kill(victim, signal.SIGKILL)
        assert process.wait(PATIENCE) == 0
        assert "robot2 died" in process.output()
    trial = trial_in(tmp_path / "out")
    steps = [robot["steps"] for robot in trial["robots"].values()]
    assert steps[0] == steps[2] == 200 > steps[1]
    assert [(source["x"], source["y"]) for source in trial["sources"][:2]] == PEAKS


def test_the_run_fails_when_the_field_node_dies(tmp_path):
    with run(tmp_path, {"steps": 1_000_000}) as process:
        seekers = seekers_of(process, tmp_path / "out").values()
        (field,) = set(children_of(process)) - set(seekers)
        os.kill(field, signal.SIGKILL)
        assert process.wait(PATIENCE) == 1
        assert "the field node died" in process.output()
    assert not any(map(is_running, seekers))


def test_a_run_whose_seeker_crashes_at_the_start_claims_nothing(tmp_path):
    with run(tmp_path, {}) as process:
        wait_until(lambda: len(children_of(process)) >= 4, alive=[process])
        field, seeker, *_ = children_of(process)
        os.kill(seeker, signal.SIGSTOP)
        wait_until(lambda: "dds." in threads_of(field))
        os.kill(seeker, signal.SIGABRT)
        os.kill(seeker, signal.SIGCONT)
        assert process.wait(PATIENCE) == 1
        assert "ended while starting" in process.output() and "No source found" not in process.output()


def test_ctrl_c_keeps_the_results_and_leaves_no_process(tmp_path, ros_env):
    with run(tmp_path, {"steps": 1_000_000}, "--domain", ros_env) as process:
        wait_for_round(process, 40)
        children = children_of(process)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert "Traceback" not in process.output()
    assert len(children) == 4 and not any(map(is_running, children))
    trial = trial_in(tmp_path / "out")
    assert trial["steps"] > 40 and [(source["x"], source["y"]) for source in trial["sources"][:2]] == PEAKS


def test_no_node_runs_the_type_lookup_of_fast_dds_which_can_crash_it(tmp_path):
    with run(tmp_path, {"steps": 100_000} | SLOWLY) as process:
        seekers_of(process, tmp_path / "out")
        for threads in map(threads_of, children_of(process)):
            assert "dds." in threads and "dds.tls" not in threads


def test_no_node_outlives_a_killed_run(tmp_path):
    with run(tmp_path, {"steps": 1_000_000}) as process:
        seekers_of(process, tmp_path / "out")
        children = children_of(process)
        process.kill()
        wait_until(lambda: not any(map(is_running, children)))


@pytest.mark.parametrize("response", [{}, {"rise": 1, "recovery": 8, "delay": 2}], ids=["ideal", "slow"])
def test_a_survey_gives_the_leaks_of_sim(tmp_path, response):
    overrides = {"network": {"loss": 0.2, "events": [{"step": 200, "kill": "robot1"}]}}
    overrides |= {"fleet.response": response, "steps": 400} if response else {}
    command = dkf_seek("run", yard_file(tmp_path), "--out", tmp_path / "out", *as_arguments(overrides))
    with started(command) as process:
        assert process.wait(PATIENCE) == 0
    (simulated,) = simulate(yard_file(tmp_path), overrides).trials
    assert_finds(simulated.leaks)
    assert trial_in(tmp_path / "out")["leaks"] == [pytest.approx(asdict(leak)) for leak in simulated.leaks]
    np.testing.assert_allclose(
        np.load(tmp_path / "out/result.npz")["smallest_seen"][0], simulated.smallest_seen
    )
    assert "2 leaks confirmed" in process.output() and "true kg/h" in process.output()
