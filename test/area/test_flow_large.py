"""The wind round obstacles on a grid that is too large to factor."""

import numpy as np
import pytest

from dkf_seek_ros.area import flow
from dkf_seek_ros.area.grid import Grid


@pytest.mark.parametrize("iterations", [flow.MAX_ITERATIONS, 2], ids=["iterated", "gives up"])
def test_the_iterative_solve_gives_the_same_flow_with_buildings_and_a_closed_room(monkeypatch, iterations):
    free = np.ones((60, 75), dtype=bool)
    free[10:30, 20:35] = free[45, 5:60] = False
    free[15:25, 25:30] = True
    factored = flow.PotentialFlow(Grid(free, 1.0)).unit_flows
    monkeypatch.setattr(flow, "MAX_FACTORED_CELLS", 0)
    monkeypatch.setattr(flow, "MAX_ITERATIONS", iterations)
    difference = abs(flow.PotentialFlow(Grid(free, 1.0)).unit_flows - factored).max()
    assert 0 < difference < 1e-3 if iterations > 2 else difference == 0
