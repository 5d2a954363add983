"""The goal follower's decisions, on simulated differential-drive robots."""

import math

import numpy as np
import pytest
from support.driving import LIMITS, DrivingSim, grid_of, scattered

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.driving.configuration_space import ConfigurationSpace
from dkf_seek_ros.driving.path_follower import PathFollower
from dkf_seek_ros.driving.steering import STOP, BaseLimits
from dkf_seek_ros.sensing.poses import Pose

OPEN = Grid.open(24, 24, 0.25)
# The doors and the corridor are 1 m wide: too narrow for two robots and their gaps.
DOOR = grid_of("......#..... " * 5 + "............ " * 2 + "......#..... " * 5, 0.5)
TWO_DOORS = grid_of("......#..... " + "............ " * 2 + "......#..... " * 4 + "............ " * 2, 0.5)
CORRIDOR = grid_of(".....########..... " * 3 + ".................. " * 2 + ".....########..... " * 3, 0.5)
SLIT = grid_of("..........#......... " * 9 + ".................... " + "..........#......... " * 10, 0.25)
MIN_GAP = 0.04  # metres that must always stay between a body and anything else


def there_and_back(start, end):
    return [(start, end), (end, start)]


def ring(count):
    spokes = [(2 * math.cos(angle), 2 * math.sin(angle)) for angle in np.arange(count) * math.tau / count]
    return [((3 + x, 3 + y), (3 - x, 3 - y)) for x, y in spokes]


ENCOUNTERS = {
    "round a wall": (DOOR, [((2, 1), (4.5, 1))]),
    "head-on": (OPEN, ring(2)),
    "head-on along the edge": (OPEN, there_and_back((1, 0.35), (5, 0.35))),
    "head-on in a door": (DOOR, there_and_back((1, 3), (5, 3))),
    "head-on in a corridor": (CORRIDOR, there_and_back((1, 2), (8, 2))),
    "crossing": (OPEN, [((1, 3), (5, 3)), ((3, 1), (3, 5))]),
    "five through one point": (OPEN, ring(5)),
    "each on the other's goal": (OPEN, there_and_back((2.65, 3), (3.35, 3))),
    "a parked robot in the way": (OPEN, [((1, 3), (5, 3)), ((3, 3), (3, 3))]),
    "a dead robot in the way": (OPEN, [((1, 3), (5, 3)), ((3, 3), None)]),
    "a parked robot in the door": (DOOR, [((1, 1), (5, 1)), ((3.25, 3), (3.25, 3))]),
    "a parked robot in a corridor": (CORRIDOR, [((1, 2), (8, 2)), ((4, 2), (4, 2))]),
    "a dead robot in one of two doors": (TWO_DOORS, [((1, 1), (5, 1)), ((3.25, 1), None)]),
}


@pytest.mark.parametrize("seed", [0, 3])  # either robot has right of way
@pytest.mark.parametrize("name", ENCOUNTERS)
def test_all_arrive_and_none_touch(name, seed):
    sim = DrivingSim(*ENCOUNTERS[name], seed).run_to_goals(120)
    assert sim.arrived()
    assert sim.least_gap() > MIN_GAP


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("grid", "count"), [(OPEN, 6), (DOOR, 3), (CORRIDOR, 3)])
def test_random_trips(grid, count, seed):
    random = np.random.default_rng(seed)
    trips = list(zip(scattered(grid, count, random), scattered(grid, count, random), strict=True))
    sim = DrivingSim(grid, trips, seed).run_to_goals(180)
    assert sim.arrived()
    assert sim.least_gap() > MIN_GAP


@pytest.mark.parametrize("limits", [LIMITS, BaseLimits(0.1, 0.1, 0.5), BaseLimits(0.25, 1.0, 3.0)])
def test_the_limits_hold_while_goals_jump_about(limits):
    sim = DrivingSim(OPEN, ring(3), seed=1, limits=limits)
    for _ in range(15):
        sim.run(3)
        for robot in sim.robots:
            robot.goal = tuple(sim.random.uniform(-2, 8, 2))  # some lie outside the area
    speeds, turn_rates = np.array([robot.sent for robot in sim.robots]).T
    assert speeds.min() >= 0 and 0.9 * limits.max_speed < speeds.max() <= limits.max_speed
    assert abs(turn_rates).max() == limits.max_turn_rate
    assert sim.least_gap() > MIN_GAP


