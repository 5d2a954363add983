"""The survey: clear the area, confirm each suspect, and then keep watch."""

from __future__ import annotations

import math
from collections.abc import Callable

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.estimator import Candidate, is_windy
from dkf_seek_ros.leaks.evidence import CALM, Samples, direction_of
from dkf_seek_ros.leaks.fit import ADDED
from dkf_seek_ros.planning.confirmation_loop import ConfirmationLoop
from dkf_seek_ros.planning.coverage import OVERHEAD, CoveragePlanner
from dkf_seek_ros.planning.interface import Peer, Setting, View

REFIT_CELLS = 5  # the leaks are fitted anew in the time that a robot needs for this far,
REFIT_ROUNDS = 10  # but no more often than this,
ROWS_A_ROUND = 200  # and less often as the evidence grows
PATIENCE, PATIENCE_A_RISE = 4.0, 5.0  # contrasts at a suspect, and more for each point of its tally
HOPE = 2.0  # a suspect with this tally is never given up
# Times, as the cells that a robot drives in them.
RETRY_CELLS = 40  # until a suspect is tried again
WATCH_CELLS = 200  # until a proven leak is looked at again
VISIT_CELLS = 40  # until a visit that brings no verdict is broken off


class SurveyPlanner:
    """One robot's planner. `consult` gives the fleet's samples and leads, and `wind` the present wind."""

    def __init__(
        self,
        setting: Setting,
        consult: Callable[[], tuple[Samples, list[Candidate]]],
        wind: Callable[[], Point | None],
        flow: PotentialFlow,
    ) -> None:
        self._setting, self._grid, self._consult, self._wind = setting, setting.grid, consult, wind
        self._flow, self._clearing = flow, CoveragePlanner(setting.grid)
        self._leads: list[Candidate] = []
        self._is_windy = False
        self._next_refit = -math.inf
        self._probe: ConfirmationLoop | None = None
        self._goal: int | None = None
        self._attended: dict[int, float] = {}  # by lead: the rounds that a robot has lately spent there
        self._rested: dict[int, float] = {}  # by lead: until when it is left alone

    def choose(self, view: View) -> int:
        me, setting = view.me, self._setting
        pace = max(1.0, setting.grid.resolution / (me.max_speed * setting.step_period))  # rounds a cell
        wind = self._wind()
        direction = CALM if wind is None else direction_of(wind)
        if is_new := view.round >= self._next_refit:
            samples, self._leads = self._consult()
            self._is_windy = is_windy(samples)
            self._clearing.reset(samples, view.round, pace)
            period = max(REFIT_ROUNDS, round(REFIT_CELLS * pace), len(samples) // ROWS_A_ROUND)
            self._next_refit = (view.round // period + 1) * period
        self._clearing.note([robot.cell for robot in view.robots], direction)
        lead = self._visits(view, pace).get(me.name) if direction != CALM or not self._is_windy else None
        if lead is not None:
            if self._probe is None or self._apart(self._probe.cell, lead.cell) > 3:
                self._probe = ConfirmationLoop(self._grid, setting.distances, lead.cell)
            self._goal = None
            return self._probe.goal(
                me.cell,
                lead.cell,
                self._flow.bent(wind, lead.cell) if wind and self._is_windy else None,
                pace,
            )
        self._probe = None
        if (
            self._goal is None
            or is_new
            or self._apart(me.cell, self._goal) < 1
            or math.isinf(self._trip(me.cell, self._goal))
        ):
            others = [robot for robot in view.robots if robot.name != me.name]
            self._goal = self._clearing.best_place(
                me, others, setting.distances(me.cell), direction, self._goal
            )
        return self._goal

    def _visits(self, view: View, pace: float) -> dict[str, Candidate]:
        """Who goes to which lead, the best pair first. Of several robots, one always goes on clearing."""
        due = [lead for lead in self._leads if self._is_due(lead, view, pace)]
        trips = sorted(
            ((trip / self._grid.resolution + OVERHEAD) / _worth(lead), robot.name, index)
            for robot in view.robots
            for index, lead in enumerate(due)
            if math.isfinite(trip := self._trip(robot.cell, lead.cell))
        )
        visits: dict[str, Candidate] = {}
        for _, name, index in trips:
            is_free = name not in visits and due[index] not in visits.values()
            is_watched = due[index].is_proven and any(lead.is_proven for lead in visits.values())
            if is_free and not is_watched and len(visits) < max(1, len(view.robots) - 1):
                visits[name] = due[index]
        for robot in view.robots:
            if robot.name in visits:
                self._attend(visits[robot.name], robot, view.round, pace)
        return visits

    def _is_due(self, lead: Candidate, view: View, pace: float) -> bool:
        if any(
            until > view.round and self._apart(cell, lead.cell) < 2 for cell, until in self._rested.items()
        ):
            return False
        is_stale = view.round - lead.last_tried > (WATCH_CELLS if lead.is_proven else RETRY_CELLS) * pace
        if lead.is_proven:
            return is_stale or lead.is_in_doubt
        return lead.tried < PATIENCE + PATIENCE_A_RISE * lead.tally or (
            is_stale and (lead.tally >= HOPE or lead.tried < 4 * PATIENCE)
        )

    def _attend(self, lead: Candidate, robot: Peer, round: int, pace: float) -> None:
        if self._apart(robot.cell, lead.cell) > 4:
            return
        cell = next((one for one in self._attended if self._apart(one, lead.cell) < 3), lead.cell)
        self._attended[cell] = self._attended.get(cell, 0) + 1
        if self._attended[cell] > VISIT_CELLS * pace:
            del self._attended[cell]
            self._rested = {one: until for one, until in self._rested.items() if until > round}
            self._rested[lead.cell] = round + RETRY_CELLS * pace

    def _trip(self, cell: int, place: int) -> float:
        """In metres. It is searched from the place, which stays, so that one search serves many rounds."""
        back = self._setting.distances(place)
        if math.isfinite(back[place]) and math.isfinite(back[cell]):
            return float(back[cell])
        return float(self._setting.distances(cell)[place])  # one of the two may be closed

    def _apart(self, one: int, other: int) -> float:
        """In cells."""
        columns = self._grid.shape[1]
        return math.dist(divmod(one, columns), divmod(other, columns))


def _worth(lead: Candidate) -> float:
    return 1.0 if lead.is_proven else math.sqrt(min(lead.support / ADDED, 8)) * (1 + lead.tally)
