"""A live map's obstacles on the area's grid."""

import math

import numpy as np
from support.outdoors import assert_finds, yard_file
from support.scenarios import advance, fleet_on

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.planning.occupancy import mask_costs, occupied_cells
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.sensing.poses import Pose

GRID = Grid.open(4, 6, 1.0)


def test_the_keep_out_mask_has_a_costly_margin_that_is_no_obstacle():
    grid, closed = Grid.open(9, 9, 0.25), np.arange(81) == 40
    costs = mask_costs(grid, closed)
    assert costs[4].tolist() == costs[:, 4].tolist() == [0, 0, 60, 60, 100, 60, 60, 0, 0]


def test_a_thin_wall_of_a_fine_map_that_is_turned_blocks_its_cells_and_unknown_ground_does_not():
    chances = np.full((200, 40), -1, dtype=np.int8)
    chances[50] = 100
    blocked = occupied_cells(chances, 0.05, Pose(6, 0, math.pi / 2), GRID)
    assert np.argwhere(blocked).tolist() == [[0, 3], [1, 3]]


def test_a_coarse_maps_cell_blocks_all_that_it_covers():
    blocked = occupied_cells(np.array([[0, 100]], dtype=np.int8), 2.0, Pose(0, 0), GRID)
    assert np.argwhere(blocked).tolist() == [[0, 2], [0, 3], [1, 2], [1, 3]]


def test_a_leak_that_one_robots_map_puts_out_of_reach_is_confirmed_by_another(tmp_path):
    robots = [{"name": "a", "start": [43, 5]}, {"name": "b", "start": [43, 27]}]
    site = load_site(load_scenario(yard_file(tmp_path), {"steps": 400, "fleet.robots": robots}))
    fleet, wall = fleet_on(site, tmp_path), np.zeros(site.grid.shape, dtype=bool)
    wall[:, 9] = True
    fleet.seekers["a"].map.set_obstacles(wall)
    advance(fleet, 400)
    trial = fleet.monitor.finish()
    assert trial.positions[:, 0, 0].min() > 20
    assert_finds(trial.leaks)
