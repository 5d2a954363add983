"""One robot's view of the mission: the orders in force, every robot's state, and the end."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common.arrays import Bools, Point
from dkf_seek_ros.leaks.findings import CONFIRMED, Findings, Leak, Progress
from dkf_seek_ros.mission import progress
from dkf_seek_ros.mission.gas_alarm import GasAlarm
from dkf_seek_ros.mission.orders import HOME, MODE, PAUSE, RESUME, ZONES, Order, OrderBook
from dkf_seek_ros.mission.state import Activity, RobotState
from dkf_seek_ros.sensing.readings import Readings

CHECK_SECONDS = 30.0  # between two checks for the end, each of which fits the leaks afresh
SCHEDULE_ROUNDS = 5  # by which a clock may skip past a scheduled order


class ScheduledOrder(NamedTuple):
    """An order that a simulation hands to this robot at a step."""

    step: int
    order: Order


@dataclass(frozen=True)
class MissionPlan:
    """What the scenario asks of one robot. `period` is the seconds of a round, and `home` is in metres."""

    grid: Grid
    period: float
    zones: Zones
    alarm: GasAlarm
    home: Point | None = None  # None is where it began
    clear_to: float | None = None  # in the rates' unit
    finish: str = "watch"
    waits: bool = False  # for an order, before it first moves
    schedule: Sequence[ScheduledOrder] = ()
    has_end: bool = False


class Mission:
    """Keeps the orders and the fleet's states on the robot `name`, and says what that robot is to do."""

    def __init__(self, name: str, plan: MissionPlan) -> None:
        self.name, self.plan, self.book = name, plan, OrderBook()
        self.state, self.round = RobotState(), -1
        self.others: dict[str, RobotState] = {}
        self._waits_since = math.inf if plan.waits else None  # seconds; older orders do not start it
        self._next_check = -math.inf
        self._fit: Future[Findings] | None = None  # of the check that is under way
        self._fit_zones_time = 0.0
        self._uncleared: Bools | None = None  # as of the last check
        self._is_cleared, self._stall = False, progress.StallDetector()

    @property
    def zones(self) -> Zones:
        return self.book.zones(self.name, self.plan.zones)

    @property
    def home(self) -> Point | None:
        x, y = self.state.start_x, self.state.start_y
        return self.plan.home or (None if x is None or y is None else (x, y))

    @property
    def finished(self) -> int | None:
        """The round in which the mission was done, within the present zones."""
        is_done = self.state.finished is not None and self.state.finished_zones == self._zones_time
        return round(self.state.finished or 0) if is_done else None

    def states(self) -> dict[str, RobotState]:
        """Return the latest state of each robot that has had a pose, by name."""
        own = {} if self.state.started is None else {self.name: self.report()}
        return dict(sorted((self.others | own).items()))

    def ground(self) -> Bools:
        """Mark the ground that the survey is to clear."""
        return self.zones.ground(self.plan.grid)

    def uncleared(self) -> Bools | None:
        """Mark the ground that keeps the mission from its end, if it has one."""
        return self._uncleared if self.finished is None else None

    def report(self) -> RobotState:
        """Return this robot's state, to share."""
        return self.state._replace(round=self.round, orders=self.book.digest)

    def give(self, order: Order) -> Order:
        """Take an order from the operator, and return it as it will spread. Raises ValueError."""
        if order.zones is not None:
            order = replace(
                order, zones=self.book.zones(order.robot, self.plan.zones).changed_to(order.zones)
            )
        order.check(self.plan.grid)
        return self.book.give(order, self.round * self.plan.period)

    def begin(self, round: int) -> None:
        """Start a round, and give the scheduled orders that are due."""
        before, self.round = self.round, round
        if self._waits_since == math.inf:
            saved = self.book.in_force(self.name, MODE)
            self._waits_since = max(
                round * self.plan.period, math.nextafter(saved.time, math.inf) if saved else 0
            )
        for step, order in self.plan.schedule:
            if max(before, round - SCHEDULE_ROUNDS) < step <= round:
                self.give(order)

    def observe(self, position: Point, readings: Readings) -> None:
        """Note the robot's position, and the gas at its sensor."""
        if self.state.started is None:
            self.state = self.state._replace(start_x=position[0], start_y=position[1], started=self.round)
        self.state = self.plan.alarm.noted(self.state, self.round, readings)

    def is_working(self, name: str) -> bool:
        """Return whether another robot takes its share of the search."""
        state = self.others.get(name)
        return state is None or state.doing in (Activity.SEARCHING, Activity.BACKING_OUT)

    def hear(self, name: str, state: RobotState) -> None:
        """Take in a robot's state. This robot's own may be from before a restart."""
        own = self.state
        finished = state.finished if state.finished_zones == self._zones_time else None
        if finished is not None and (self.finished is None or finished < self.finished):
            own = own._replace(finished=finished, finished_zones=state.finished_zones)
        if name != self.name:
            if state.round >= self.others.get(name, state).round:
                self.others[name] = state
        else:
            if state.started is not None and state.started < (
                math.inf if own.started is None else own.started
            ):
                own = own._replace(start_x=state.start_x, start_y=state.start_y, started=state.started)
            if (state.peak or 0) > (own.peak or 0):
                alarms = max(state.alarms or 0, own.alarms or 0)
                own = own._replace(peak=state.peak, peak_x=state.peak_x, peak_y=state.peak_y, alarms=alarms)
        self.state = own

    def duty(self) -> tuple[Activity, bool]:
        """Return what the orders and the end ask of this robot, and whether it may be sent to look."""
        # An end stands until it has been checked against new zones.
        order, finished = self.book.in_force(self.name, MODE), self.state.finished
        if self._waits_since is not None:
            if order is None or order.time < self._waits_since or order.kind == PAUSE or order.cause:
                return Activity.WAITING, False
            self._waits_since = None
        if order is not None and order.kind != RESUME:
            return {PAUSE: Activity.PAUSED, HOME: Activity.GOING_HOME}[order.kind], False
        if finished is None or (order is not None and order.time > finished * self.plan.period):
            return Activity.SEARCHING, True
        after = {"watch": Activity.SEARCHING, "home": Activity.GOING_HOME, "stop": Activity.FINISHED}
        return after[self.plan.finish], True

    def describe(self, name: str) -> str:
        """Say what a robot is doing, with the cause if it gave itself the order."""
        state, order = self.state if name == self.name else self.others[name], self.book.in_force(name, MODE)
        return state.doing.words + (f": {order.cause}" if order and order.cause else "")

    def remarks_on(self, order: Order, robots: Sequence[str]) -> list[str]:
        """Say what of an order these robots will not carry out as it stands."""
        states = {name: state for name, state in self.states().items() if name in robots}
        remarks = [
            f"{name} stands until its stop is released"
            for name, state in states.items()
            if state.doing is Activity.STOPPED and order.kind in (RESUME, HOME)
        ]
        if order.at is not None:
            if objection := self.book.zones(order.robot, self.plan.zones).objection(order.at):
                remarks.append(f"The place is {objection}, so a robot goes as near as it may")
            if states and not any(state.may_look for state in states.values()):
                remarks.append("No robot is at work to look there. The order waits for `resume`")
        if order.zones is not None:
            zones = self.book.zones(order.robot, self.plan.zones)
            remarks += [
                f"The place where {name} began is now {objection}, so it can only come near it"
                for name, state in states.items()
                if (objection := zones.objection((state.start_x or 0, state.start_y or 0)))
            ]
        return remarks

    def report_battery(self, charge: float, low: float) -> None:
        """Note the battery's share of charge. Below `low`, a robot that works sends itself home."""
        self.state = self.state._replace(battery=charge)
        if charge < low and self.duty()[1]:
            self.give(Order(HOME, self.name, cause=f"its battery fell to {100 * charge:.0f} %"))

    def check_end(self, fit: Callable[[], Future[Findings]], reachable: Callable[[], Bools]) -> None:
        """Finish the mission if it is done. New zones put an earlier end to the test at once.

        A check starts a `fit` of the leaks, and ends in the round in which that is done.
        """
        state, plan = self.state, self.plan
        has_new_zones, is_searching = state.finished is not None, state.waiting is not None
        if not plan.has_end or self.finished is not None or not (has_new_zones or is_searching):
            self._fit = None
            return
        self._stall.seconds += plan.period * is_searching
        if self._fit is None or self._fit_zones_time != self._zones_time:
            is_due = self.round >= self._next_check or (self._is_cleared and not state.waiting)
            self._fit, self._fit_zones_time = fit() if is_due or has_new_zones else None, self._zones_time
        if self._fit is not None and self._fit.done():
            found, self._fit = self._fit.result(), None
            self._judge(found, reachable())

    def _judge(self, found: Findings, reachable: Bools) -> None:
        state, plan, ground = self.state, self.plan, self.ground()
        if has_new_zones := state.finished is not None:
            self._stall = progress.StallDetector()
        rounds = max(1, round(CHECK_SECONDS / plan.period))
        self._next_check = (self.round // rounds + 1) * rounds
        self._uncleared, self._is_cleared = progress.remainder(
            found, plan.clear_to, plan.grid, ground, reachable
        )
        has_stalled = bool(plan.clear_to) and self._stall.has_stalled(found, self._uncleared, ground)
        if has_stalled or (self._is_cleared and (has_new_zones or not state.waiting)):
            finished = self.round if state.finished is None else state.finished
            self.state = state._replace(finished=finished, finished_zones=self._zones_time)
        else:
            self.state = state._replace(finished=None, finished_zones=None)

    def annotated(self, found: Findings) -> Findings:
        """Return the findings with their equipment, the zones, the progress and the alarms."""
        zones, plan, states = self.zones, self.plan, self.states()
        alarms = [warning for name in states if (warning := plan.alarm.warning(name, states[name]))]
        if self.finished is not None:
            alarms += progress.shortfall(
                found, plan.clear_to, plan.grid, self.ground(), zones.closed_cells(plan.grid)
            )
        searching = [state for state in states.values() if state.waiting is not None]
        waiting = max(searching, key=lambda state: state.round).waiting if searching else None
        cleared = float(progress.cleared_cells(found, plan.clear_to, plan.grid)[self.ground()].mean())
        target = plan.clear_to if found.searched is None else None
        notes = [
            f"the leak at x {leak.x:.1f} m, y {leak.y:.1f} m seems to lie {where}, so it is placed from afar"
            for leak in found.leaks
            if plan.grid.contains((leak.x, leak.y)) and (where := zones.objection((leak.x, leak.y)))
            if leak.status != CONFIRMED
        ]

        def attributed(leak: Leak) -> Any:
            return replace(leak, equipment=zones.attribution((leak.x, leak.y), leak.radius))

        return replace(
            found,
            leaks=list(map(attributed, found.leaks)),
            ended=list(map(attributed, found.ended)),
            notes=found.notes + notes,
            warnings=alarms + found.warnings,
            zones=zones,
            progress=Progress(cleared, target, int(waiting or 0), self.finished, plan.has_end),
        )

    @property
    def _zones_time(self) -> float:
        order = self.book.held("", ZONES)
        return -1.0 if order is None else order.time
