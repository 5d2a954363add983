"""The survey's trips in still air."""

import numpy as np
import pytest

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.leaks.candidate import Candidate, Leads
from dkf_seek_ros.leaks.evidence import SampleChannel
from dkf_seek_ros.leaks.model import MeasurementModel
from dkf_seek_ros.planning.coverage import CoveragePlanner
from dkf_seek_ros.planning.interface import Peer, Setting, View
from dkf_seek_ros.planning.navigation_map import NavigationMap
from dkf_seek_ros.planning.room_search import RoomSearch
from dkf_seek_ros.planning.survey import SurveyPlanner

GRID, ROBOT, CANDIDATE = Grid.open(40, 40), 82, 1517


def goal_for(candidate, me, nav_map, round=0):
    """The goal of a lone robot that doubts its sensor's delay."""
    setting = Setting("a", GRID, 1.0, 1.0, 1.0, nav_map.distances, np.random.default_rng(0), {})
    known = Leads(SampleChannel(GRID.size).samples([]), [candidate], np.zeros(GRID.size, bool), None)
    coverage = CoveragePlanner(MeasurementModel(GRID, flow := PotentialFlow(GRID), (1, 1)), 1)
    rooms, flat = RoomSearch(Routes(GRID)), np.zeros(GRID.size)
    planner = SurveyPlanner(setting, lambda: known, lambda: None, flow, coverage, rooms, lambda: True)
    return planner.choose(View(round, me, [me], flat, flat, flat))


@pytest.mark.parametrize(("closed", "is_visited"), [(CANDIDATE, False), (ROBOT, True), (700, True)])
def test_a_closed_candidate_is_left_but_a_robot_may_set_off_from_a_closed_cell(closed, is_visited):
    nav_map = NavigationMap(Routes(GRID))
    nav_map.close(closed, 99)
    nav_map.refresh(0)
    candidate = Candidate(CANDIDATE, False, 0, is_calm=True, wanted={CANDIDATE: 0})
    goal = goal_for(candidate, Peer("a", ROBOT, ROBOT, 1.0), nav_map)
    assert (goal in GRID.disk(CANDIDATE, 4)) == is_visited


@pytest.mark.parametrize(("cell", "goal"), [(ROBOT + 2, ROBOT + 3), (ROBOT + 3, ROBOT)])
def test_a_slow_robot_reaches_the_ring_before_it_turns_back_over_the_top(cell, goal):
    candidate = Candidate(ROBOT, False, 0, is_calm=True, wanted={ROBOT + 3: 0})
    assert goal_for(candidate, Peer("a", cell, ROBOT + 3, 1.0), NavigationMap(Routes(GRID)), 20) == goal
