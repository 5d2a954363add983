"""The steering law: proportional heading control, and a speed that falls to 0 with the gap to an obstacle."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.driving.configuration_space import ConfigurationSpace
from dkf_seek_ros.driving.other_robots import DriveState, OtherRobot
from dkf_seek_ros.sensing.poses import Pose

DEFAULT_SPEED = 0.3  # m/s, where the scenario sets no limit
ROBOT_GAP = 0.15  # metres between two bodies
# A gap is never closed faster than in this many seconds. Another robot may be closing it too.
WALL_SECONDS, ROBOT_SECONDS, GOAL_SECONDS = 0.8, 1.4, 0.7
LATENCY_SECONDS = 0.3  # from a pose until the command after this one takes hold
TURN_GAIN = 2.5  # rad/s for each radian off course
MAX_HEADING_ERROR = 0.9  # radians off course, beyond which it turns on the spot
_SWERVES = np.radians(np.arange(-85, 90, 5))


@dataclass(frozen=True)
class BaseLimits:
    """A base's radius in metres, and its limits in m/s and rad/s."""

    radius: float
    max_speed: float
    max_turn_rate: float


class VelocityCommand(NamedTuple):
    """A forward speed in m/s, and a turn rate in rad/s."""

    speed: float
    turn_rate: float


STOP = VelocityCommand(0.0, 0.0)


def steer(
    limits: BaseLimits, pose: Pose, target: Floats, space: ConfigurationSpace, peers: list[OtherRobot]
) -> VelocityCommand:
    """Return the command that heads for the target and slides along obstacles. It never reverses."""
    dx, dy = target[0] - pose.x, target[1] - pose.y
    headings = math.atan2(dy, dx) + _SWERVES
    toward, closing = _closing_limits(limits, pose, space, peers)
    speeds = _safe_speeds(headings, toward, closing)
    # The cap makes it swerve only as far as it must to keep a moderate speed.
    progress = np.minimum(speeds, min(limits.max_speed, 0.3) / 2) * np.cos(_SWERVES)
    best = progress.argmax() if progress.max() > 0 else len(_SWERVES) // 2
    error = math.remainder(headings[best] - pose.yaw, math.tau)
    turn_rate = max(-limits.max_turn_rate, min(TURN_GAIN * error, limits.max_turn_rate))
    on_course = max(0.0, 1 - abs(error) / MAX_HEADING_ERROR)
    wanted = min(limits.max_speed, math.hypot(dx, dy) / GOAL_SECONDS) * on_course
    swept = np.array([pose.yaw, pose.yaw + turn_rate * LATENCY_SECONDS])
    return VelocityCommand(float(min(wanted, *_safe_speeds(swept, toward, closing))), turn_rate)


def _closing_limits(
    limits: BaseLimits, pose: Pose, space: ConfigurationSpace, peers: list[OtherRobot]
) -> tuple[Floats, Floats]:
    """Return a unit vector toward each nearby obstacle, and the allowed closing speed in m/s."""
    toward, gaps = space.walls_near((pose.x, pose.y), limits.max_speed * WALL_SECONDS)
    closing = gaps / WALL_SECONDS
    # Also where it may be by now: of two robots side by side, each hears of the other as behind it.
    for peer, lead in product(peers, (0.0, LATENCY_SECONDS)):
        offset = np.subtract(peer.position, (pose.x, pose.y)) + np.multiply(lead, peer.velocity)
        distance = max(math.hypot(*offset), 1e-9)
        seconds = WALL_SECONDS if peer.state is DriveState.HALTED else ROBOT_SECONDS
        toward = np.vstack([toward, offset / distance])
        closing = np.append(closing, (distance - limits.radius - peer.radius - ROBOT_GAP) / seconds)
    return toward, closing


def _safe_speeds(headings: Floats, toward: Floats, closing: Floats) -> Floats:
    """Return the highest speed along each heading that keeps within all the closing speeds."""
    cosines = np.column_stack([np.cos(headings), np.sin(headings)]) @ toward.T
    speeds = np.where(cosines > 1e-9, np.maximum(closing, 0) / np.maximum(cosines, 1e-9), np.inf)
    return np.asarray(speeds.min(axis=1, initial=np.inf))
