"""The local solve against the exact one: the mean within 1 % of the prior's std, and the std within 2 %."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.transport import Dynamics
from dkf_seek_ros.estimation import SmoothPrior, windows
from dkf_seek_ros.estimation.forecast import Drift
from dkf_seek_ros.estimation.local import LocalSolver
from dkf_seek_ros.estimation.mapper import StaticMapper

SHAPE = 93, 106


def floor_plan(kind, random):
    free = np.ones(SHAPE, dtype=bool)
    if kind == "buildings":
        for row, column, tall, wide in random.integers(1, [90, 100, 16, 16], (25, 4)):
            free[row : row + tall, column : column + wide] = False
    elif kind == "corridors":
        free[2::4, 3:-3] = False
    elif kind == "rubble":
        free = random.random(SHAPE) > 0.25
    return free


def assert_within_bound(prior, sums, information, mean, variance):
    exact = prior.solver.factor(information)
    assert abs(mean - exact.solve(sums)).max() <= 0.01
    assert abs(np.sqrt(variance / exact.inverse_diagonal()) - 1).max() <= 0.02


def search(grid, random, radius, weight, stride, gamma, wind, diffusivity, rounds):
    """Each round's sums, fresh cells and drift. Of three robots one stands, and each reads a bumpy field."""
    A = Dynamics(grid, 1.0, diffusivity, wind).matrix(0)
    x, y = grid.centres(np.arange(grid.size)).T
    field, sums = 3 * np.sin(x / 5) * np.cos(y / 7), np.zeros((grid.size, 2))
    positions, headings = random.uniform(0, 90, (3, 2)), random.uniform(0, 6, 3)
    for _ in range(rounds):
        new = np.zeros((grid.size, 2))
        for position in positions:
            cells = grid.disk(grid.cell_at(position), radius)
            values = field[cells] + random.normal(0, weight**-0.5, len(cells))
            new[cells] += weight * np.column_stack([values, np.ones(len(cells))])
        headings += random.normal(0, 0.3, 3)
        positions[1:] = (positions + stride * np.column_stack([np.cos(headings), np.sin(headings)]))[1:] % 90
        sums = gamma * sums + new if A is None else A @ (gamma * sums + new)
        information = sums[:, 1].copy()
        yield sums[:, 0], information, new[:, 1] > 0, None if A is None else Drift(A, information, x < 1e9)


STILL, BREEZE, GALE = ((0, 0), 0), ((0.01, -0.005), 0.003), ((0.8, 0.3), 0.05)


@pytest.mark.parametrize(
    ("plan", "length", "radius", "weight", "stride", "gamma", "air"),
    [
        ("open", 4, 5, 25, 37, 0.99, BREEZE),
        ("open", 4, 5, 25, 37, 0.975, STILL),
        ("open", 4, 0, 1e5, 1, 0.99, STILL),
        ("open", 4, 4, 0.002, 0.3, 1.0, STILL),
        ("open", 1, 2, 25, 1, 0.99, BREEZE),
        ("buildings", 4, 3, 100, 1, 0.99, BREEZE),
        ("buildings", 4, 0, 100, 0.5, 0.9, GALE),
        ("buildings", 6, 3, 1, 2, 0.99, STILL),
        ("corridors", 4, 2, 100, 11, 0.99, STILL),
        ("corridors", 4, 0, 0.05, 1, 0.99, BREEZE),
        ("rubble", 4, 2, 25, 1, 0.99, BREEZE),
        ("rubble", 8, 1, 3000, 0.2, 1.0, BREEZE),
        ("corridors", 8, 5, 0.5, 3, 0.99, BREEZE),
    ],
)
def test_a_search_stays_within_the_bound(plan, length, radius, weight, stride, gamma, air):
    random = np.random.default_rng(0)
    prior = SmoothPrior(floor_plan(plan, random), 1.0, length)
    solver, cache = LocalSolver(prior, gamma), None
    rounds = search(Grid(prior.free, 1.0), random, radius, weight, stride, gamma, *air, rounds=84)
    for round, (sums, information, is_fresh, drift) in enumerate(rounds):
        cache = solver.update(cache, round, information, is_fresh, drift)
        if round % 7 == 6:
            assert_within_bound(prior, sums, information, solver.mean(sums, information), cache.variance)


@settings(max_examples=12)
@given(st.sampled_from(["open", "buildings", "corridors", "rubble"]), st.integers(-3, 12), st.integers(0, 99))
def test_a_map_stays_within_the_bound_however_strong_or_dense_its_evidence(plan, exponent, seed):
    random = np.random.default_rng(seed)
    prior = SmoothPrior(floor_plan(plan, random), 1.0, 4)
    blocks = random.random((12, 14)) < random.uniform(0, 1)
    is_read = np.kron(blocks, np.ones((8, 8)))[:93, :106] * (random.random(SHAPE) < random.choice([0.03, 1]))
    information = 10.0**exponent * is_read.ravel()
    sums = information * random.exponential(random.choice([1, 100]), information.size)
    mean, std = StaticMapper(prior, LocalSolver(prior)).maps(sums, information)
    assert_within_bound(prior, sums, information, mean, std**2)


@pytest.mark.parametrize("shape", [(1, 12_000), (3, 4000), (2000, 7)])
def test_a_strip_is_solved_too(shape):
    prior, information = SmoothPrior(np.ones(shape, dtype=bool), 1.0, 4), np.zeros(shape[0] * shape[1])
    information[[0, 517, 6000]] = 100
    mean, std = StaticMapper(prior, LocalSolver(prior)).maps(2 * information, information)
    assert_within_bound(prior, 2 * information, information, mean, std**2)


def test_the_work_follows_the_evidence_and_far_cells_are_the_prior(monkeypatch):
    solved, solve = [], windows.WindowSolver.variances
    monkeypatch.setattr(windows.WindowSolver, "variances", lambda *given: solved.append(1) or solve(*given))
    grid, cache = Grid.open(400, 400), None
    solver = LocalSolver(SmoothPrior(grid.free, 1.0, 4), 0.99)
    disk = np.zeros(grid.size)
    disk[grid.disk(grid.cell_at((100, 100)), 5)] = 25
    for round in range(30):
        cache = solver.update(cache, round, disk * 0.99**round, disk * (round == 0) > 0, None)
    assert 2 <= len(solved) <= 20  # of some 170 windows, in 30 rounds
    far = np.s_[grid.size // 2 :]
    assert (cache.variance[far] == 1).all() and not solver.mean(3 * disk, disk)[far].any()


def test_no_forecast_outlives_a_jump_of_the_clock():
    grid = Grid.open(*SHAPE)
    solver, disk = LocalSolver(SmoothPrior(grid.free, 1.0, 4), 0.99), np.zeros(grid.size)
    disk[grid.disk(grid.cell_at((50, 50)), 5)] = 25
    before = solver.update(None, 0, disk, disk > 0, None)
    assert before.slope.any() and (solver.update(before, 10**9, 0 * disk, disk < 0, None).variance == 1).all()
