"""Differential-drive robots in the plane, with late commands, a noisy pose and a lossy radio."""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.driving.other_robots import RobotTracker
from dkf_seek_ros.driving.path_follower import PathFollower
from dkf_seek_ros.driving.steering import STOP, BaseLimits
from dkf_seek_ros.sensing.poses import Pose

LIMITS = BaseLimits(radius=0.2, max_speed=0.3, max_turn_rate=1.5)
TICK = 0.1
ACCELERATION = 1.0  # m/s²


def grid_of(picture, resolution):
    """Return a grid from rows of text, where # is an obstacle. The first row is the lowest."""
    return Grid(np.array([[mark != "#" for mark in row] for row in picture.split()]), resolution)


def advance(pose, speed, turn_rate, seconds):
    middle = pose.yaw + turn_rate * seconds / 2
    step = speed * seconds
    return Pose(
        pose.x + step * math.cos(middle), pose.y + step * math.sin(middle), pose.yaw + turn_rate * seconds
    )


def gap_to_walls(grid, radius, positions):
    """Return the least distance from a body at any of the positions to an obstacle or the area's edge."""
    left, right, bottom, top = grid.extent
    least = min((positions - (left, bottom)).min(), ((right, top) - positions).min())
    for centre in grid.centres(np.flatnonzero(~grid.free)):
        least = min(least, np.hypot(*np.maximum(abs(positions - centre) - grid.resolution / 2, 0).T).min())
    return least - radius


@dataclass
class Robot:
    follower: PathFollower
    pose: Pose
    goal: tuple | None  # None: its follower is halted
    speed: float = 0.0
    peers: RobotTracker = field(default_factory=RobotTracker)
    commands: deque = field(default_factory=lambda: deque([STOP]))
    track: list = field(default_factory=list)
    sent: list = field(default_factory=list)

    @property
    def goal_error(self):
        return math.dist(self.pose[:2], self.goal or self.pose[:2])


class DrivingSim:
    def __init__(self, grid, trips, seed, limits=LIMITS, loss=0.1):
        """`trips` are pairs of start and goal. The seed decides the headings and who has right of way."""
        self.grid, self.limits, self.loss, self.now = grid, limits, loss, 0.0
        self.random = np.random.default_rng(seed)
        self.robots = [
            Robot(PathFollower(f"r{rank}", grid, limits), Pose(*start, self.random.uniform(-3, 3)), goal)
            for rank, (start, goal) in zip(self.random.permutation(len(trips)), trips, strict=True)
        ]
        self._broadcast(loss=0)

    def run(self, seconds, until=lambda: False):
        end = self.now + seconds
        while self.now < end and not until():
            self.now += TICK
            for robot in self.robots:
                self._step(robot)
            self._broadcast(self.loss)
        return self

    def run_to_goals(self, seconds):
        return self.run(seconds, self.arrived)

    def arrived(self):
        return all(robot.goal_error < 0.15 for robot in self.robots)

    def least_gap(self):
        """Return the least gap between any two bodies, or a body and a wall, in the whole run."""
        tracks = [np.array(robot.track) for robot in self.robots]
        between = [np.hypot(*(a - b).T).min() - 2 * self.limits.radius for a, b in combinations(tracks, 2)]
        return min([*between, gap_to_walls(self.grid, self.limits.radius, np.vstack(tracks))])

    def _step(self, robot):
        measured = Pose(*(robot.pose[:3] + self.random.normal(0, 0.005, 3)))
        follower, peers = robot.follower, robot.peers.at(self.now)
        command = follower.drive(self.now, measured, robot.goal, peers) if robot.goal else follower.halt()
        robot.sent.append(command)
        robot.commands.append(command)
        speed, turn_rate = robot.commands.popleft()
        robot.speed += max(-ACCELERATION * TICK, min(speed - robot.speed, ACCELERATION * TICK))
        robot.pose = advance(robot.pose, robot.speed, turn_rate, TICK)
        robot.track.append(robot.pose[:2])

    def _broadcast(self, loss):
        for sender in self.robots:
            position = sender.track[-2] if len(sender.track) > 1 else sender.pose[:2]
            presence = sender.follower.presence(position)
            for receiver in self.robots:
                if receiver is not sender and self.random.random() >= loss:
                    receiver.peers.update(presence, self.now)


def scattered(grid, count, random, apart=0.7):
    """Return random positions clear of the walls and of each other."""
    left, right, bottom, top = grid.extent
    positions = []
    while len(positions) < count:
        position = tuple(random.uniform((left, bottom), (right, top)))
        is_apart = all(math.dist(position, other) > apart for other in positions)
        if is_apart and gap_to_walls(grid, 0.35, np.array([position])) > 0:
            positions.append(position)
    return positions
