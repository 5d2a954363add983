"""Between the planner's cell and the base: the way round blocked places, and the watch on its progress."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.health.faults import Fault, FaultCause
from dkf_seek_ros.planning.inferred_obstacles import MOTIONLESS, InferredObstacles
from dkf_seek_ros.planning.navigation_map import GOAL_TOLERANCE, NavigationMap
from dkf_seek_ros.planning.overshoot import OvershootBehaviour
from dkf_seek_ros.planning.progress import ProgressChecker

CROWD = 1.2  # metres, within which another robot may be what is in the way
CAGE = 1.5  # metres, or cells; a robot that can get no further has been walled in by its own guesses
TRAIL = 6  # places
SHOWN_ROUNDS = 30


class RecoveryBehaviour:
    """`patience` and `period` are in seconds, and `speed` is in m/s. With no patience it never gives up."""

    def __init__(self, terrain: NavigationMap, patience: float | None, period: float, speed: float) -> None:
        self.terrain, self._grid = terrain, terrain.mapped.grid
        self._progress = None if patience is None else ProgressChecker(patience, period, speed)
        self._setbacks = InferredObstacles(terrain, period, speed)
        self._sent: Point | None = None
        self._goal: Point = (0.0, 0.0)
        self._nudge = OvershootBehaviour(self._grid, period)
        self._trail: deque[Point] = deque(maxlen=TRAIL)
        self._retreat: Point | None = None
        self._refused: Point | None = None
        self._others: list[Point] = []
        self._round = self._blocked_in = self._waited_in = 0
        self._immobile_at = -1  # the base's moves
        self._troubles: dict[FaultCause, Fault] = {}
        self._is_held = False
        self.wants_resending = False

    def steer(self, position: Point, cell: int, others: list[Point]) -> Point:
        """What to send to the base."""
        self._goal, self._others = self._grid.centre(cell), others
        if self._retreat is not None and math.dist(position, self._retreat) <= GOAL_TOLERANCE:
            self._retreat = None
        self._sent = self._retreat or self.terrain.waypoint(position, cell)
        if self._progress is None or self._is_held:
            return self._sent
        return self._nudge.goal(position, self._sent)

    def hold(self, is_stopped: bool, is_refused: bool) -> None:
        """The base need not move if it has been told to stop, or if its navigator takes no goals."""
        self._is_held = is_stopped or is_refused
        if is_refused:
            self._waited_in = self._round
            self._count(FaultCause.NOT_STARTED)

    def has_reached(self, position: Point, sent: Point) -> bool:
        """Whether a base that has stopped here is as good as there. A nudge may have sent it further."""
        return self._is_at(position, sent) or self._is_at(position, self._goal)

    def give_up(self, sent: Point) -> None:
        """The navigator has found no way to this goal."""
        self._refused = sent

    def watch(self, round: int, position: Point | None) -> dict[int, int]:
        """Begin a round. Returns the cells that it newly closes or opens, each with its round of opening."""
        self._round, progress, refused, self._refused = round, self._progress, self._refused, None
        self.wants_resending = False
        if progress is None or position is None or self._sent is None:
            return {}
        if not self._trail or math.dist(position, self._trail[-1]) >= GOAL_TOLERANCE:
            self._trail.append(position)
        is_crowded = any(self._are_near(position, other) for other in self._others)
        has_failed = progress.has_failed(position, self._toward(position, self._sent), is_crowded)
        self.wants_resending = progress.is_waiting
        if progress.is_waiting and not progress.has_set_off:
            self._waited_in = round
            self._count(FaultCause.NOT_STARTED)
        if not has_failed and refused is None:
            return {}
        moves = progress.moves
        # A navigator that fails wherever it is sent must not close the fleet's best goals one by one.
        has_no_way = refused is not None and not self._setbacks.in_this_spot(moves)
        sent, passed = refused or self._sent, [*self._trail, position]
        place = self._setbacks.add(round, passed, sent, self._goal, moves, has_no_way)
        self._blocked_in = round
        self._count(FaultCause.BLOCKED, *place)
        changes = self.closed()
        tries = self._setbacks.in_this_spot(moves)
        behind = [one for one in self._trail if math.dist(one, position) > 2 * GOAL_TOLERANCE]
        self._retreat = behind[-1] if behind and tries == 2 else None  # the way that it came is open
        if tries >= MOTIONLESS or (tries > 1 and not self._retreat and self._is_caged(position, changes)):
            self._immobile_at = moves
            self._count(FaultCause.IMMOBILE)
            changes = dict.fromkeys(self._setbacks.withdraw(moves), round) | self.closed()
        return changes

    def closed(self) -> dict[int, int]:
        """The cells that this robot has found blocked, each with the round in which it opens again."""
        return self._setbacks.closed(self._round)

    def troubles(self) -> list[Fault]:
        progress = self._progress
        if progress is None:
            return []
        is_present = {
            FaultCause.BLOCKED: self._round - self._blocked_in <= SHOWN_ROUNDS,
            FaultCause.IMMOBILE: self._immobile_at == progress.moves and not self._is_held,
            FaultCause.NOT_STARTED: self._round - self._waited_in <= 1
            or not (progress.has_set_off or self._is_held),
        }
        return [one._replace(is_present=is_present[cause]) for cause, one in self._troubles.items()]

    def _toward(self, position: Point, sent: Point) -> Point | None:
        is_taken = any(self._are_near(position, one) and self._are_near(sent, one) for one in self._others)
        if self._is_held or self._is_at(position, sent) or is_taken:
            return None
        return sent

    def _is_at(self, position: Point, place: Point) -> bool:
        grid = self._grid
        return math.dist(position, place) <= GOAL_TOLERANCE or grid.cell_at(position) == grid.cell_at(place)

    def _are_near(self, place: Point, other: Point) -> bool:
        return math.dist(place, other) <= max(CROWD, self._grid.resolution)

    def _is_caged(self, position: Point, closed: dict[int, int]) -> bool:
        for cell, until in closed.items():
            self.terrain.close(cell, until)
        self.terrain.begin(self._round)
        trips = self.terrain.distances(self._grid.cell_at(position))
        return bool(trips[np.isfinite(trips)].max() <= CAGE * max(1.0, self._grid.resolution))

    def _count(self, cause: FaultCause, x: float = 0.0, y: float = 0.0) -> None:
        count = self._troubles[cause].times if cause in self._troubles else 0
        self._troubles[cause] = Fault(cause, True, count + 1, x, y)
