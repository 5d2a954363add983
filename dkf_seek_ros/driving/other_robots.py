"""What the followers tell each other, and what to believe of one that falls silent."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.limits import MAX_ROBOTS

ON_TIME = 0.25  # seconds of silence that the gap between robots allows for anyway
LOST = 5.0  # seconds of silence after which a robot is taken to stand where it was last heard


class DriveState(IntEnum):
    """What a robot is doing, as far as the others need to know."""

    DRIVING = 0
    PARKED = 1  # at its goal
    HALTED = 2  # it cannot move
    WAITING = 3  # beside a robot that stands on its goal


@dataclass(frozen=True)
class OtherRobot:
    """Another robot as an obstacle, in metres and m/s."""

    name: str
    position: Point
    radius: float
    speed: float
    state: DriveState
    claim: tuple[Point, ...] = ()  # when it is held up: points on the way that it asks the others to clear
    rank: str = ""  # of the claim: its name, after the rank of the claim that it is itself trying to clear


class RobotTracker:
    """The robots that have been heard of lately."""

    def __init__(self) -> None:
        self._heard: dict[str, tuple[float, OtherRobot]] = {}

    def hear(self, peer: OtherRobot, now: float) -> None:
        self._heard.pop(peer.name, None)
        self._heard[peer.name] = now, peer
        if len(self._heard) > MAX_ROBOTS:
            del self._heard[next(iter(self._heard))]

    def at(self, now: float) -> list[OtherRobot]:
        return [_after_silence(peer, now - heard) for heard, peer in self._heard.values()]


def _after_silence(peer: OtherRobot, silence: float) -> OtherRobot:
    if silence <= ON_TIME:
        return peer
    if silence > LOST:
        return replace(peer, state=DriveState.HALTED, claim=())
    if peer.state is DriveState.HALTED:
        return peer
    # It may be anywhere that it could have driven to.
    return replace(peer, radius=peer.radius + peer.speed * (silence - ON_TIME))
