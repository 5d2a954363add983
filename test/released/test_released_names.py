"""A program written against a release keeps working. Add to this file; never change what it expects."""

import json
import math

import numpy as np
import pytest
from scipy import sparse

from dkf_seek_ros import InputError, load_scenario, simulate
from dkf_seek_ros.cli.main import main
from dkf_seek_ros.estimation import ExactFilter, External, Internal, SmoothPrior, SparseFilter, Undisturbed

SCENARIO = """
format: 1
steps: 12
step_period: 0.5
field: {size: [8, 6], resolution: 1, origin: [10, 20], patches: [{at: [14.5, 22.5], width: 1, peak: 20}]}
fleet: {robots: [{name: a, start: [10.5, 20.5]}, {name: b}], sensor_radius: 1.5, max_speed: 2}
filter: {prior_std: 7}
planner: {separation: 3}
"""
PLUGINS = """
import numpy as np

def check_setting(setting, options):
    assert setting.name in ("a", "b") and setting.options == options
    assert (setting.step_period, setting.prior_std, setting.separation) == (0.5, 7, 3)
    assert isinstance(setting.random, np.random.Generator)
    assert setting.distances(0)[3] == 3 and len(setting.distances(0)) == 48
    grid = setting.grid
    assert (grid.shape, grid.size, grid.resolution, tuple(grid.origin)) == ((6, 8), 48, 1, (10, 20))
    assert grid.free.shape == (6, 8) and grid.free.all()
    assert tuple(grid.centre(9)) == (11.5, 21.5) and grid.cell_at((11.5, 21.5)) == 9
    assert sorted(grid.nearer_than(9, 1.1)) == [1, 8, 9, 10, 17]

class Planner:
    def __init__(self, setting):
        check_setting(setting, {"cell": 20})
        self.name, self.cell, self.round = setting.name, setting.options["cell"], 0

    def choose(self, view):
        assert view.round == self.round and view.me.name == self.name and view.me.max_speed == 2
        assert [robot.name for robot in view.robots] == ["a", "b"]
        assert all(robot.goal == (self.cell if view.round else robot.cell) for robot in view.robots)
        assert view.mean.shape == (48,) and np.allclose(view.score, view.mean + 2 * view.std)
        self.round += 1
        return self.cell

class Estimator:
    def __init__(self, setting):
        check_setting(setting, {"windy": setting.options["windy"]})
        self.windy, self.y, self.Y = setting.options["windy"], np.zeros(48), np.zeros(48)

    def step(self, y, Y, A):
        assert (A @ y).shape == (48,) if self.windy else A is None
        self.y, self.Y = self.y + y, self.Y + Y
        self.variance = 1 / (0.01 + self.Y)
        self.mean = self.variance * self.y
"""
OPTIONS = {
    "run": "--set --seed --out --overwrite --record --realtime --domain",
    "sim": "--set --seed --out --overwrite --trials --record",
    "compare": "--set --seed --out --overwrite --trials --case",
    "robot": "--set --name --follow --checkpoint -p --param --ros-args --out --check",
    "replay": "--scenario --set --out --overwrite",
}
MESSAGES = {
    "Area": "rows columns resolution origin_x origin_y",
    "Field": "header round area values",
    "Leaks": "header round rate_unit x y latitude longitude radius rate rate_low rate_high confirmed step "
    "wind_x wind_y notes",
    "Maps": "header round area mean std score",
    "Readings": "header x y values noise_variance",
    "Report": "header name round x y goal_x goal_y step_ms evidence bytes_sent neighbours",
    "Sources": "header round x y value std",
}


@pytest.fixture
def site(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGINS)
    (tmp_path / "site.yaml").write_text(SCENARIO)
    return tmp_path / "site.yaml"


def test_a_result_has_its_members(site):
    scenario = load_scenario(site, {"filter.gamma": 0.95})
    result = simulate(scenario, {"steps": 15}, seed=3, trials=2, workers=1)
    trial = result.trials[1]
    assert result.regret_ratio == pytest.approx(
        np.mean([each_trial.regret_ratio for each_trial in result.trials])
    )
    assert (trial.seed, trial.steps, trial.notes) == (4, 15, [])
    assert trial.mean.shape == trial.std.shape == trial.truth.shape == trial.grid.shape == (6, 8)
    assert trial.positions.shape == trial.goals.shape == (15, 2, 2)
    assert trial.regret.sum() / trial.best.sum() == pytest.approx(trial.regret_ratio)
    source, robot = trial.sources[0], trial.robots["a"]
    assert (source.x, source.y) == (14.5, 22.5) and source.value > 15 and 0 < source.std < 2
    assert robot.steps == 15 and min(robot.distance, robot.bytes_sent, robot.step_ms) > 0


def test_bad_input_raises_input_error(site):
    with pytest.raises(InputError, match="gamma"):
        simulate(str(site), ["filter.gamma=2"])
    assert issubclass(InputError, ValueError)


@pytest.mark.parametrize("windy", [False, True])
@pytest.mark.parametrize("home", ["mine.py", "mine"])
def test_a_planner_and_an_estimator_get_all_that_was_promised(site, home, windy, monkeypatch):
    monkeypatch.syspath_prepend(site.parent)
    settings = {
        "planner": {"policy": f"{home}:Planner", "options": {"cell": 20}, "separation": 3},
        "filter": {"method": f"{home}:Estimator", "options": {"windy": windy}, "prior_std": 7},
        "field.wind": [0.01 * windy, 0],
    }
    (trial,) = simulate(site, settings).trials
    assert (trial.goals == (14.5, 22.5)).all()
    assert trial.mean[2, 4] == pytest.approx(20, abs=2)


@pytest.mark.parametrize("A", [None, np.eye(3), sparse.identity(3)])
@pytest.mark.parametrize("weighting", [Internal(gamma=0.9, ridge=1.0), External(bound=1e9), Undisturbed()])
def test_the_filters_work_on_their_own(weighting, A):
    ridge = isinstance(weighting, Internal)
    prior = SmoothPrior(free=np.ones((1, 3), dtype=bool), std=2, length=0)
    for filter in (ExactFilter(np.zeros(3), 4 * np.eye(3), weighting), SparseFilter(prior, weighting)):
        filter.step(y=[0, 10, 0], Y=[0, 2, 0], A=A)
        assert filter.variance[1] == pytest.approx(1 / (2.25 + ridge))
        assert filter.mean == pytest.approx([0, 10 / (2.25 + ridge), 0])


@pytest.mark.parametrize("command", OPTIONS)
def test_each_command_has_its_options(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert set(OPTIONS[command].split()) <= {word.strip("[],") for word in capsys.readouterr().out.split()}


def test_compare_writes_its_files(site, tmp_path):
    cases = ["--case", "ours", "--case", "sweep", "planner.policy=lawnmower"]
    assert main(["compare", str(site), "--trials", "1", *cases, "--out", str(tmp_path / "out")]) == 0
    table = json.loads((tmp_path / "out" / "compare.json").read_text())
    assert table["format"] == 1 and [case["label"] for case in table["cases"]] == ["ours", "sweep"]
    assert math.isfinite(table["cases"][1]["difference"]["mean"])
    assert {"compare.png", "case1", "case2"} <= {path.name for path in (tmp_path / "out").iterdir()}


@pytest.mark.ros
@pytest.mark.parametrize("name", MESSAGES)
def test_a_public_message_keeps_its_fields(name):
    """One more field would change its type's hash, and cut off the programs and bags that have the old."""
    from dkf_seek_ros import msg

    assert list(getattr(msg, name).get_fields_and_field_types()) == MESSAGES[name].split()
