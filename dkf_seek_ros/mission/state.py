"""What a robot tells the fleet of its part in the mission."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple


class Activity(IntEnum):
    """What a robot is doing. Robots send each other these numbers."""

    SEARCHING = 0
    LOOKING = 1
    BACKING_OUT = 2
    GOING_HOME = 3
    AT_HOME = 4
    FINISHED = 5
    WAITING = 6
    PAUSED = 7
    STOPPED = 8

    @property
    def words(self) -> str:
        return "waiting for an order" if self is Activity.WAITING else self.name.lower().replace("_", " ")

    @property
    def stands(self) -> bool:
        """Whether the base must not move."""
        return self >= Activity.FINISHED


class RobotState(NamedTuple):
    """One robot's state in a `round`. Positions are in metres, and None is nothing to report."""

    round: float = 0.0
    activity: float = Activity.SEARCHING
    orders: float = 0.0  # the digest of its orders
    may_look: float = 1.0  # whether it would take an order to look
    waiting: float | None = None  # the suspects that wait for a visit, while it searches
    battery: float | None = None  # from 0 to 1
    # Where and in which round it first had a pose.
    start_x: float | None = None
    start_y: float | None = None
    started: float | None = None
    # The round in which the mission was done, and the time of the order whose zones then held.
    finished: float | None = None
    finished_zones: float | None = None
    # Its highest reading, if that is a danger, in the field's unit.
    peak: float | None = None
    peak_x: float | None = None
    peak_y: float | None = None
    # The last round in which it read such gas, where that was, and in how many rounds it has.
    alarm: float | None = None
    alarm_x: float | None = None
    alarm_y: float | None = None
    alarms: float | None = None

    @property
    def doing(self) -> Activity:
        return Activity(int(self.activity))
