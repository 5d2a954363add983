"""The faults that a robot can have, and their messages to users."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple


class FaultCause(IntEnum):
    """The kinds of fault. Robots send each other these numbers, and diagnostics show the names."""

    SPIKES = 0
    STUCK = 1
    SATURATED = 2
    WARMING = 3
    OFFSET = 4
    NUMB = 5  # no response to gas
    OUTVOTED = 6  # disagrees with at least two other sensors
    UNLIKE = 7  # disagrees with another sensor, and either may be wrong
    BLOCKED = 8
    IMMOBILE = 9
    NOT_STARTED = 10


SET_ASIDE = frozenset({FaultCause.STUCK, FaultCause.WARMING, FaultCause.NUMB, FaultCause.OUTVOTED})
_MESSAGES = {
    FaultCause.SPIKES: "{count} set aside as a spike, the last of {value:.6g}",
    FaultCause.STUCK: "its sensor {is_} stuck at {value:.6g}",
    FaultCause.SATURATED: (
        "its sensor {is_} saturated at {value:.6g}, so peaks and rates there come out too low"
    ),
    FaultCause.WARMING: "its sensor {is_} warming up, from {value:.3g} off the background",
    FaultCause.OFFSET: (
        "its sensor disagree{s} with filter.prior_mean: it {is_} off by {value:.3g} in clean air, "
        "which is taken off its readings"
    ),
    FaultCause.NUMB: "its sensor disagree{s} with the others: it {is_} silent where they read {value:.3g}",
    FaultCause.OUTVOTED: "its sensor disagree{s} with two others, by a factor of {value:.1f}",
    FaultCause.UNLIKE: "its sensor disagree{s} with another by a factor of {value:.1f}: calibrate both",
    FaultCause.BLOCKED: "its way {is_} blocked near x {value:.1f} m, y {y:.1f} m; {count} given up",
    FaultCause.IMMOBILE: "its base {does} not move, whatever the goal",
    FaultCause.NOT_STARTED: "its base {does} not set off, so the goal {is_} sent again",
}


class Fault(NamedTuple):
    """A fault of one robot. `times` counts spikes, abandoned goals, or else rounds."""

    cause: FaultCause
    is_present: bool
    times: int
    value: float = 0.0  # in the field's unit; for a position, its x in metres
    y: float = 0.0

    @property
    def excludes_readings(self) -> bool:
        """Whether the fault excludes the robot's readings at present."""
        return self.is_present and self.cause in SET_ASIDE

    def describe(self, name: str) -> str:
        """Return the message for users about the robot `name`."""
        noun = {FaultCause.SPIKES: "reading", FaultCause.BLOCKED: "goal"}.get(self.cause, "round")
        count = f"{self.times:,} {noun}{'s' * (self.times != 1)}"
        is_, s, does = ("is", "s", "does") if self.is_present else ("was", "d", "did")
        text = _MESSAGES[self.cause].format(count=count, value=self.value, y=self.y, is_=is_, s=s, does=does)
        if self.cause in SET_ASIDE:
            text += f"; its readings of {count} are set aside"
            text += "" if self.is_present else ", and it is used again"
        return f"{name}: {text}"
