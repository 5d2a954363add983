"""The order of the arbiter's behaviours, and when a goal goes to the base."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from dkf_seek_ros.health.faults import FaultCause
from dkf_seek_ros.mission.behaviour import MissionBehaviour
from dkf_seek_ros.mission.mission import Mission
from dkf_seek_ros.planning.base import Base, GoalResult
from dkf_seek_ros.planning.interface import Peer, View
from dkf_seek_ros.planning.navigation_map import NavigationMap
from dkf_seek_ros.planning.recovery import RecoveryBehaviour
from dkf_seek_ros.scenario.assembly import make_arbiter, make_setting
from dkf_seek_ros.scenario.loading import load_site, scenario_from_data
from dkf_seek_ros.scenario.mission import make_plan

SITE = load_site(scenario_from_data({"field": {"size": [10, 10], "resolution": 0.25}}, Path("hall.yaml"), {}))
GRID = SITE.grid
HERE, EAST, NORTH = (1.125, 1.125), (5.125, 1.125), (1.125, 5.125)


class Drive(Base):
    """A robot's arbiter, between a planner that is told what to choose and a base that notes its goals."""

    is_driving = problem = None

    def __init__(self, is_driving=False, monitor=None):
        self.is_driving, self.is_stopped, self.result = is_driving, False, None
        self.sent, self.round, self.plans = [], 0, 0
        self.recovery = RecoveryBehaviour(NavigationMap(SITE.routes), 10, 1, 0.5)
        setting = make_setting(SITE, "good", 0, None, self.recovery.map)
        mission, nothing = Mission("good", make_plan(SITE, "good")), lambda: None
        orders = MissionBehaviour(
            mission, self.recovery.map, None, nothing, bool, lambda: self.is_stopped, nothing, nothing
        )
        self.arbiter = make_arbiter(SITE, setting, self, monitor, self.recovery, self, orders, on_clock=True)

    def choose(self, view):
        self.plans += 1
        return self._wanted

    def send_goal(self, goal):
        self.sent.append((self.round, goal[:2]))

    def halt(self):
        self.sent.append((self.round, "halt"))

    def take_result(self):
        result, self.result = self.result, None
        return result

    def step(self, position, goal):
        """Return the cells that were blocked in this round."""
        self._wanted, me = GRID.cell_at(goal), Peer("good", GRID.cell_at(position), 0, 0.5)
        self.arbiter.observe(self.round, position)
        self.goal = self.arbiter.choose_and_send(View(self.round, me, [me], None, None, None), position, [])
        self.round += 1
        return self.recovery.changed_cells


def suspect_sensor():
    informative = np.arange(GRID.size) == GRID.cell_at(NORTH)
    return SimpleNamespace(
        fault=None, wants_test_drive=True, span=1.0, needs_gas=True, cells_to_check=lambda: informative
    )


def test_a_sensor_check_comes_before_the_search_and_hands_back_to_it():
    drive = Drive(monitor=(monitor := suspect_sensor()))
    drive.step(HERE, EAST)
    assert drive.plans == 0
    monitor.wants_test_drive = False
    drive.step(HERE, EAST)
    assert drive.sent == [(0, NORTH), (1, EAST)]


@pytest.mark.parametrize("monitor, goal", [(None, EAST), (suspect_sensor(), NORTH)])
def test_a_stop_holds_back_every_goal_and_its_release_sends_the_same_goal_again(monitor, goal):
    drive = Drive(is_driving=True, monitor=monitor)
    drive.step(HERE, EAST)
    drive.is_stopped = True
    drive.arbiter.halt()
    assert not any(drive.step(HERE, EAST) for _ in range(60))
    drive.is_stopped = False
    drive.step(HERE, EAST)
    assert drive.sent == [(0, goal), (1, "halt"), (61, goal)] and not drive.recovery.faults()


@pytest.mark.parametrize("rounds", range(15, 25))
def test_a_stop_between_two_rounds_never_counts_as_a_lack_of_progress(rounds):
    drive = Drive()
    for _ in range(rounds):
        drive.step(HERE, EAST)
    drive.is_stopped = True
    drive.arbiter.halt()
    assert not drive.step(HERE, EAST)


def test_a_base_that_is_not_ready_gets_the_goal_and_is_not_taken_for_blocked():
    drive = Drive()
    drive.problem = "waiting for the action server"
    assert not any(drive.step(HERE, EAST) for _ in range(60))
    assert drive.sent == [(0, EAST)]
    assert [fault.cause for fault in drive.recovery.faults()] == [FaultCause.NOT_STARTED]


def test_the_base_gets_a_waypoint_round_blocked_cells_while_the_fleet_is_told_the_destination():
    drive = Drive()
    for cell in GRID.disk(GRID.cell_at((3, 1.125)), 0.6).tolist():
        drive.recovery.map.close(cell, 100)
    drive.recovery.map.refresh(0)
    drive.step(HERE, EAST)
    assert drive.goal.cell == GRID.cell_at(EAST)
    assert drive.sent == [(0, drive.goal.point)] and abs(drive.goal.point[1] - 1.125) > 0.5


def test_a_wavering_planner_pre_empts_every_few_rounds_but_at_once_near_the_goal():
    drive = Drive(is_driving=True)
    for goal in [EAST, NORTH, EAST, NORTH, NORTH, EAST]:
        drive.step(HERE, goal)
    drive.step((1.125, 4.8), EAST)
    assert drive.sent == [(0, EAST), (4, NORTH), (6, EAST)]


@pytest.mark.parametrize(("is_driving", "sendings"), [(True, 1), (False, 2)])
def test_a_base_that_stops_after_a_short_way_gets_its_goal_again_unless_it_is_at_work(is_driving, sendings):
    drive = Drive(is_driving)
    for position in [HERE, *[(1.3, 1.125)] * 7]:
        drive.step(position, EAST)
    assert len(drive.sent) == sendings


@pytest.mark.parametrize(("short", "is_given_up"), [(0.3, False), (0.6, True)])
def test_a_goal_that_the_navigator_twice_stops_short_of_is_closed(short, is_given_up):
    drive, closed = Drive(), {}
    for _ in range(8):
        closed |= drive.step((EAST[0] - short, EAST[1]), EAST)
        drive.result = GoalResult.SUCCEEDED
    assert (GRID.cell_at(EAST) in closed) == is_given_up


def test_a_place_is_given_up_though_other_goals_came_between_its_failures():
    drive, closed, failed = Drive(), {}, GoalResult.FAILED
    for goal, result in [(EAST, None), (NORTH, failed), ((5.375, 1.125), None), (NORTH, failed)]:
        drive.result = result
        closed |= drive.step(HERE, goal)
    assert not closed and GRID.cell_at(EAST) in drive.step(HERE, NORTH)
