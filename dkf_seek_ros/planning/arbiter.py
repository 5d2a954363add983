"""The goal arbiter: the one path from the search policy to the base.

`make_arbiter` in scenario/assembly.py lists the behaviours in order, and docs/architecture.md explains them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from math import atan2

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.planning.base import Base
from dkf_seek_ros.planning.interface import Peer, Planner, View
from dkf_seek_ros.planning.navigation_map import NavigationMap
from dkf_seek_ros.sensing.poses import Pose


class Hold(Enum):
    """Why the base is not expected to move."""

    STOPPED = auto()
    BASE_NOT_READY = auto()


@dataclass
class Goal:
    """One round's goal while the behaviours work on it. Positions are in metres in the world frame."""

    view: View
    position: Point  # of this robot
    others: list[Peer]  # all the other robots, at work or not
    cell: int  # the destination, which the fleet is told of
    point: Point  # what the base is to drive to: the cell's centre, or a waypoint
    is_chosen: bool = False  # a behaviour has set the cell
    exact: Point | None = None  # where to end in the cell, if not at its centre
    hold: Hold | None = None
    is_due: bool = False  # the base is to be sent the point in this round


class Behaviour:
    """One reason to set, change or hold back a goal."""

    def observe(self, round: int, position: Point) -> None:
        """Note the robot's position at the start of a round, before evidence is shared."""

    def apply(self, goal: Goal) -> None:
        """Amend the goal as the behaviours before this one have left it."""

    def halt(self) -> None:
        """Note that the base has been halted, and has no goal."""


class GoalArbiter:
    """Passes each round's goal through the behaviours in order, and commands the `base` if there is one."""

    def __init__(self, behaviours: Sequence[Behaviour], base: Base | None = None) -> None:
        self._behaviours, self._base = behaviours, base
        self.is_halted = False
        self.goal: Goal | None = None  # of the last round

    def observe(self, round: int, position: Point) -> None:
        """Give the behaviours the robot's position at the start of a round."""
        for behaviour in self._behaviours:
            behaviour.observe(round, position)

    def choose_and_send(self, view: View, position: Point, others: list[Peer]) -> Goal:
        """Return this round's goal, and send it if it is due. The default goal is to stay."""
        goal = self.goal = Goal(view, position, others, view.me.cell, position)
        for behaviour in self._behaviours:
            behaviour.apply(goal)
        if goal.hold is not Hold.STOPPED:
            self.is_halted = False
        elif not self.is_halted:
            self.halt()
        if goal.is_due and self._base is not None:
            # Facing along the approach, so that Nav2 need not turn the robot on arrival.
            yaw = atan2(goal.point[1] - position[1], goal.point[0] - position[0])
            self._base.send_goal(Pose(*goal.point, yaw))
        return goal

    def halt(self) -> None:
        """Halt the base at once, without waiting for the next round."""
        self.is_halted = True
        for behaviour in self._behaviours:
            behaviour.halt()
        if self._base is not None:
            self._base.halt()


class SearchBehaviour(Behaviour):
    """Lets the search policy choose the cell, unless an earlier behaviour has."""

    def __init__(self, planner: Planner, map: NavigationMap) -> None:
        self._planner, self._map = planner, map

    def apply(self, goal: Goal) -> None:
        if not goal.is_chosen:
            goal.cell, goal.is_chosen = self._planner.choose(goal.view), True
            if self._map.restricted[goal.cell] or not self._map.mapped.grid.free.flat[goal.cell]:
                goal.cell = self._map.nearest_reachable(
                    goal.position, self._map.mapped.grid.centre(goal.cell)
                )


class HoldBehaviour(Behaviour):
    """Notes that the base need not move while it accepts no goals."""

    def __init__(self, base: Base) -> None:
        self._base = base

    def apply(self, goal: Goal) -> None:
        if goal.hold is None and self._base.problem is not None:
            goal.hold = Hold.BASE_NOT_READY
