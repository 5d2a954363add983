"""The behaviour that gets a robot round obstacles that are not on the map."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.health.faults import Fault, FaultCause
from dkf_seek_ros.planning.arbiter import Behaviour, Goal, Hold
from dkf_seek_ros.planning.inferred_obstacles import IMMOBILE_FAILURES, InferredObstacles
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE, NavigationMap
from dkf_seek_ros.planning.progress import ProgressChecker

CROWDED_DISTANCE = 1.2  # metres, within which another robot may be the obstacle
ENCLOSED_DISTANCE = 1.5  # metres, or cells if larger; no further, and its inferred obstacles enclose a robot
TRAIL_POINTS = 6
BLOCKED_SHOWN_ROUNDS = 30
MIN_REACH = 1.0  # metres; a goal that is off the navigator's map at this distance is off it for good


class RecoveryBehaviour(Behaviour):
    """Turns the cell into a waypoint past blocked cells. Without progress, it blocks more and backs up.

    `patience` and `period` are in seconds, and `speed` is in m/s. A patience of None turns recovery off.
    """

    def __init__(self, map: NavigationMap, patience: float | None, period: float, speed: float) -> None:
        self.map, self._grid = map, map.mapped.grid
        self._progress = None if patience is None else ProgressChecker(patience, period, speed)
        self._obstacles = InferredObstacles(map, period, speed)
        self._goal: Goal | None = None  # of the last round
        self._waypoint: Point = (0.0, 0.0)
        self._trail: deque[Point] = deque(maxlen=TRAIL_POINTS)
        self._back_up_to: Point | None = None
        self._unreachable: Point | None = None
        self._reach = math.inf  # metres, within which the navigator takes a goal
        self._round = self._blocked_round = self._waiting_round = 0
        self._immobile_at = -1  # the progress checker's count of moves
        self._faults: dict[FaultCause, Fault] = {}
        self.changed_cells: dict[int, int] = {}  # blocked or freed in this round, as in `blocked_cells`
        self.needs_resend = False  # the base stands, and may have lost its goal

    def observe(self, round: int, position: Point) -> None:
        """Check the base's progress toward the last round's waypoint, and recover if it has failed."""
        unreachable, self._unreachable = self._unreachable, None
        self._round, self.changed_cells, self.needs_resend = round, {}, False
        progress, goal = self._progress, self._goal
        if progress is None or goal is None:
            return
        if not self._trail or math.dist(position, self._trail[-1]) >= GOAL_TOLERANCE:
            self._trail.append(position)
        others = (self._grid.centre(other.cell) for other in goal.others)
        nearby = [other for other in others if self._is_near(position, other)]
        is_occupied = any(self._is_near(self._waypoint, other) for other in nearby)
        may_stand = goal.hold is not None or is_occupied or self._is_at(position, self._waypoint)
        has_failed = progress.has_failed(position, None if may_stand else self._waypoint, bool(nearby))
        self.needs_resend = progress.is_resend_due
        if progress.is_resend_due and not progress.has_set_off:
            self._note_waiting()
        if has_failed or unreachable is not None:
            self._recover(position, self._grid.centre(goal.cell), unreachable, progress.moves)

    def apply(self, goal: Goal) -> None:
        if goal.hold is Hold.BASE_NOT_READY:
            self._note_waiting()
        if (behind := self._back_up_to) is not None:
            is_barred = self.map.restricted[self._grid.cells_at(np.linspace(goal.position, behind))].any()
            if is_barred or math.dist(goal.position, behind) <= GOAL_TOLERANCE:
                self._back_up_to = None
        if goal.hold is not Hold.STOPPED:
            goal.point = self._back_up_to or self._within_reach(goal)
        self._goal, self._waypoint = goal, goal.point

    def halt(self) -> None:
        if self._goal is not None:
            self._goal.hold = Hold.STOPPED

    def has_reached(self, position: Point, sent: Point) -> bool:
        """Return whether the robot is at the point that it was sent to, or at the cell that this overshot."""
        is_at_cell = self._goal is not None and self._is_at(position, self._grid.centre(self._goal.cell))
        return is_at_cell or self._is_at(position, sent)

    def ask_nearer(self, metres: float) -> bool:
        """Note that a goal so far off was beyond the navigator's map. Return whether to try nearer."""
        self._reach = metres / 2 if metres / 2 >= MIN_REACH else math.inf
        return self._reach < math.inf

    def report_unreachable(self, sent: Point) -> None:
        """Note that the navigator has found no path to this point."""
        self._unreachable = sent

    def blocked_cells(self) -> dict[int, int]:
        """Return the cells that this robot has found blocked, each with the round in which that expires."""
        return self._obstacles.closed(self._round)

    def faults(self) -> list[Fault]:
        """Return the base's faults, past and present."""
        progress, is_held = self._progress, self._goal is not None and self._goal.hold is not None
        if progress is None:
            return []
        is_present = {
            FaultCause.BLOCKED: self._round - self._blocked_round <= BLOCKED_SHOWN_ROUNDS,
            FaultCause.IMMOBILE: self._immobile_at == progress.moves and not is_held,
            FaultCause.NOT_STARTED: self._round - self._waiting_round <= 1
            or not (progress.has_set_off or is_held),
        }
        return [fault._replace(is_present=is_present[cause]) for cause, fault in self._faults.items()]

    def _within_reach(self, goal: Goal) -> Point:
        """Return the waypoint or, if that is too far, a point on the way, kept until half reached."""
        point, last = self.map.waypoint(goal.position, goal.cell, goal.exact), self._goal
        if math.dist(goal.position, point) <= self._reach:
            return point
        if (
            last
            and last.cell == goal.cell
            and 0.5 < math.dist(goal.position, self._waypoint) / self._reach <= 1
        ):
            return self._waypoint
        return self.map.along_route(goal.position, point, self._reach)

    def _recover(self, position: Point, destination: Point, unreachable: Point | None, moves: int) -> None:
        """Infer an obstacle; back up at the second failure on one spot; in the end, report IMMOBILE."""
        obstacles, round = self._obstacles, self._round
        # A navigator that fails wherever it is sent must not block the fleet's best goals one by one.
        has_no_path = unreachable is not None and not obstacles.failures_here(moves)
        sent, passed = unreachable or self._waypoint, [*self._trail, position]
        self._count(FaultCause.BLOCKED, *obstacles.add(round, passed, sent, destination, moves, has_no_path))
        self._blocked_round, self.changed_cells = round, self.blocked_cells()
        failures = obstacles.failures_here(moves)
        behind = [point for point in self._trail if math.dist(point, position) > 2 * GOAL_TOLERANCE]
        self._back_up_to = behind[-1] if behind and failures == 2 else None
        if failures >= IMMOBILE_FAILURES or (
            failures > 1 and not self._back_up_to and self._is_enclosed(position)
        ):
            self._immobile_at = moves
            self._count(FaultCause.IMMOBILE)
            self.changed_cells = dict.fromkeys(obstacles.withdraw(moves), round) | self.blocked_cells()

    def _is_at(self, position: Point, point: Point) -> bool:
        grid = self._grid
        return math.dist(position, point) <= GOAL_TOLERANCE or grid.cell_at(position) == grid.cell_at(point)

    def _is_near(self, point: Point, other: Point) -> bool:
        return math.dist(point, other) <= max(CROWDED_DISTANCE, self._grid.resolution)

    def _is_enclosed(self, position: Point) -> bool:
        for cell, until in self.changed_cells.items():
            self.map.close(cell, until)
        self.map.refresh(self._round)
        distances = self.map.distances(self._grid.cell_at(position))
        reach = float(distances[np.isfinite(distances)].max())
        return reach <= ENCLOSED_DISTANCE * max(1.0, self._grid.resolution)

    def _note_waiting(self) -> None:
        self._waiting_round = self._round
        self._count(FaultCause.NOT_STARTED)

    def _count(self, cause: FaultCause, x: float = 0.0, y: float = 0.0) -> None:
        count = self._faults[cause].times if cause in self._faults else 0
        self._faults[cause] = Fault(cause, True, count + 1, x, y)
