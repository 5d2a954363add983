"""The survey's trips, where robots have closed cells."""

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


@pytest.mark.parametrize(("closed", "is_visited"), [(CANDIDATE, False), (ROBOT, True), (700, True)])
def test_a_closed_candidate_is_left_but_a_robot_may_set_off_from_a_closed_cell(closed, is_visited):
    nav_map, channel = NavigationMap(Routes(GRID)), SampleChannel(GRID.size)
    nav_map.close(closed, 99)
    nav_map.refresh(0)
    setting = Setting("a", GRID, 1.0, 1.0, 1.0, nav_map.distances, np.random.default_rng(0), {})
    candidate = Candidate(CANDIDATE, False, 0, is_calm=True, wanted={CANDIDATE: 0})
    known = Leads(channel.samples([]), [candidate], np.zeros(GRID.size, bool), None)
    me, flat = Peer("a", ROBOT, ROBOT, 1.0), np.zeros(GRID.size)
    coverage = CoveragePlanner(MeasurementModel(GRID, flow := PotentialFlow(GRID), (1, 1)), 1)
    goal = SurveyPlanner(
        setting, lambda: known, lambda: None, flow, coverage, RoomSearch(Routes(GRID))
    ).choose(View(0, me, [me], flat, flat, flat))
    assert (goal in GRID.disk(CANDIDATE, 4)) == is_visited
