import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenarios import small_fleet

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes, Trips
from dkf_seek_ros.leaks.peaks import find_sources
from dkf_seek_ros.planning.confidence import ConfidenceBounds
from dkf_seek_ros.planning.ducb import DucbPlanner
from dkf_seek_ros.planning.interface import Peer, Setting


def goals(grid, score, cells, separation, speed=1.0, routes=None):
    routes = routes or Routes(grid)
    setting = Setting("", grid, 1.0, 1.0, separation, routes.distances, None, {})
    robots = [Peer(f"r{index}", cell, cell, speed) for index, cell in enumerate(cells)]
    chosen = dict(DucbPlanner(setting, routes, 0.05).pairs(np.asarray(score, dtype=float), robots))
    return [chosen[robot] for robot in robots]


@settings(max_examples=30)
@given(st.integers(0, 10_000), st.integers(1, 5), st.sampled_from([0, 1.5, 3]))
def test_the_assignment_is_the_greedy_one_written_out(seed, robots, separation):
    random, grid = np.random.default_rng(seed), Grid.open(9, 11)
    score, cells = 1 + random.random(grid.size), random.choice(grid.size, robots, replace=False).tolist()
    left, expected = set(range(grid.size)), {}
    while len(expected) < robots:
        _, robot, cell = min(
            (0.05 * math.dist(grid.centre(cell), grid.centre(start)) - score[cell], robot, cell)
            for robot, start in enumerate(cells)
            if robot not in expected
            for cell in left
        )
        expected[robot] = cell
        left = {
            other for other in left - {cell} if math.dist(grid.centre(other), grid.centre(cell)) >= separation
        }
    assert goals(grid, score, cells, separation) == [expected[robot] for robot in range(robots)]


class WholeSearch(Routes):
    def trips(self, cell, reach=0.0):
        return Trips(self.distances(cell))


