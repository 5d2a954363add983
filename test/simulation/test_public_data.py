"""A few trials on each public data set, with seeds other than those of docs/results.md."""

import math
from pathlib import Path

import pytest

from benchmarks.lab import scenario_file
from dkf_seek_ros import load_scenario, simulate

TWO_PLUMES = [(6, 11), (21, 11)]
BAD_NETWORK = {"network": {"topology": "line", "loss": 0.3, "delay": 2}}


@pytest.mark.parametrize(
    "name, settings, most_regret, cells",
    [
        ("two_plumes", {}, 0.25, TWO_PLUMES),
        ("two_plumes", {"fleet.sensor_radius": 0}, 0.32, TWO_PLUMES),
        ("two_plumes", BAD_NETWORK, 0.28, TWO_PLUMES),
        ("wind_tunnel", {}, 0.25, [(7, 13)]),
        ("flexpart", {}, 0.9, [(13, 3)]),
        ("new_leaks", {}, 0.07, []),
        ("drifting_clouds", {}, 0.5, []),
    ],
)
def test_the_defaults_find_the_sources(data_set, name, settings, most_regret, cells):
    scenario = load_scenario(scenario_file(name), settings)
    own = {"field.file": str(data_set(name) / Path(scenario.field.file).name)} if cells else {}
    result = simulate(scenario, own, seed=100, trials=2)
    assert result.regret_ratio <= most_regret
    for trial in result.trials:
        grid = trial.grid
        sources = trial.sources[: len(cells)]
        first = [divmod(grid.cell_at((source.x, source.y)), grid.shape[1]) for source in sources]
        assert all(min(math.dist(cell, found) for found in first) <= 2 for cell in cells)
        assert not trial.notes
        assert grid.free.flat[grid.cells_at(trial.positions.reshape(-1, 2))].all()
