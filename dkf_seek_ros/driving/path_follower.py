"""One robot's driving decisions: its path to the goal, when to pass another robot, and who gives way.

Robots pass each other on the right. One that is held up claims the path ahead of it. A parked robot clears
every claim, and a driving one the claims whose rank sorts before its name. One that is hemmed in while giving
way claims its path out, with a rank just behind that of the claim that it is clearing.
"""

from __future__ import annotations

import math
from dataclasses import replace
from operator import attrgetter

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.driving import polyline
from dkf_seek_ros.driving.configuration_space import PLANNING_MARGIN, ConfigurationSpace, Disk
from dkf_seek_ros.driving.local_map import LocalMap
from dkf_seek_ros.driving.other_robots import DriveState, OtherRobot
from dkf_seek_ros.driving.steering import ROBOT_GAP, STOP, BaseLimits, VelocityCommand, steer
from dkf_seek_ros.sensing.poses import Pose

PLAN_PERIOD = 0.5  # seconds
CLAIM_AFTER = 3.0  # seconds without progress before a robot claims its path
BACK_OFF_AFTER = 12.0  # seconds without progress, despite its claim, before it backs off to let others out
BACK_OFF_SECONDS = 4.0
CLAIM_POINTS = 24


class PathFollower:
    """Turns one robot's pose, goal and neighbours into commands for its base."""

    def __init__(self, name: str, grid: Grid, limits: BaseLimits) -> None:
        self.name, self.limits, self.space = name, limits, ConfigurationSpace(grid, limits.radius)
        self.state = DriveState.HALTED
        self._lookahead = 12 * limits.radius + 3 * ROBOT_GAP  # metres within which it considers other robots
        self._tolerance = min(grid.resolution / 4, limits.radius / 4)
        self._goal: Point | None = None
        self._path = np.zeros((0, 2))  # the waypoints still ahead
        self._planned_at = self._progressed_at = -math.inf
        self._progress = self._best_progress = self._claim_until = 0.0  # metres
        self._last_segment: Floats | None = None
        self._giving_way_to: set[str] = set()
        self._claim: tuple[Point, ...] = ()
        self._rank = name
        self._paused = False
        self._avoiding: tuple[Disk, ...] = ()

    def set_grid(self, grid: Grid) -> None:
        """Drive on this grid from now on, as when a zone or an obstacle is new."""
        self.space, self._planned_at = ConfigurationSpace(grid, self.limits.radius), -math.inf

    def presence(self, position: Point) -> OtherRobot:
        """Return this robot's state, to broadcast to the others."""
        radius, speed = self.limits.radius, self.limits.max_speed
        return OtherRobot(self.name, position, radius, speed, self.state, self._claim, self._rank)

    def halt(self) -> VelocityCommand:
        """Drop the goal and any claim, and return the command to stop."""
        self.state, self._goal, self._claim = DriveState.HALTED, None, ()
        return STOP

    def drive(self, now: float, pose: Pose, goal: Point, peers: list[OtherRobot]) -> VelocityCommand:
        """Return the next velocity command, and plan again if that is due. `now` is in seconds."""
        position = pose.x, pose.y
        near = [peer for peer in peers if self._is_near(position, peer)]
        if self.state is DriveState.HALTED:
            self._progressed_at = now
        if goal != self._goal:
            self._goal, self._planned_at = goal, -math.inf
        if not 0 <= now - self._planned_at < PLAN_PERIOD:
            self._paused = not self._paused and self.space.takes_long(position, goal, self._avoiding)
            if self._paused:
                return STOP  # the base would keep its last command for the whole search
            self._planned_at = now
            self._path = self._plan(now, position, goal, near)[1:]
        while len(self._path) > 1 and math.dist(position, self._path[0]) < self.limits.radius / 2:
            self._path = self._path[1:]
        if math.dist(position, self._path[0]) < self._tolerance:
            return STOP
        target = self._path[0]
        if len(self._path) > 1:  # slow down less for a corner than for the end
            target = target + (target - position) / math.dist(position, target) * self.limits.radius
        return steer(self.limits, pose, target, self.space, near)

    def _is_near(self, position: Point, peer: OtherRobot) -> bool:
        reach = max(self._lookahead, 2 * self.limits.max_speed) + peer.radius
        return bool(peer.claim) or math.dist(position, peer.position) < reach

    def _plan(self, now: float, position: Point, goal: Point, peers: list[OtherRobot]) -> Floats:
        """Update the state and the claim, and return the path to drive: to the goal, aside, or nowhere."""
        path = self.space.path(position, goal, self._avoiding)
        ahead = polyline.resample(path, self._lookahead, self.limits.radius / 2)
        blockers = [peer for peer in peers if self._blocks(peer, ahead)]
        self.state = self._state_on(path, blockers)
        held_up = self._is_held_up(now, ahead)
        claims = [peer for peer in peers if peer.claim and self._gives_way_to(peer)]
        covering = [peer for peer in claims if self._claim_covers(peer, ahead[:6])]
        self._giving_way_to = {peer.name for peer in covering}
        if self._rank != self.name:
            self._claim, self._rank = (), self.name
        if covering:
            self._claim, self._best_progress, self._progressed_at = (), self._progress, now
            if any(self._claim_covers(peer, ahead[:1]) for peer in covering):
                return self._step_aside(position, peers, claims)
            return np.array([position, position])
        if self.state is not DriveState.DRIVING:
            self._claim, self._avoiding = (), ()
        if self.state is DriveState.PARKED:
            return np.array([position, position])
        if held_up or self._claim:
            self._claim_path(ahead, blockers)
        if self._claim and blockers and (stalled := now - self._progressed_at) > BACK_OFF_AFTER:
            if stalled < BACK_OFF_AFTER + BACK_OFF_SECONDS:
                nearest = min(blockers, key=lambda peer: math.dist(position, peer.position))
                return self._local_map(position, peers).path_away_from(nearest.position)
            self._best_progress, self._progressed_at = self._progress, now
        return self._go_round(position, path, peers) if blockers else path

    def _clearance(self, peer: OtherRobot) -> float:
        """Return the distance in metres that a plan keeps between the two robots' centres."""
        return self.limits.radius + peer.radius + ROBOT_GAP + PLANNING_MARGIN

    def _blocks(self, peer: OtherRobot, points: Floats) -> bool:
        """Return whether the path's points lead closer to the peer, and within its clearance."""
        distances = np.hypot(*(points - peer.position).T)
        return bool(distances.min() < min(self._clearance(peer), distances[0]))

    def _state_on(self, path: Floats, blockers: list[OtherRobot]) -> DriveState:
        """Return PARKED at the path's end, WAITING beside a robot that stands there, and else DRIVING."""
        remaining = polyline.length(path)
        # Once it stands it takes more to set off again, so that a noisy pose does not make it fidget.
        tolerance = self._tolerance * (1 if self.state is DriveState.DRIVING else 2)
        if remaining < tolerance:
            return DriveState.PARKED
        for peer in blockers:
            clearance, stays = self._clearance(peer), peer.state in (DriveState.PARKED, DriveState.HALTED)
            is_on_goal = stays and math.dist(peer.position, path[-1]) < clearance
            if is_on_goal and remaining < clearance + self.limits.radius + tolerance:
                return DriveState.WAITING
        return DriveState.DRIVING

    def _is_held_up(self, now: float, ahead: Floats) -> bool:
        """Update the progress, and return whether it has stalled for CLAIM_AFTER seconds.

        Progress is measured along the current path, since the goal may change in every round.
        """
        if self._last_segment is not None:
            start, direction = self._last_segment[0], self._last_segment[1] - self._last_segment[0]
            self._progress += float((ahead[0] - start) @ direction) / max(math.hypot(*direction), 1e-9)
        self._last_segment = ahead[:2]
        has_advanced = self._progress > self._best_progress + self.limits.radius / 2
        if has_advanced or self.state is not DriveState.DRIVING:
            self._best_progress, self._progressed_at = self._progress, now
        return now - self._progressed_at > CLAIM_AFTER

    def _claim_path(self, ahead: Floats, blockers: list[OtherRobot]) -> None:
        """Claim the path ahead until the robots that gave way are passed, and plan round halted ones."""
        if halted := [peer for peer in blockers if peer.state is DriveState.HALTED]:
            self._avoiding = tuple((peer.position, self._clearance(peer)) for peer in halted)
        if movable := [peer for peer in blockers if peer not in halted]:
            beyond = max(math.dist(ahead[0], peer.position) + self._clearance(peer) for peer in movable)
            self._claim_until = self._progress + beyond
        if movable or (self._claim and self._progress < self._claim_until):
            self._claim = _claim_of(ahead)
        else:
            self._claim = ()

    def _gives_way_to(self, peer: OtherRobot) -> bool:
        if self.name in peer.rank.split("/"):
            return False  # it is giving way to us
        is_driving = self.state is DriveState.DRIVING
        return not is_driving or peer.name in self._giving_way_to or peer.rank < self.name

    def _claim_covers(self, peer: OtherRobot, points: Floats) -> bool:
        return float(polyline.nearest_distances(points, np.array(peer.claim)).min()) < self._clearance(peer)

    def _step_aside(self, position: Point, peers: list[OtherRobot], claims: list[OtherRobot]) -> Floats:
        """Return a path off the claims. If other robots hem this one in, claim a path out through them."""
        first = min((peer for peer in claims if peer.name in self._giving_way_to), key=attrgetter("rank"))
        rank = f"{first.rank}/{self.name}"
        clearance = max(map(self._clearance, claims)) + self.limits.radius / 2
        claimed = np.vstack([peer.claim for peer in claims])
        local_map = self._local_map(position, peers)
        if (path := local_map.path_aside(claimed, clearance)) is not None:
            return path
        senior = [peer for peer in claims if peer.rank < rank]
        fixed = [peer for peer in peers if peer.state is DriveState.HALTED or peer in senior]
        emptied, claimed = self._local_map(position, fixed), np.vstack([peer.claim for peer in senior])
        if (path := emptied.path_aside(claimed, clearance)) is None:
            path = emptied.path_away_from(first.position)  # backing out of a corridor
        self._claim, self._rank = _claim_of(path), rank
        return path

    def _go_round(self, position: Point, path: Floats, peers: list[OtherRobot]) -> Floats:
        """Return a local detour round the peers that rejoins the path, on the right if possible."""
        ahead = polyline.resample(path, 1.5 * self._lookahead, self.limits.radius / 2)
        moving = [_shifted_left(position, peer) for peer in peers if peer.state is DriveState.DRIVING]
        for obstacles in [peers + moving, peers] if moving else [peers]:
            local_map = self._local_map(position, obstacles)
            mapped = ahead[np.logical_and.accumulate(local_map.contains(ahead))]
            reachable = local_map.can_reach(mapped)
            if reachable[-1]:
                return local_map.path_to(mapped[-1])
        if reachable.any() and math.dist(mapped[-1], path[-1]) > self.limits.radius / 2:
            return local_map.path_to(mapped[reachable][-1])
        return local_map.path_near(mapped[-1])

    def _local_map(self, position: Point, peers: list[OtherRobot]) -> LocalMap:
        disks = [(peer.position, self._clearance(peer)) for peer in peers]
        return LocalMap(self.space, position, self._lookahead, disks)


def _shifted_left(position: Point, peer: OtherRobot) -> OtherRobot:
    """Return a copy of the peer to its left, as we see it, so that passing on the right is shorter."""
    bearing = math.atan2(peer.position[1] - position[1], peer.position[0] - position[0])
    x, y = peer.position
    return replace(peer, position=(x - peer.radius * math.sin(bearing), y + peer.radius * math.cos(bearing)))


def _claim_of(path: Floats) -> tuple[Point, ...]:
    """Return CLAIM_POINTS evenly spaced points of the path."""
    points = polyline.along(path, np.linspace(0, polyline.length(path), CLAIM_POINTS))
    return tuple((float(x), float(y)) for x, y in points)
