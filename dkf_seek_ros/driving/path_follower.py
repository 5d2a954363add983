"""One robot's decisions: its way to the goal, when to go round another robot, and who gives way.

Robots pass each other on the right. One that is held up claims the way ahead of it. A parked robot
clears every claim, and a driving one the claims whose rank sorts before its name. One that is hemmed in
while making way claims its way out, with a rank just behind the claim that it is clearing.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.driving import polyline
from dkf_seek_ros.driving.configuration_space import SLACK, ConfigurationSpace, Disk
from dkf_seek_ros.driving.local_map import LocalMap
from dkf_seek_ros.driving.other_robots import DriveState, OtherRobot
from dkf_seek_ros.driving.steering import ROBOT_GAP, STOP, BaseLimits, VelocityCommand, steer
from dkf_seek_ros.sensing.poses import Pose

PLAN_PERIOD = 0.5  # seconds
PATIENCE = 3.0  # seconds without progress before a robot claims its way
JAMMED = 12.0  # seconds without progress, in spite of its claim, before it backs off to let the others out
BACKING_OFF = 4.0  # seconds
CLAIM_POINTS = 24


class PathFollower:
    """Turns one robot's pose, goal and neighbours into commands for its base."""

    def __init__(self, name: str, grid: Grid, body: BaseLimits) -> None:
        self.name, self.body, self.floor = name, body, ConfigurationSpace(grid, body.radius)
        self.state = DriveState.HALTED
        self._reach = 12 * body.radius + 3 * ROBOT_GAP  # how far it looks for other robots
        self._near_enough = min(grid.resolution / 4, body.radius / 4)
        self._goal: Point | None = None
        self._way = np.zeros((0, 2))  # the corners still ahead
        self._planned_at = self._progressed_at = -math.inf
        self._progress = self._best_progress = self._claim_until = 0.0  # metres
        self._last_leg: Floats | None = None
        self._making_way_for: set[str] = set()
        self._claim: tuple[Point, ...] = ()
        self._rank = name
        self._paused = False
        self._avoiding: tuple[Disk, ...] = ()

    def presence(self, position: Point) -> OtherRobot:
        body = self.body
        return OtherRobot(
            self.name, position, body.radius, body.max_speed, self.state, self._claim, self._rank
        )

    def halt(self) -> VelocityCommand:
        self.state, self._goal, self._claim = DriveState.HALTED, None, ()
        return STOP

    def drive(self, now: float, pose: Pose, goal: Point, peers: list[OtherRobot]) -> VelocityCommand:
        place = pose.x, pose.y
        near = [peer for peer in peers if self._is_near(place, peer)]
        if self.state is DriveState.HALTED:
            self._progressed_at = now
        if goal != self._goal:
            self._goal, self._planned_at = goal, -math.inf
        if not 0 <= now - self._planned_at < PLAN_PERIOD:
            self._paused = not self._paused and self.floor.takes_long(place, goal, self._avoiding)
            if self._paused:
                return STOP  # the base would keep its last command for the whole search
            self._planned_at = now
            self._way = self._plan(now, place, goal, near)[1:]
        while len(self._way) > 1 and math.dist(place, self._way[0]) < self.body.radius / 2:
            self._way = self._way[1:]
        if math.dist(place, self._way[0]) < self._near_enough:
            return STOP
        target = self._way[0]
        if len(self._way) > 1:  # slow down less for a corner than for the end
            target = target + (target - place) / math.dist(place, target) * self.body.radius
        return steer(self.body, pose, target, self.floor, near)

    def _is_near(self, place: Point, peer: OtherRobot) -> bool:
        reach = max(self._reach, 2 * self.body.max_speed) + peer.radius
        return bool(peer.claim) or math.dist(place, peer.position) < reach

    def _plan(self, now: float, place: Point, goal: Point, peers: list[OtherRobot]) -> Floats:
        way = self.floor.way(place, goal, self._avoiding)
        ahead = polyline.beginning(way, self._reach, self.body.radius / 2)
        in_the_way = [peer for peer in peers if self._blocks(peer, ahead)]
        self.state = self._state_on(way, in_the_way)
        held_up = self._is_held_up(now, ahead)
        claims = [peer for peer in peers if peer.claim and self._gives_way_to(peer)]
        covering = [peer for peer in claims if self._claim_covers(peer, ahead[:6])]
        self._making_way_for = {peer.name for peer in covering}
        if self._rank != self.name:
            self._claim, self._rank = (), self.name
        if covering:
            self._claim, self._best_progress, self._progressed_at = (), self._progress, now
            if any(self._claim_covers(peer, ahead[:1]) for peer in covering):
                return self._step_aside(place, peers, claims)
            return np.array([place, place])
        if self.state is not DriveState.DRIVING:
            self._claim, self._avoiding = (), ()
        if self.state is DriveState.PARKED:
            return np.array([place, place])
        if held_up or self._claim:
            self._claim_way(ahead, in_the_way)
        if self._claim and in_the_way and (stalled := now - self._progressed_at) > JAMMED:
            if stalled < JAMMED + BACKING_OFF:
                nearest = min(in_the_way, key=lambda peer: math.dist(place, peer.position))
                return self._surroundings(place, peers).way_from(nearest.position)
            self._best_progress, self._progressed_at = self._progress, now
        return self._go_round(place, way, peers) if in_the_way else way

    def _room_for(self, peer: OtherRobot) -> float:
        """The distance between centres that a plan keeps."""
        return self.body.radius + peer.radius + ROBOT_GAP + SLACK

    def _blocks(self, peer: OtherRobot, points: Floats) -> bool:
        distances = np.hypot(*(points - peer.position).T)
        return bool(distances.min() < min(self._room_for(peer), distances[0]))

    def _state_on(self, way: Floats, in_the_way: list[OtherRobot]) -> DriveState:
        left = polyline.length(way)
        # Once it stands it takes more to set off again, so that a noisy pose does not make it fidget.
        leeway = self._near_enough * (1 if self.state is DriveState.DRIVING else 2)
        if left < leeway:
            return DriveState.PARKED
        for peer in in_the_way:
            room, stays = self._room_for(peer), peer.state in (DriveState.PARKED, DriveState.HALTED)
            if stays and math.dist(peer.position, way[-1]) < room and left < room + self.body.radius + leeway:
                return DriveState.WAITING
        return DriveState.DRIVING

    def _is_held_up(self, now: float, ahead: Floats) -> bool:
        """Progress is counted along the way of each moment, since the goal may change in every round."""
        if self._last_leg is not None:
            start, leg = self._last_leg[0], self._last_leg[1] - self._last_leg[0]
            self._progress += float((ahead[0] - start) @ leg) / max(math.hypot(*leg), 1e-9)
        self._last_leg = ahead[:2]
        if (
            self._progress > self._best_progress + self.body.radius / 2
            or self.state is not DriveState.DRIVING
        ):
            self._best_progress, self._progressed_at = self._progress, now
        return now - self._progressed_at > PATIENCE

    def _claim_way(self, ahead: Floats, in_the_way: list[OtherRobot]) -> None:
        """A claim moves along with the robot, until it has passed those who made way."""
        if halted := [peer for peer in in_the_way if peer.state is DriveState.HALTED]:
            self._avoiding = tuple((peer.position, self._room_for(peer)) for peer in halted)
        if movable := [peer for peer in in_the_way if peer not in halted]:
            beyond = max(math.dist(ahead[0], peer.position) + self._room_for(peer) for peer in movable)
            self._claim_until = self._progress + beyond
        if movable or (self._claim and self._progress < self._claim_until):
            self._claim = _claim_of(ahead)
        else:
            self._claim = ()

    def _gives_way_to(self, peer: OtherRobot) -> bool:
        if self.name in peer.rank.split("/"):
            return False  # it is making way for us
        return (
            self.state is not DriveState.DRIVING or peer.name in self._making_way_for or peer.rank < self.name
        )

    def _claim_covers(self, peer: OtherRobot, points: Floats) -> bool:
        return bool(polyline.nearest(points, np.array(peer.claim)).min() < self._room_for(peer))

    def _step_aside(self, place: Point, peers: list[OtherRobot], claims: list[OtherRobot]) -> Floats:
        first = min(
            (peer for peer in claims if peer.name in self._making_way_for), key=lambda peer: peer.rank
        )
        rank = f"{first.rank}/{self.name}"
        room = max(map(self._room_for, claims)) + self.body.radius / 2
        claimed = np.vstack([peer.claim for peer in claims])
        surroundings = self._surroundings(place, peers)
        if (way := surroundings.way_aside(claimed, room)) is not None:
            return way
        senior = [peer for peer in claims if peer.rank < rank]
        fixed = [peer for peer in peers if peer.state is DriveState.HALTED or peer in senior]
        emptied, claimed = self._surroundings(place, fixed), np.vstack([peer.claim for peer in senior])
        if (way := emptied.way_aside(claimed, room)) is None:
            way = emptied.way_from(first.position)  # backing out of a corridor
        self._claim, self._rank = _claim_of(way), rank
        return way

    def _go_round(self, place: Point, way: Floats, peers: list[OtherRobot]) -> Floats:
        ahead = polyline.beginning(way, 1.5 * self._reach, self.body.radius / 2)
        moving = [_shifted_left(place, peer) for peer in peers if peer.state is DriveState.DRIVING]
        for obstacles in [peers + moving, peers] if moving else [peers]:
            surroundings = self._surroundings(place, obstacles)
            seen = ahead[np.logical_and.accumulate(surroundings.holds(ahead))]
            reachable = surroundings.can_reach(seen)
            if reachable[-1]:
                return surroundings.way_to(seen[-1])
        if reachable.any() and math.dist(seen[-1], way[-1]) > self.body.radius / 2:
            return surroundings.way_to(seen[reachable][-1])
        return surroundings.way_near(seen[-1])

    def _surroundings(self, place: Point, peers: list[OtherRobot]) -> LocalMap:
        disks = [(peer.position, self._room_for(peer)) for peer in peers]
        return LocalMap(self.floor, place, self._reach, disks)


def _shifted_left(place: Point, peer: OtherRobot) -> OtherRobot:
    """A second body to the peer's left, as we see it, which makes the way round the right the shorter."""
    bearing = math.atan2(peer.position[1] - place[1], peer.position[0] - place[0])
    x, y = peer.position
    return replace(peer, position=(x - peer.radius * math.sin(bearing), y + peer.radius * math.cos(bearing)))


def _claim_of(way: Floats) -> tuple[Point, ...]:
    points = polyline.along(way, np.linspace(0, polyline.length(way), CLAIM_POINTS))
    return tuple((float(x), float(y)) for x, y in points)
