"""The measurement model."""

import numpy as np
import pytest

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.evidence import Samples
from dkf_seek_ros.leaks.model import Couplings, MeasurementModel

GRID = Grid.open(15, 21, 2.0)


@pytest.mark.parametrize("along", [3, 20, 80])
@pytest.mark.parametrize("leak_height, stability", [(0, None), (2, None), (6, "F"), (1, "B")])
def test_all_the_gas_passes_through_each_plane_downwind(along, leak_height, stability):
    model = MeasurementModel(GRID, PotentialFlow(GRID), (0, 8), stability)
    across, up = np.meshgrid(np.arange(-400, 400, 0.25), np.arange(0.05, 60, 0.1))
    axis, share = model.plume(np.full_like(across, along), across, up, leak_height, slowness=1 / 3)
    assert 3 * (axis * share).sum() * 0.025 == pytest.approx(1, rel=0.01)


def test_the_convolutions_are_the_sums_written_out():
    model, random = MeasurementModel(GRID, PotentialFlow(GRID), (1, 1)), np.random.default_rng(0)
    cells, directions, weights = (
        random.integers(GRID.size, size=30),
        random.integers(32, size=30),
        random.random(30),
    )
    rows = Samples(cells, directions, *np.ones((6, 30)))
    footprint = model.footprint(1.0, 1.0, 1, 1.0)
    axis, share = model.plume(*Couplings(model, rows).offsets(GRID.centres(np.arange(GRID.size))), 1.0, 1.0)
    shapes = 2 * axis * share  # at 1 m/s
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
    couplings = Couplings(MeasurementModel(grid, PotentialFlow(grid), (1, 1)), rows)
    along, across = couplings.offsets(np.array([[2.5, 13.5], [-5, 13.5]]))
    assert 15.5 <= grid.centre(cells[np.abs(across[0, :7]).argmin()])[1] <= 16.5
    assert (along[:, 7] < -100).all() and (along[1, :7] > 20).all()