def test_a_door_is_passed_although_the_goals_change_in_every_round():
    sim = DrivingSim(DOOR, there_and_back((1, 3), (5, 3)), seed=0)
    for _ in range(60):
        for robot in sim.run(1).robots:
            robot.goal = robot.goal[0], sim.random.uniform(2.8, 3.2)
    assert max(robot.goal_error for robot in sim.robots) < 0.6


@pytest.mark.parametrize("its_goal", [(4, 3), None])
def test_it_comes_to_rest_beside_a_robot_on_its_goal(its_goal):
    sim = DrivingSim(OPEN, [((1, 3), (4, 3)), ((4, 3), its_goal)], seed=0).run(30)
    visitor, resident = sim.robots
    assert visitor.goal_error < 0.8 and math.dist(resident.pose[:2], (4, 3)) < 0.05
    assert set(visitor.sent[-50:]) == {STOP}
    resident.goal = (4, 5)
    assert sim.run_to_goals(30).arrived()


def test_it_rests_at_its_goal():
    (robot,) = DrivingSim(OPEN, [((1, 1), (2, 2))], seed=0).run(20).robots
    assert robot.goal_error < 0.06 and set(robot.sent[-50:]) == {STOP}


@pytest.mark.parametrize(
    ("grid", "goal", "nearest"),
    [(OPEN, (9, -4), (5.7, 0.3)), (DOOR, (3.1, 1), (2.7, 1)), (SLIT, (4, 2.4), (2.2, 2.4))],
    ids=["outside", "in a wall", "behind a slit"],
)
def test_it_goes_as_near_as_it_can_to_a_goal_out_of_reach(grid, goal, nearest):
    sim = DrivingSim(grid, [((1, 1), goal)], seed=0).run(30)
    assert math.dist(sim.robots[0].pose[:2], nearest) < 0.15
    assert sim.least_gap() > MIN_GAP


@pytest.mark.parametrize(
    "start", [(-0.5, 3), (2.85, 1), (3.05, 1)], ids=["outside", "at a wall", "in its cell"]
)
def test_it_gets_away_from_where_it_should_not_be(start):
    assert DrivingSim(DOOR, [(start, (1, 5))], seed=0).run_to_goals(60).arrived()


@pytest.mark.parametrize("loss", [0.5, 0.8])
def test_a_bad_radio_slows_robots_but_they_do_not_touch(loss):
    sim = DrivingSim(OPEN, ring(4), seed=0, loss=loss).run_to_goals(180)
    assert sim.arrived()
    assert sim.least_gap() > MIN_GAP


def test_robots_that_lose_each_other_head_on_do_not_touch():
    sim = DrivingSim(OPEN, ring(2), seed=0).run(5)
    sim.loss = 1.0
    sim.run(4)
    sim.loss = 0.1
    assert sim.run_to_goals(60).arrived()
    assert sim.least_gap() > MIN_GAP


def test_a_robot_wider_than_the_area_has_no_room():
    assert ConfigurationSpace(DOOR, 1.0).has_room
    assert not ConfigurationSpace(DOOR, 2.0).has_room
    assert not ConfigurationSpace(OPEN, 3.0).has_room


def test_it_stops_before_a_long_search_and_only_then():
    free = np.ones((400, 400), dtype=bool)
    free[100:, 200] = False
    follower = PathFollower("r1", Grid(free, 0.1), LIMITS)
    commands = [follower.drive(tick / 10, Pose(19, 12, -1), (21, 12), []) for tick in range(20)]
    assert commands[0] == STOP and STOP not in commands[1:]


@pytest.mark.parametrize("lead", [-0.1, -0.05, 0, 0.05, 0.1])
@pytest.mark.parametrize("apart", [1, 2])
def test_fast_robots_whose_paths_merge_side_by_side_keep_their_gap(apart, lead):
    """Each hears the other late, and so could take it to be behind."""
    trips = [((1, 5 - apart / 2), (15, 5 + apart / 2)), ((1 + lead, 5 + apart / 2), (15, 5 - apart / 2))]
    sim = DrivingSim(Grid.open(10, 16), trips, 0, BaseLimits(0.15, 1.0, 1.5), loss=0.1)
    for robot in sim.robots:
        robot.pose = robot.pose._replace(yaw=0.0)
    assert sim.run_to_goals(60).arrived() and sim.least_gap() > 0.12
