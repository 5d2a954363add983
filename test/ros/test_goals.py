"""When a goal goes to a navigator."""

from types import SimpleNamespace

import pytest

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.planning.navigation_map import NavigationMap
from dkf_seek_ros.planning.recovery import RecoveryBehaviour

pytestmark = pytest.mark.ros

GRID = Grid.open(40, 40, 0.25)
HERE, EAST, NORTH = (1.125, 1.125), (5.125, 1.125), (1.125, 5.125)


class Drive:
    """A pilot and its goals, before a base that notes what it is sent."""

    def __init__(self, is_driving):
        from std_msgs.msg import Header

        from dkf_seek_ros.ros.seeker.goal_publisher import Goals

        self.is_driving, self.sent, self.round, self.ended = is_driving, [], 0, None
        self.pilot, self._goals = (
            RecoveryBehaviour(NavigationMap(Routes(GRID)), 10, 1, 0.5),
            Goals(self, Header, 0.5, 4),
        )

    def go(self, goal):
        self.sent.append((self.round, (goal.pose.position.x, goal.pose.position.y)))

    def ending(self):
        ended, self.ended = self.ended, None
        return ended

    def step(self, position, goal):
        closed = self.pilot.watch(self.round, position)
        goal = self.pilot.steer(position, GRID.cell_at(goal), [])
        self._goals.send(SimpleNamespace(position=position, goal=goal), self.pilot)
        self.round += 1
        return closed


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
    from dkf_seek_ros.ros.seeker.goal_publisher import GoalResult

    drive, closed = Drive(is_driving=False), {}
    for _ in range(8):
        closed |= drive.step((EAST[0] - short, EAST[1]), EAST)
        drive.ended = GoalResult.ARRIVED
    assert (GRID.cell_at(EAST) in closed) == is_given_up


def test_a_place_is_given_up_though_other_goals_came_between_its_failures():
    from dkf_seek_ros.ros.seeker.goal_publisher import GoalResult

    drive, closed = Drive(is_driving=False), {}
    for goal, ended in [
        (EAST, None),
        (NORTH, GoalResult.FAILED),
        ((5.375, 1.125), None),
        (NORTH, GoalResult.FAILED),
    ]:
        drive.ended = ended
        closed |= drive.step(HERE, goal)
    assert not closed and GRID.cell_at(EAST) in drive.step(HERE, NORTH)
