"""The survey planner: cover the area, confirm each candidate, and then revisit the proven leaks."""

from __future__ import annotations

import math
from collections.abc import Callable

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.candidate import Candidate
from dkf_seek_ros.leaks.evidence import CALM, Samples, direction_of
from dkf_seek_ros.leaks.fit import FIT_SUPPORT
from dkf_seek_ros.planning.confirmation_loop import ConfirmationLoop
from dkf_seek_ros.planning.coverage import OVERHEAD_CELLS, CoveragePlanner
from dkf_seek_ros.planning.interface import Peer, Setting, View

REFIT_CELLS = 5  # the leaks are fitted anew in the time that a robot needs for this far,
REFIT_ROUNDS = 10  # but no more often than this,
ROWS_PER_ROUND = 200  # and less often as the evidence grows
TRIES, TRIES_PER_CUSUM = 4.0, 5.0  # contrasts at a suspect, and more for each point of its CUSUM
KEEP_CUSUM = 2.0  # a suspect with this CUSUM is never given up
# Times, as the cells that a robot drives in them.
RETRY_CELLS = 120  # until a weak suspect is tried again
REVISIT_CELLS = 200  # until a proven leak is looked at again
VISIT_CELLS = 40  # until a visit that decides nothing is broken off, and then left alone


class SurveyPlanner:
    """One robot's planner. `evidence` returns the fleet's samples and candidates, and `wind` the wind."""

    def __init__(
        self,
        setting: Setting,
        evidence: Callable[[], tuple[Samples, list[Candidate]]],
        wind: Callable[[], Point | None],
        flow: PotentialFlow,
        coverage: CoveragePlanner,
        doubts_delay: Callable[[], bool] = lambda: False,
    ) -> None:
        self._setting, self._grid, self._evidence, self._wind = setting, setting.grid, evidence, wind
        self._flow, self._coverage, self._doubts_delay = flow, coverage, doubts_delay
        self._candidates: list[Candidate] = []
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
        direction = CALM if wind is None else direction_of(wind)
        if is_new := view.round >= self._next_refit:
            samples, self._candidates = self._evidence()
            self._coverage.reset(samples, view.round, pace)
            period = max(REFIT_ROUNDS, round(REFIT_CELLS * pace), len(samples) // ROWS_PER_ROUND)
            self._next_refit = (view.round // period + 1) * period
        self._coverage.mark_read([robot.cell for robot in view.robots], direction)
        candidate = self._visits(view, pace, wind is None).get(me.name)
        if candidate is not None:
            if self._loop is None or self._grid.cells_apart(self._loop.cell, candidate.cell) > 3:
                self._loop = ConfirmationLoop(self._grid, setting.distances, candidate.cell)
            self._goal = None
            local_wind = self._flow.local_wind(wind, candidate.cell) if wind else None
            return self._loop.goal(me.cell, candidate.cell, local_wind, pace, self._doubts_delay())
        self._loop, goal = None, self._goal
        if (
            goal is None
            or is_new
            or self._grid.cells_apart(me.cell, goal) < 1
            or math.isinf(self._trip(me.cell, goal))
        ):
            others = [robot for robot in view.robots if robot.name != me.name]
            goal = self._coverage.best_cell(me, others, setting.distances(me.cell), direction, goal)
        self._goal = goal
        return goal

    def _visits(self, view: View, pace: float, is_calm: bool) -> dict[str, Candidate]:
        """Assign candidates to robots greedily. One of several stays on coverage, and few visit weak ones."""
        testable = (candidate for candidate in self._candidates if candidate.is_calm == is_calm)
        due = [candidate for candidate in testable if self._is_due(candidate, view, pace)]
        trips = sorted(
            ((trip / self._grid.resolution + OVERHEAD_CELLS) / _priority(candidate), robot.name, index)
            for robot in view.robots
            for index, candidate in enumerate(due)
            if math.isfinite(trip := self._trip(robot.cell, candidate.cell))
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
            if robot.name in visits and not visits[robot.name].is_awaited:
                self._count_visit(visits[robot.name], robot, view.round, pace)
        return visits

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
        strength = min(max(candidate.support / FIT_SUPPORT / 2, 1), 4)
        is_unfinished = candidate.tried < TRIES * strength + TRIES_PER_CUSUM * candidate.cusum
        may_retry = candidate.cusum >= KEEP_CUSUM or candidate.tried < 4 * TRIES * strength
        wait = RETRY_CELLS if candidate.is_weak else VISIT_CELLS
        return is_unfinished or (may_retry and age > wait * pace)

    def _count_visit(self, candidate: Candidate, robot: Peer, round: int, pace: float) -> None:
        """Count a round that a robot spends near a candidate, and put off one that takes too long."""
        if self._grid.cells_apart(robot.cell, candidate.cell) > 4:
            return
        cell = next(
            (near for near in self._spent if self._grid.cells_apart(near, candidate.cell) < 3), candidate.cell
        )
        self._spent[cell] = self._spent.get(cell, 0) + 1
        if self._spent[cell] > VISIT_CELLS * pace:
            del self._spent[cell]
            self._postponed = {near: until for near, until in self._postponed.items() if until > round}
            self._postponed[candidate.cell] = round + VISIT_CELLS * pace

    def _trip(self, cell: int, target: int) -> float:
        """Return the route's length in metres, searched from the fixed `target` to reuse the search."""
        back = self._setting.distances(target)
        if math.isfinite(back[target]) and math.isfinite(back[cell]):
            return float(back[cell])
        return float(self._setting.distances(cell)[target])  # one of the two may be closed


def _priority(candidate: Candidate) -> float:
    """Return a candidate's priority, which grows with its support and its CUSUM."""
    if candidate.is_proven:
        return 1.0
    return math.sqrt(min(candidate.support / FIT_SUPPORT, 8)) * (1 + candidate.cusum)
