import json
import math
from pathlib import Path

import numpy as np
import pytest
from support.scenarios import PEAKS, WINDY, scenario_file, small_site

from dkf_seek_ros import load_scenario, simulate
from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.simulation.trials import TrialJob, run_trial

PLUGINS = Path(__file__).parents[2] / "examples" / "plugins.py"


def source_positions(trial):
    return [(source.x, source.y) for source in trial.sources]


@pytest.mark.parametrize("method", ["adaptive", "sparse", "exact", f"{PLUGINS}:CellAverages"])
@pytest.mark.parametrize("disturbance", ["internal", "external", "none"])
def test_every_filter_finds_both_sources(tmp_path, method, disturbance):
    settings = {"filter.method": method, "filter.disturbance": disturbance, "filter.budget": 20}
    assert source_positions(simulate(scenario_file(tmp_path), settings).trials[0])[:2] == PEAKS


def test_the_planners_beat_both_baselines(tmp_path):
    ours, sampling, *baselines = (
        simulate(scenario_file(tmp_path), {"planner.policy": policy}, trials=3).regret_ratio
        for policy in ("ducb", f"{PLUGINS}:Sampling", "lawnmower", "random")
    )
    assert ours < 0.25 and sampling < 0.4 and min(baselines) > 0.5


def test_a_plugin_that_chooses_nonsense_is_named(tmp_path):
    (tmp_path / "mine.py").write_text(
        "class P:\n def __init__(self, s): pass\n def choose(self, v): return -1\n"
    )
    with pytest.raises(RunError, match="chose -1"):
        simulate(scenario_file(tmp_path), {"planner.policy": "mine.py:P"})


@pytest.mark.parametrize("radius", [0, 2])
def test_an_empty_field_has_no_sources(tmp_path, radius):
    result = simulate(
        scenario_file(tmp_path), {"field.patches": [], "fleet.sensor_radius": radius, "steps": 150}, trials=6
    )
    assert [trial.sources for trial in result.trials] == [[]] * 6
    assert result.regret_ratio is None


@pytest.mark.parametrize("scale, background", [(1e-9, 0), (1e9, 0), (1, 400), (1e3, -2e6)])
@pytest.mark.parametrize("disturbance", ["internal", "external"])
def test_another_unit_or_background_changes_no_path(tmp_path, scale, background, disturbance):
    def trial(scale, background):
        settings = {
            "field.patches.0.peak": 20 * scale,
            "field.patches.1.peak": 15 * scale,
            "field.background": background,
            "fleet.noise_variance": 0.25 * scale**2,
            "filter": {"prior_std": 10 * scale, "prior_mean": background, "budget": 50 * scale},
            "filter.disturbance": disturbance,
        }
        return simulate(scenario_file(tmp_path), WINDY | settings).trials[0]

    plain, changed = trial(1, 0), trial(scale, background)
    assert np.array_equal(plain.positions, changed.positions)
    assert changed.regret_ratio == pytest.approx(plain.regret_ratio)
    assert source_positions(changed) == source_positions(plain)


@pytest.mark.parametrize("network", [{}, {"loss": 0.05}, {"topology": {"range": 9}}])
def test_shared_solves_change_nothing(tmp_path, network):
    site = small_site(tmp_path, WINDY, {"network": network})
    shared, apart = (run_trial(site, TrialJob(1, share_solves=share)) for share in (True, False))
    assert np.array_equal(shared.goals, apart.goals) and np.array_equal(shared.mean, apart.mean)


def test_a_line_gives_the_trajectory_of_a_complete_network(tmp_path):
    complete, line = (
        simulate(scenario_file(tmp_path), {"network.topology": topology, "fleet.robots": 5}).trials[0]
        for topology in ("complete", "line")
    )
    assert np.array_equal(complete.positions, line.positions)


def test_trials_are_the_same_alone_and_in_parallel(tmp_path):
    many = simulate(scenario_file(tmp_path), seed=4, trials=3, workers=2)
    assert [trial.seed for trial in many.trials] == [4, 5, 6]
    assert np.array_equal(
        many.trials[2].positions, simulate(scenario_file(tmp_path), seed=6).trials[0].positions
    )


@pytest.mark.parametrize("policy", ["ducb", "lawnmower", "random"])
def test_robots_keep_their_speed_and_stay_out_of_walls_and_closed_rooms(tmp_path, policy):
    y, x = np.mgrid[:12, :16]
    values = 20 * np.exp(-((x - 12) ** 2 + (y - 2) ** 2) / 8)
    values[:9, 8] = values[9, 13:] = values[9:, 13] = np.nan
    values[10:, 14:] = 99
    np.save(tmp_path / "walls.npy", values)
    settings = {"field": {"file": "walls.npy", "resolution": 1}, "planner.policy": policy, "steps": 80}
    (trial,) = simulate(scenario_file(tmp_path), settings | {"fleet.max_speed": 0.7}).trials
    for points in (trial.positions, trial.goals):
        assert (values.flat[trial.grid.cells_at(points.reshape(-1, 2))] <= 20).all()
    assert np.linalg.norm(np.diff(trial.positions, axis=0), axis=2).max() <= 0.7 + 1e-9


@pytest.mark.parametrize("size", [[1, 1], [1, 7], [2, 2]])
@pytest.mark.parametrize("policy", ["ducb", "lawnmower", "random"])
def test_more_robots_than_room_still_run(tmp_path, size, policy):
    field = {"size": size, "resolution": 1, "patches": [{"at": "random", "width": 1, "peak": 5}]}
    result = simulate(
        scenario_file(tmp_path, field=field, steps=8), {"planner.policy": policy, "fleet.robots": 5}
    )
    assert result.complete and math.isfinite(result.regret_ratio)


def test_the_demo_finds_its_three_leaks():
    leaks = [leak.at for leak in load_scenario("demo").field.leaks]
    found = source_positions(simulate("demo").trials[0])
    assert len(found) == 3, json.dumps(found)
    assert all(min(math.dist(leak, position) for position in found) <= 2 for leak in leaks)


def test_a_loaded_scenario_cannot_be_edited_and_needs_its_file_no_more(tmp_path):
    scenario = load_scenario(scenario_file(tmp_path), {"steps": 2})
    with pytest.raises(TypeError):
        scenario.steps = 3
    (tmp_path / "small.yaml").unlink()
    (trial,) = simulate(scenario, {"fleet.robots": np.int64(1)}, seed=np.int64(3)).trials
    assert (trial.seed, trial.positions.shape) == (3, (2, 1, 2))
