"""The survey planner: cover the area, confirm each candidate, and then revisit the proven leaks."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.common.arrays import Bools, Point
from dkf_seek_ros.leaks.candidate import Candidate, Leads
from dkf_seek_ros.leaks.evidence import direction_of
from dkf_seek_ros.leaks.fit import FIT_SUPPORT
from dkf_seek_ros.leaks.model import ring_radius
from dkf_seek_ros.planning.confirmation_loop import ConfirmationLoop
from dkf_seek_ros.planning.coverage import OVERHEAD_CELLS, CoveragePlanner
from dkf_seek_ros.planning.fence_tour import FenceTour
from dkf_seek_ros.planning.interface import Peer, Setting, View
from dkf_seek_ros.planning.room_search import RoomSearch

REFIT_CELLS = 5  # the leaks are fitted anew in the time that a robot needs for this far,
REFIT_ROUNDS = 10  # but no more often than this,
ROWS_PER_ROUND = 200  # and less often as the evidence grows
CELLS_PER_ROUND = 5000  # or, in still air, as the grid does
TRAVEL_COST = 0.25  # of the way to a top's ring, beside the logarithm of the gas
TRIES, TRIES_PER_CUSUM = 4.0, 5.0  # contrasts at a suspect, and more for each point of its CUSUM
KEEP_CUSUM = 2.0  # a suspect with this CUSUM is never given up
# Times, as the cells that a robot drives in them.
RETURN_CELLS = 7  # until a robot that doubts its delay crosses a top again
RETRY_CELLS = 120  # until a weak suspect is tried again
REVISIT_CELLS = 200  # until a proven leak is looked at again
VISIT_CELLS = 40  # until a visit that decides nothing is broken off, and then left alone
CALM_VISIT_CELLS = 160  # in still air, where a test that is broken off must start again
FENCE_CELLS = 90  # that are spent round a candidate which no robot may reach
IGNORING_CELLS = 15  # until a robot that does not make for its candidate is counted out


class SurveyPlanner:
    """One robot's planner. `evidence` returns the fleet's samples and candidates, and `wind` the wind.

    `restricted` returns the cells that robots must keep out of, and `uncleared` those that are most urgent.
    """

    def __init__(
        self,
        setting: Setting,
        evidence: Callable[[], Leads],
        wind: Callable[[], Point | None],
        flow: PotentialFlow,
        coverage: CoveragePlanner,
        rooms: RoomSearch,
        doubts_delay: Callable[[], bool] = lambda: False,
        restricted: Callable[[], Bools] | None = None,
        uncleared: Callable[[], Bools | None] = lambda: None,
    ) -> None:
        self._setting, self._grid, self._evidence, self._wind = setting, setting.grid, evidence, wind
        self._flow, self._coverage, self._doubts_delay = flow, coverage, doubts_delay
        self._rooms, self._was_calm = rooms, False
        self._restricted = restricted or (lambda: np.zeros(self._grid.size, dtype=bool))
        self._uncleared = uncleared
        self._tour = FenceTour(self._grid, setting.distances)
        self._toured: dict[int, float] = {}  # by cell: the rounds that were spent round it at a fence
        self._ignoring: dict[str, float] = {}  # by robot: the rounds for which it has not made for its visit
        self.waiting = 0  # the suspects that are due for a visit, as of the last round
        self._candidates: list[Candidate] = []
        self._read: set[int] = set()  # the cells that this robot has been in since the last refit
        self._next_refit = -math.inf
        self._loop: ConfirmationLoop | None = None
        self._goal: int | None = None
        self._spent: dict[int, float] = {}  # by cell: the rounds that a robot has lately spent there
        self._postponed: dict[int, float] = {}  # by cell: the round until which it is left alone

    def choose(self, view: View) -> int:
        """Return a corner of the loop round this robot's candidate, or else the best cell for coverage."""
        me, setting = view.me, self._setting
        pace = max(1.0, setting.grid.resolution / (me.max_speed * setting.step_period))  # rounds a cell
        wind = self._wind()
        is_new = self._refit(view, pace, wind is None)
        self._read.add(me.cell)
        if wind is not None:
            self._coverage.mark_read([robot.cell for robot in view.robots], direction_of(wind))
        candidate = self._visits(view, pace, wind).get(me.name)
        if candidate is not None:
            self._goal = None
            if wind is None:
                return self._wanted_cell(view, candidate, pace)
            if self._is_fenced(candidate, wind):
                return self._tour.goal(me.cell, candidate.cell, wind, pace)
            if self._loop is None or self._grid.cells_apart(self._loop.cell, candidate.cell) > 3:
                self._loop = ConfirmationLoop(self._grid, setting.distances, candidate.cell)
            local_wind = self._flow.local_wind(wind, candidate.cell)
            return self._loop.goal(me.cell, candidate.cell, local_wind, pace, self._doubts_delay())
        self._loop, goal = None, self._goal
        if (
            goal is None
            or is_new
            or self._grid.cells_apart(me.cell, goal) < 1
            or math.isinf(self._trip(me.cell, goal))
        ):
            others, distances = (
                [robot for robot in view.robots if robot.name != me.name],
                setting.distances(me.cell),
            )
            if wind is None:
                goal = self._rooms.best_cell(me, others, distances, goal)
            else:
                goal = self._coverage.best_cell(me, others, distances, direction_of(wind), goal)
        self._goal = goal
        return goal

    def _refit(self, view: View, pace: float, is_calm: bool) -> bool:
        """Take in the fleet's evidence if that is due, and return whether it was."""
        if view.round < self._next_refit and is_calm == self._was_calm:
            return False
        samples, self._candidates, unexplained, airflow = self._evidence()
        self._read, self._was_calm = set(), is_calm
        if is_calm:
            self._rooms.reset(samples, unexplained, airflow, view.round, pace, self._uncleared())
            # Following the gas needs each few readings at once.
            is_following = any(not candidate.is_proven for candidate in self._candidates)
            period = max(round(pace * (2 if is_following else 4)), self._grid.size // CELLS_PER_ROUND)
        else:
            self._coverage.reset(samples, view.round, pace, self._uncleared())
            period = max(REFIT_ROUNDS, round(REFIT_CELLS * pace))
        period = max(period, len(samples) // ROWS_PER_ROUND // (1 + 2 * is_calm))
        self._next_refit = (view.round // period + 1) * period
        return True

    def _wanted_cell(self, view: View, candidate: Candidate, pace: float) -> int:
        """Return the cell that a top in still air needs most, for the way there."""
        me, is_tested = view.me, not any(candidate.wanted.values())
        # Ways out and back over the top show a sensor's delay.
        is_overdue = (
            view.round - candidate.last_tried > RETURN_CELLS * pace and candidate.cell not in self._read
        )
        # A slow base that turned back on the way would never reach the ring.
        is_on_way = me.goal in candidate.wanted and me.goal not in self._read
        if is_tested and is_overdue and not is_on_way and self._doubts_delay():
            return candidate.cell
        distances = self._setting.distances(me.cell) / ring_radius(self._grid)
        # A cell within the next stride would waste the rest of it.
        stride = min(me.max_speed * self._setting.step_period / ring_radius(self._grid), 0.45)
        gains = {
            cell: score - TRAVEL_COST * (abs(distances[cell] - stride) - stride * (cell == me.goal))
            for cell, score in candidate.wanted.items()
        }
        return max(gains, key=lambda cell: (math.isfinite(gains[cell]), cell not in self._read, gains[cell]))

    def _visits(self, view: View, pace: float, wind: Point | None) -> dict[str, Candidate]:
        """Assign candidates to robots greedily. One of several stays on coverage, and few visit weak ones."""
        due, targets = [], []
        for candidate in (candidate for candidate in self._candidates if candidate.is_calm == (wind is None)):
            if wind is not None and self._is_fenced(candidate, wind):
                toured = self._toured.get(self._toured_cell(candidate), 0)
                if not (candidate.is_proven or candidate.is_weak) and toured < FENCE_CELLS * pace:
                    due.append(candidate)
                    targets.append(self._nearest(view.me.cell, candidate.cell))
            elif self._is_due(candidate, view, pace):
                due.append(candidate)
                targets.append(candidate.cell)
        robots = [robot for robot in view.robots if self._ignoring.get(robot.name, 0) < IGNORING_CELLS * pace]
        trips = sorted(
            ((trip / self._grid.resolution + OVERHEAD_CELLS) / _priority(candidate), robot.name, index)
            for robot in robots
            for index, candidate in enumerate(due)
            if math.isfinite(trip := self._trip(robot.cell, targets[index]))
        )
        reached = (due[index] for index in {index for _, _, index in trips})
        self.waiting = sum(
            not candidate.is_proven and candidate.is_likely and _is_unfinished(candidate)
            for candidate in reached
        )
        visits: dict[str, Candidate] = {}
        for _, name, index in trips:
            candidate, proven = due[index], sum(other.is_proven for other in visits.values())
            is_free = name not in visits and candidate not in visits.values()
            is_second_revisit = candidate.is_proven and proven
            is_too_weak = candidate.is_weak and len(visits) - proven >= max(1, len(view.robots) // 3)
            has_room = len(visits) < max(1, len(view.robots) - 1)
            if is_free and has_room and not (is_second_revisit or is_too_weak):
                visits[name] = candidate
        for robot in view.robots:
            visit = visits.get(robot.name)
            if visit is not None and wind is not None and self._is_fenced(visit, wind):
                if self._grid.cells_apart(robot.cell, targets[due.index(visit)]) < 15:
                    cell = self._toured_cell(visit)
                    self._toured[cell] = self._toured.get(cell, 0) + 1
                continue
            if visit is not None and not visit.is_awaited:
                self._count_visit(visit, robot, view.round, pace)
            if robot.name != view.me.name:
                self._count_ignoring(robot, visit, pace)
        return visits

    def _count_ignoring(self, robot: Peer, visit: Candidate | None, pace: float) -> None:
        """Count a robot out for a while if it does not make for its visit, as when its map differs."""
        rounds = self._ignoring.get(robot.name, 0)
        is_elsewhere = visit is not None and self._grid.cells_apart(robot.goal, visit.cell) > 12
        is_out = IGNORING_CELLS * pace <= rounds < RETRY_CELLS * pace
        self._ignoring[robot.name] = rounds + 1 if is_elsewhere or is_out else 0

    def _is_fenced(self, candidate: Candidate, wind: Point) -> bool:
        """Return whether robots must keep out of the candidate's cell, or of the air just upwind."""
        step = self._grid.resolution * np.divide(wind, math.hypot(*wind))
        cells = self._grid.cells_at(self._grid.centre(candidate.cell) - np.outer((0, 1, 2), step))
        return bool(self._restricted()[cells[cells >= 0]].any())

    def _toured_cell(self, candidate: Candidate) -> int:
        near = (cell for cell in self._toured if self._grid.cells_apart(cell, candidate.cell) < 6)
        return next(near, candidate.cell)

    def _nearest(self, start: int, cell: int) -> int:
        """Return the cell nearest to this one, of those with a route from `start`."""
        cells = np.flatnonzero(np.isfinite(self._setting.distances(start)))
        return int(cells[np.hypot(*(self._grid.centres(cells) - self._grid.centre(cell)).T).argmin()])

    def _is_due(self, candidate: Candidate, view: View, pace: float) -> bool:
        """Return whether a candidate needs a visit: it is undecided, in doubt, or long unvisited."""
        if candidate.is_awaited:
            return True
        postponed = (cell for cell, until in self._postponed.items() if until > view.round)
        if any(self._grid.cells_apart(cell, candidate.cell) < 2 for cell in postponed):
            return False
        age = view.round - candidate.last_tried
        if candidate.is_proven:
            return age > REVISIT_CELLS * pace or candidate.is_in_doubt
        if candidate.is_calm:
            return bool(np.isfinite(self._setting.distances(view.me.cell)[list(candidate.wanted)]).any())
        may_retry = candidate.cusum >= KEEP_CUSUM or candidate.tried < 4 * _tries(candidate)
        wait = RETRY_CELLS if candidate.is_weak else VISIT_CELLS
        return _is_unfinished(candidate) or (may_retry and age > wait * pace)

    def _count_visit(self, candidate: Candidate, robot: Peer, round: int, pace: float) -> None:
        """Count a round that a robot spends near a candidate, and put off one that takes too long."""
        if self._grid.cells_apart(robot.cell, candidate.cell) > 4:
            return
        cell = next(
            (near for near in self._spent if self._grid.cells_apart(near, candidate.cell) < 3), candidate.cell
        )
        self._spent[cell] = self._spent.get(cell, 0) + 1
        if self._spent[cell] > (CALM_VISIT_CELLS if candidate.is_calm else VISIT_CELLS) * pace:
            del self._spent[cell]
            self._postponed = {near: until for near, until in self._postponed.items() if until > round}
            self._postponed[candidate.cell] = round + VISIT_CELLS * pace

    def _trip(self, cell: int, target: int) -> float:
        """Return the route's length in metres, searched from the fixed `target` to reuse the search."""
        back = self._setting.distances(target)
        if math.isfinite(back[target]) and math.isfinite(back[cell]):
            return float(back[cell])
        return float(self._setting.distances(cell)[target])  # one of the two may be closed


def _tries(candidate: Candidate) -> float:
    return TRIES * min(max(candidate.support / FIT_SUPPORT / 2, 1), 4)


def _is_unfinished(candidate: Candidate) -> bool:
    """Return whether a suspect has not yet had the test that its support and its CUSUM call for."""
    return candidate.tried < _tries(candidate) + TRIES_PER_CUSUM * candidate.cusum


def _priority(candidate: Candidate) -> float:
    """Return a candidate's priority, which grows with its support and its CUSUM."""
    if candidate.is_proven:
        return 1.0
    return math.sqrt(min(candidate.support / FIT_SUPPORT, 8)) * (1 + candidate.cusum)