def built_up(random, side=200):
    free = np.ones((side, side), dtype=bool)
    for row, column, tall, wide in random.integers(0, [side, side, 70, 4], (40, 4)):
        free[row : row + tall, column : column + wide] = False
        free = free.T.copy()
    free[20:31, [20, 30]] = free[[20, 30], 20:31] = False  # a closed room
    return Grid(free, 0.3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("speed", [0.3, 3.0, math.inf])
def test_a_search_near_the_robots_gives_the_goals_of_a_whole_one(seed, speed):
    random = np.random.default_rng(seed)
    grid = built_up(random)
    score, cells = random.random(grid.size), random.choice(grid.free_cells, 4).tolist()
    score[random.choice(grid.size, 6)] = 8 * random.random(6)
    score[25 * 200 + 25] = 50
    expected = goals(grid, score, cells, 2.0, speed, WholeSearch(grid))
    assert goals(grid, score, cells, 2.0, speed) == expected


def test_near_goals_need_no_search_of_the_whole_map():
    random = np.random.default_rng(0)
    routes = Routes(grid := built_up(random))
    goals(grid, 1 + random.random(grid.size), random.choice(grid.free_cells, 3).tolist(), 1.0, 0.3, routes)
    assert routes._search.cache_info().misses == 0


def test_the_papers_rule_takes_the_best_distinct_cells():
    assert sorted(goals(Grid.open(1, 6), [1, 5, 4, 0, 3, 2], [5, 5, 5], 0, math.inf)) == [1, 2, 4]


def test_rounding_does_not_decide_a_tie():
    grid = Grid.open(7, 7)
    noises = (1e-13 * np.random.default_rng(seed).random(grid.size) for seed in range(10))
    assert len({tuple(goals(grid, 2 + noise, [24, 24, 24], 2)) for noise in noises}) == 1


@pytest.mark.parametrize("speed", [1.0, math.inf])
def test_no_goal_is_in_an_obstacle_or_out_of_reach(speed):
    grid = Grid(np.array([[True, True, False, True]]), 1.0)
    assert goals(grid, [0, 1, 50, 99], [0], 0, speed) == [1]
    assert set(goals(grid, [0, 1, 50, 99], [0, 0, 1], 5, speed)) == {0, 1}


def hills(*peaks):
    grid = Grid.open(15, 40)
    centres = grid.centres(np.arange(grid.size))
    return grid, sum(h * np.exp(-((centres - (x, 7.5)) ** 2).sum(axis=1) / 8) for h, x in peaks)


def test_a_ripple_on_a_plume_is_no_source():
    grid, mean = hills((10, 8.5), (5, 14.5), (4, 30.5))
    assert [s.x for s in find_sources(grid, mean, np.full(grid.size, 0.1), 0)] == [8.5, 14.5, 30.5]
    assert [s.x for s in find_sources(grid, mean, np.full(grid.size, 0.5), 0)] == [8.5, 30.5]


def test_a_peak_right_beside_a_better_one_is_not_distinct():
    grid, mean = hills((10, 8.5), (9, 14.5))
    counts = [len(find_sources(grid, mean, np.full(grid.size, 0.1), 0, apart)) for apart in (6, 7)]
    assert counts == [2, 1]


def test_sources_rank_by_value_less_std():
    grid, mean = hills((10, 8.5), (9, 30.5))
    std = np.where(grid.centres(np.arange(grid.size))[:, 0] < 20, 2.0, 0.1)
    assert [source.x for source in find_sources(grid, mean, std, 0)] == [30.5, 8.5]


def test_a_flat_field_has_no_source_and_a_flat_top_has_one():
    grid, mean = hills((10, 8.5))
    std = np.full(grid.size, 0.1)
    assert find_sources(grid, np.full(grid.size, 7.0), std, 0) == []
    assert len(find_sources(grid, np.minimum(mean, 5), std, 0)) == 1


def test_the_theorems_beta_is_the_formula_written_out():
    bounds = ConfidenceBounds(9, 0.1, (2, 5), (0.5, 3), (0.8, 1.1), initial_error=4, field_bound=6)
    k, gamma, c1, c2, c3 = 7, 0.9, 4 / 2**0.5, 9 * 4**0.5, 6 / 0.8**0.5
    external = 3 * (1.5 + c1 + c2 * 3 * math.log((5 / 2 + 1.1 * 5 * k / 0.25) / 0.1 ** (2 / 9)) ** 0.5)
    series = sum(gamma ** (2 * (k - t - 1)) for t in range(k))
    noise = c2 * 3 * math.log((1 + 1.1 / 0.25 * series) / 0.1 ** (2 / 9)) ** 0.5
    internal = 3 * (c1 + gamma ** ((1 - k) / 2) * (c3 + noise))
    assert bounds.external_beta(k, 1.5) == pytest.approx(external)
    assert bounds.internal_beta(k, gamma) == pytest.approx(internal * gamma ** ((k - 1) / 2))
    assert math.isfinite(bounds.internal_beta(10**7, gamma))


def trials_in_which_the_score_bounds_the_field(tmp_path, beta):
    changes = {
        "field": {"size": [5, 5], "resolution": 1, "patches": [{"at": "random", "width": 1, "peak": 3}]},
        "fleet.noise_variance": 1,
        "filter": {"method": "exact", "disturbance": "none", "prior_std": 2, "correlation_length": 1},
        "planner": {"beta": beta, "delta": 0.05, "initial_error": 5.4, "separation": 0},
    }
    held = 0
    for seed in range(20):
        fleet, holds = small_fleet(tmp_path, changes, seed=seed), True
        assert np.linalg.norm(fleet.world.truth) <= 5.4
        for _ in range(30):
            fleet.step()
            holds &= (fleet.world.truth <= fleet.seekers["robot1"].score()).all()
        held += holds
    return held


def test_the_theorems_beta_bounds_the_field_and_a_small_one_does_not(tmp_path):
    assert trials_in_which_the_score_bounds_the_field(tmp_path, "theory") >= 19
    assert trials_in_which_the_score_bounds_the_field(tmp_path, 1) < 19


@pytest.mark.parametrize("speed", [0.6, 2, "unlimited"])
def test_the_lawnmower_reads_every_cell(tmp_path, speed):
    fleet = small_fleet(tmp_path, {"planner.policy": "lawnmower", "fleet.max_speed": speed})
    grid, seen = fleet.world.grid, set()
    for _ in range(140):
        seen |= {
            cell
            for position in fleet.world.positions.values()
            for cell in grid.disk(grid.cell_at(position), 1.5)
        }
        fleet.step()
    assert len(seen) == grid.size


def test_robots_for_which_the_separation_leaves_no_room_still_get_distinct_goals():
    grid = Grid.open(6, 6)
    assert len(set(goals(grid, np.arange(36), [0, 1, 2, 3, 4, 5, 6], 5))) == 7


def test_a_faint_peak_is_worth_a_trip_when_there_is_nothing_better():
    score = np.zeros(30)
    score[15], score[29] = 0.04, 3
    assert goals(Grid.open(1, 30), score, [0, 28], 3) == [15, 29]
