"""The mission's behaviour: it stands, backs out, looks, goes home, or lets the search go on."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.mission.hazard import HazardMap
from dkf_seek_ros.mission.look import Look
from dkf_seek_ros.mission.mission import Mission
from dkf_seek_ros.mission.orders import LOOK, Order
from dkf_seek_ros.mission.state import Activity
from dkf_seek_ros.planning.arbiter import Behaviour, Goal, Hold
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE, NavigationMap

TRAIL_CELLS = 5  # how far back a robot remembers its way


class MissionBehaviour(Behaviour):
    """Closes the zones and the hazardous cells on the map, and chooses the cell unless the robot searches.

    `wind` returns the wind in m/s, or None in a calm. `is_trusted` tells whether a robot's sensor is sound.
    `waiting` counts the suspects that wait for a visit, and `fit` starts a fresh fit of the leaks.
    """

    def __init__(
        self,
        mission: Mission,
        map: NavigationMap,
        hazard: HazardMap | None,
        wind: Callable[[], Point | None],
        is_trusted: Callable[[str], bool],
        is_stopped: Callable[[], bool],
        waiting: Callable[[], int],
        fit: Callable[[], Future[Findings]],
    ) -> None:
        self._mission, self._map, self._hazard = mission, map, hazard
        self._wind, self._is_trusted, self._is_stopped = wind, is_trusted, is_stopped
        self._waiting, self._fit = waiting, fit
        self._look: Look | None = None
        self._trail: deque[int] = deque(maxlen=TRAIL_CELLS)

    def apply(self, goal: Goal) -> None:
        mission, way_out = self._mission, self._close_cells(goal)
        mission.check_end(self._fit, lambda: self._map.reachable(goal.position))
        activity, may_look = (Activity.STOPPED, False) if self._is_stopped() else mission.duty()
        cell = self._cell_to_look_at(goal) if may_look else None
        activity = activity if cell is None else Activity.LOOKING
        if activity.stands:
            goal.hold, cell = Hold.STOPPED, goal.view.me.cell
        elif way_out is not None:
            cell, activity = way_out, Activity.BACKING_OUT
        elif activity is Activity.GOING_HOME:
            cell, activity = self._toward_home(goal)
        if cell is not None:
            goal.cell, goal.is_chosen = cell, True
        # The count is the last round's, so it holds only if the robot searched then too.
        has_count = activity == mission.state.activity == Activity.SEARCHING and self._is_trusted(
            mission.name
        )
        waiting = self._waiting() if has_count else None
        mission.state = mission.state._replace(activity=activity, may_look=may_look, waiting=waiting)

    def _close_cells(self, goal: Goal) -> int | None:
        """Update the map, and return the cell through which to leave if the robot is where it may not be."""
        mission, hazardous = self._mission, None
        if goal.view.me.cell not in self._trail:
            self._trail.append(goal.view.me.cell)
        if self._hazard is not None:
            for name, state in mission.states().items():
                alarm, x, y = state.alarm, state.alarm_x, state.alarm_y
                if not (alarm is None or x is None or y is None) and self._is_trusted(name):
                    self._hazard.add_alarm(alarm, (x, y))
            hazardous = self._hazard.cells(mission.round, self._wind())
        keep_out = mission.zones.closed_cells(mission.plan.grid)
        return self._map.restrict(keep_out, hazardous, goal.position, self._trail[0])

    def _toward_home(self, goal: Goal) -> tuple[int, Activity]:
        """Aim at home, or as near to it as the robot may go."""
        home, map = self._mission.home or goal.position, self._map
        cell, resolution = map.nearest_reachable(goal.position, home), map.mapped.grid.resolution
        if cell == map.cell_at(home):
            goal.exact = home
            is_home = math.dist(goal.position, home) <= GOAL_TOLERANCE
        else:  # it may lie in a cell that a wall or a zone only touches
            is_near = math.dist(goal.position, home) <= 2 * (resolution + GOAL_TOLERANCE)
            is_home = is_near and map.is_at(goal.position, cell)
        return cell, Activity.AT_HOME if is_home else Activity.GOING_HOME

    def _cell_to_look_at(self, goal: Goal) -> int | None:
        """Return the next cell of this robot's look, if it has one. A look that is done is closed."""
        mission = self._mission
        order = self._open_look(mission.name)
        if order is None and (order := self._open_look("")) and not self._is_nearest(order, goal):
            order = None
        if order is None:
            self._look = None
            return None
        if self._look is None or self._look.order != order:
            self._look = Look(order, self._map, mission.plan.period)
        if (cell := self._look.next_cell(goal.position)) is None:
            mission.book.close_look(order)
        return cell

    def _open_look(self, robot: str) -> Order | None:
        order = self._mission.book.held(robot, LOOK)
        return order if order and order.kind == LOOK else None

    def _is_nearest(self, order: Order, goal: Goal) -> bool:
        """Return whether the fleet's look falls to this robot. One that has set off keeps it."""
        mission, grid, at = self._mission, self._map.mapped.grid, order.at or goal.position
        states, ranks = mission.states(), []
        for peer in (goal.view.me, *goal.others):
            state = states.get(peer.name)
            is_able = state is not None and (state.may_look or peer is goal.view.me)
            if state is not None and is_able and not self._open_look(peer.name):
                is_busy = not self._is_trusted(peer.name), state.doing is not Activity.LOOKING
                ranks.append((*is_busy, math.dist(grid.centre(peer.cell), at), peer.name))
        return min(ranks)[-1] == mission.name
