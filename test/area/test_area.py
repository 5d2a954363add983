import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenarios import small_site

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.area.transport import Dynamics
from dkf_seek_ros.simulation.assembly import make_field
from dkf_seek_ros.simulation.base import drive


def walled():
    free = np.ones((9, 9), dtype=bool)
    free[:7, 4] = False
    return Grid(free, 1.0)


def gaussian(grid, centre, variance):
    offsets = grid.centres(np.arange(grid.size)) - centre
    return np.exp(-(offsets**2).sum(axis=1) / (2 * variance)) / variance


def error_against_the_drifting_gaussian(resolution, period, steps):
    grid, wind, diffusivity = (
        Grid.open(int(40 / resolution), int(50 / resolution), resolution),
        (0.2, -0.1),
        0.1,
    )
    dynamics, values = Dynamics(grid, period, diffusivity, wind), gaussian(grid, (18, 23), 9)
    for step in range(steps):
        values = dynamics.matrix(step) @ values
    expected = gaussian(grid, (18 + 8, 23 - 4), 9 + 2 * diffusivity * 40)
    return abs(values - expected).max() / expected.max()


@pytest.mark.parametrize("period, steps", [(0.25, 160), (2.0, 20), (40.0, 1)])
def test_the_solver_converges_on_the_drifting_gaussian_at_any_step_length(period, steps):
    coarse, fine = (error_against_the_drifting_gaussian(cell, period, steps) for cell in (0.5, 0.25))
    assert fine < 0.006 and coarse > 3 * fine


@settings(max_examples=25)
@given(st.floats(-3, 3), st.floats(-3, 3), st.floats(0.001, 2), st.booleans())
def test_transport_makes_no_gas_and_no_new_peak(east, north, diffusivity, has_wall):
    grid = walled() if has_wall else Grid.open(9, 9)
    matrix = Dynamics(grid, 1.0, diffusivity, (east, north)).matrix(0) @ np.eye(grid.size)
    assert matrix.min() >= 0
    assert matrix.sum(axis=0).max() <= 1 + 1e-9
    assert matrix.sum(axis=1).max() <= 1 + 1e-9
    assert not matrix[~grid.free.ravel()][:, grid.free.ravel()].any()


def test_gas_leaves_by_the_downwind_edge_and_stays_in_still_air():
    grid = Grid.open(5, 10)
    blown = kept = gaussian(grid, (5, 2.5), 1)
    total = kept.sum()
    for _ in range(60):
        blown = Dynamics(grid, 1, 0, (1, 0)).matrix(0) @ blown
        kept = Dynamics(grid, 1, 0.3, (0, 0)).matrix(0) @ kept
    assert blown.sum() < 1e-6 * total
    assert kept.sum() == pytest.approx(total)


@pytest.mark.parametrize(
    "wind", [[[0.2, 0]] * 5 + [[0, 0.2]], [{"step": 0, "wind": [0.2, 0]}, {"step": 5, "wind": [0, 0.2]}]]
)
def test_the_wind_changes_at_its_step(tmp_path, wind):
    site = small_site(
        tmp_path, {"field.wind": wind, "field.patches": [{"at": [6, 4], "width": 0.7, "peak": 1}]}
    )
    field = make_field(site, 0)
    for _ in range(15):
        field.advance()
    centre = np.average(site.grid.centres(np.arange(site.grid.size)), axis=0, weights=field.truth())
    assert centre == pytest.approx([7, 6], abs=0.01)


def test_a_disk_includes_its_rim_and_separation_does_not():
    grid = Grid.open(21, 21, 0.1)
    assert [len(grid.disk(220, radius)) for radius in (0, 0.1, 0.3, 0.5)] == [1, 5, 29, 81]
    assert [len(grid.nearer_than(220, distance)) for distance in (0, 0.1, 0.3)] == [1, 1, 25]
    assert list(grid.disk(0, 0.1)) == [0, 1, 21]


def test_the_route_goes_round_a_wall():
    routes = Routes(walled())
    assert routes.distances(3)[5] == pytest.approx(7 + 2 + 7)
    assert math.isinf(routes.distances(3)[4])
    position, total = (3.5, 0.5), 0.0
    for _ in range(200):
        position, driven = drive(routes, position, (5.5, 0.5), 0.1)
        total += driven
        assert driven <= 0.1 + 1e-12 and routes.grid.free.flat[routes.grid.cell_at(position)]
    assert position == (5.5, 0.5) and 14 < total <= 16 + 1e-9


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.floats(0.15, 3))
def test_the_base_reaches_every_reachable_goal_and_never_enters_an_obstacle(seed, reach):
    random = np.random.default_rng(seed)
    routes = Routes(Grid(random.random((10, 10)) > 0.25, 1.0))
    grid = routes.grid
    start, goal = (grid.centre(cell) for cell in random.choice(routes.largest_region(), 2))
    position = tuple(start + random.uniform(-0.49, 0.49, 2))
    for _ in range(math.ceil((2 + routes.distances(grid.cell_at(start))[grid.cell_at(goal)]) / reach)):
        position, _ = drive(routes, position, goal, reach)
        assert grid.free.flat[grid.cell_at(position)]
    assert position == goal
