"""The measure of a base that is slower than its top speed."""

import pytest

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.planning.slowness import Slowness

GRID = Grid.open(1, 400, 0.25)


@pytest.mark.parametrize(
    ("strides", "goal", "factor"),
    [([2], 399, 1), ([2, 0], 399, 2), ([2, 2, 0, 0, 0], 399, 2.5), ([0], 399, 3), ([0], 0, 1)],
    ids=["exact", "stands every other round", "turns on the spot", "blocked", "told to stay"],
)
def test_it_counts_only_the_time_that_the_base_loses(strides, goal, factor):
    slowness, cell = Slowness(GRID, 1.0), 0
    for round in range(181):
        slowness.note(round, cell, goal, 0.52)
        cell += strides[round % len(strides)]
    assert slowness.factor == factor
