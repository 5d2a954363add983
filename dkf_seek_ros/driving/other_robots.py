"""The states that followers broadcast, and what to assume of a robot that falls silent."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.limits import MAX_ROBOTS

GRACE_SECONDS = 0.25  # seconds of silence that the gap between robots allows for anyway
LOST_SECONDS = 5.0  # seconds of silence after which a robot is taken to stand where it was last heard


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
    claim: tuple[Point, ...] = ()  # when it is held up: points on the path that it asks the others to clear
    rank: str = ""  # the claim's priority: its name, after the rank of the claim that it is giving way to
    velocity: Point = (0.0, 0.0)  # not broadcast: the tracker finds it from the last two positions


class RobotTracker:
    """The latest state of each robot that has been heard from."""

    def __init__(self) -> None:
        self._heard: dict[str, tuple[float, OtherRobot]] = {}

    def update(self, peer: OtherRobot, now: float) -> None:
        """Store a robot's state. Beyond MAX_ROBOTS, forget the robot that has been silent for longest."""
        if (last := self._heard.pop(peer.name, None)) and peer.position != last[1].position:
            (x, y), (last_x, last_y) = peer.position, last[1].position
            seconds = max(now - last[0], math.hypot(x - last_x, y - last_y) / max(peer.speed, 1e-9))
            peer = replace(peer, velocity=((x - last_x) / seconds, (y - last_y) / seconds))
        self._heard[peer.name] = now, peer
        if len(self._heard) > MAX_ROBOTS:
            del self._heard[next(iter(self._heard))]

    def at(self, now: float) -> list[OtherRobot]:
        """Return the robots as obstacles at the time `now`, in seconds."""
        return [_after_silence(peer, now - heard) for heard, peer in self._heard.values()]


def _after_silence(peer: OtherRobot, silence: float) -> OtherRobot:
    """Return the robot as it must be assumed after `silence` seconds: grown, and at last halted."""
    if silence <= GRACE_SECONDS:
        return peer
    if silence > LOST_SECONDS:
        return replace(peer, state=DriveState.HALTED, claim=(), velocity=(0.0, 0.0))
    if peer.state is DriveState.HALTED:
        return peer
    # It may be anywhere that it could have driven to.
    return replace(peer, radius=peer.radius + peer.speed * (silence - GRACE_SECONDS))
