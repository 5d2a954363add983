"""The plume, the fit and the CUSUM, on rows that the tests make up."""

import math
from dataclasses import replace

import numpy as np
import pytest

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.confirmation import cusum_at, refuted
from dkf_seek_ros.leaks.evidence import Contrasts, Samples
from dkf_seek_ros.leaks.footprint import Footprint
from dkf_seek_ros.leaks.plume import GaussianPlume

GRID = Grid.open(15, 21, 2.0)
CELL = 7 * 21 + 10


@pytest.mark.parametrize("along", [3, 20, 80])
@pytest.mark.parametrize("leak_height", [0, 2])
def test_all_the_gas_passes_through_each_plane_downwind(along, leak_height):
    plume = GaussianPlume(GRID, PotentialFlow(GRID), leak_height)
    across, up = np.meshgrid(np.arange(-400, 400, 0.25), np.arange(0.05, 60, 0.1))
    assert plume.shape(np.full_like(across, along), across, up).sum() * 0.025 == pytest.approx(1, rel=0.01)


def test_the_convolutions_are_the_sums_written_out():
    plume, random = GaussianPlume(GRID, PotentialFlow(GRID), 1.0), np.random.default_rng(0)
    cells, directions, weights = (
        random.integers(GRID.size, size=30),
        random.integers(32, size=30),
        random.random(30),
    )
    rows = Samples(cells, directions, *np.ones((6, 30)))
    footprint = Footprint(GRID, 99, lambda along, across: plume.shape(along, across, 1.0))
    shapes = plume.shape(*plume.offsets(rows)(GRID.centres(np.arange(GRID.size))), 1.0)
    np.testing.assert_allclose(footprint.upwind(cells, directions, weights), shapes @ weights, atol=1e-9)
    values = random.random(GRID.size)
    assert footprint.downwind(values, directions[0])[cells[0]] == pytest.approx(values @ shapes[:, 0])


def test_a_plume_follows_the_air_round_a_building_and_stays_out_of_a_closed_room():
    free = np.ones((21, 31), dtype=bool)
    free[7:14, 12:19] = False
    free[10, 15] = True
    grid = Grid(free, 1.0)
    cells = np.array([*(row * 31 + 15 for row in range(14, 21)), 10 * 31 + 15])
    rows = Samples(cells, np.zeros(8, int), *np.ones((6, 8)))
    along, across = GaussianPlume(grid, PotentialFlow(grid), 1.0).offsets(rows)(np.array([[2.5, 13.5]]))
    assert 15.5 <= grid.centre(cells[np.abs(across[0, :7]).argmin()])[1] <= 16.5
    assert along[0, 7] < -100


def contrasts(*windows):
    """Each window is its rise and its clean share: three readings, ten rounds after the last window."""
    rows = [(10.0 * number + at, *window) for number, window in enumerate(windows) for at in range(3)]
    time, rise, clean = np.array(rows).T
    return Contrasts(
        np.full(len(rows), CELL), np.zeros(len(rows), int), np.ones(len(rows)), time, rise, clean
    )


RISING, PASSING, CLEAN = (2, 0), (-0.2, 0), (0, 1)


@pytest.mark.parametrize(
    "windows, is_confirmed, is_repaired",
    [
        ([RISING], False, False),
        ([RISING] * 3, True, False),
        ([RISING, CLEAN, CLEAN] * 5, False, False),
        ([PASSING] * 30, False, False),
        ([CLEAN] * 50 + [RISING] * 3, True, False),
        ([RISING] * 50 + [CLEAN] * 8, False, True),
        ([RISING] * 5 + [PASSING] * 8, True, False),
        ([RISING] * 5 + [PASSING] * 20, False, True),
        ([RISING] * 5 + [CLEAN] * 8 + [RISING] * 3, True, False),
    ],
    ids=[
        "one burst",
        "a leak",
        "rare bursts",
        "in a plume",
        "opens late",
        "repaired",
        "hidden for a while",
        "repaired in a plume",
        "opens again",
    ],
)
def test_the_cusum_confirms_a_leak_and_notices_its_repair(windows, is_confirmed, is_repaired):
    state = cusum_at(CELL, contrasts(*windows), GRID)
    assert (state.confirmed is not None, state.closed < math.inf) == (is_confirmed, is_repaired)


def test_clean_air_long_ago_refutes_no_leak():
    rows = contrasts(CLEAN, CLEAN, CLEAN)
    later = replace(rows, time=rows.time + 500 * (rows.time >= 20), cell=rows.cell + 5 * (rows.time >= 20))
    assert refuted(rows, GRID)[CELL] and not refuted(later, GRID)[CELL]


def test_only_ground_that_was_tried_and_never_rose_is_refuted():
    assert refuted(contrasts(PASSING, PASSING), GRID)[CELL]
    assert not refuted(contrasts(PASSING, PASSING), GRID)[CELL + 2]
    assert not refuted(contrasts(PASSING, RISING), GRID).any()
