"""Unmapped obstacles, inferred from where the base failed to make progress."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Floats, Ints, Point
from dkf_seek_ros.planning.navigation_map import NavigationMap

RADIUS, MIN_RADIUS_CELLS = 0.5, 0.7  # assumed for an obstacle: metres, and at least in cells
WIDENING_RADII, MAX_RADII = 0.4, 2.4  # its half-width grows for each failure nearby, up to a limit
CLOSED_SECONDS, CLOSED_CELLS = 60.0, 60  # at first; or the time to drive that far
MAX_DOUBLINGS = 4
NARROW_GAP = 1.0  # metres; a gap on the map that a robot may not fit through
GOAL_FAILURES = 3  # on the route to one goal, after which the goal itself is closed
IMMOBILE_FAILURES = 4  # failures in one spot, after which the base is at fault and not an obstacle
MAX_OBSTACLES = 200


@dataclass
class InferredObstacle:
    centre: Point
    goal: Point
    cells: list[int]
    until: int  # the round in which the cells open again
    moves: int  # of the base so far; failures with the same count were in the same spot
    gap: int | None  # the narrowest cell on the route to the goal, if it is narrow


class InferredObstacles:
    """The obstacles that one robot has inferred. A round lasts `period` s, and `speed` is in m/s."""

    def __init__(self, nav_map: NavigationMap, period: float, speed: float) -> None:
        self._map, self._grid = nav_map, nav_map.mapped.grid
        self._radius = max(RADIUS, MIN_RADIUS_CELLS * self._grid.resolution)
        seconds = max(CLOSED_SECONDS, CLOSED_CELLS * self._grid.resolution / speed)
        self._rounds = max(10, round(seconds / period))
        self._all: list[InferredObstacle] = []

    def closed(self, round: int) -> dict[int, int]:
        """Return the closed cells, each with the round in which it opens again."""
        live = sorted(self._live(round), key=lambda obstacle: obstacle.until)
        return {cell: obstacle.until for obstacle in live for cell in obstacle.cells}

    def failures_here(self, moves: int) -> int:
        """Return the number of failures since the base last moved, given its count of `moves`."""
        return sum(obstacle.moves == moves for obstacle in self._all)

    def withdraw(self, moves: int) -> list[int]:
        """Forget the obstacles inferred since the base last moved, and return their cells."""
        cells = [cell for obstacle in self._all if obstacle.moves == moves for cell in obstacle.cells]
        self._all = [obstacle for obstacle in self._all if obstacle.moves != moves]
        return cells

    def add(
        self, round: int, passed: list[Point], sent: Point, goal: Point, moves: int, has_no_route: bool
    ) -> Point:
        """Infer an obstacle from a failure to reach the waypoint `sent`, and return its position.

        `passed` is the base's trail up to its current position, which stays open. The cells ahead of the base
        are closed, or those round `sent` if the navigator `has_no_route`. Repeated failures also close a
        narrow gap or the goal, and the closure lasts twice as long each time that it recurs.
        """
        position = passed[-1]
        route = [position, *(self._map.mapped.waypoints(position, sent) or [sent])]
        heading = np.subtract(route[1], position) / max(math.dist(route[1], position), 1e-9)
        centre = sent if has_no_route else tuple((position + self._radius * heading).tolist())
        near = [old for old in self._all if math.dist(old.centre, centre) < 4 * self._radius]
        live = [old for old in near if old.until > round]
        doublings = min(len({old.until for old in near if old.until <= round}), MAX_DOUBLINGS)
        gap = self._narrowest([position, *self._map.routes.waypoints(position, goal)])
        new = InferredObstacle(centre, goal, [], round + self._rounds * 2**doublings, moves, gap)
        cells = [self._around(sent) if has_no_route else self._ahead(position, heading, len(live))]
        recent = self._live(round)
        if gap is not None and any(self._are_near(gap, old.gap) for old in recent):
            cells.append(self._around(self._grid.centre(gap)))
        spots = {old.moves for old in [*recent, new] if math.dist(old.goal, goal) < self._radius}
        if len(spots) >= GOAL_FAILURES:
            cells.append(self._around(goal))
        new.cells = np.setdiff1d(np.concatenate(cells), list(map(self._grid.cell_at, passed))).tolist()
        for old in live:
            old.until = new.until
        self._all = [*self._all[-MAX_OBSTACLES:], new]
        return centre

    def _live(self, round: int) -> list[InferredObstacle]:
        return [obstacle for obstacle in self._all if obstacle.until > round]

    def _around(self, centre: Point) -> Ints:
        return self._grid.disk(self._grid.cell_at(centre), self._radius)

    def _ahead(self, position: Point, heading: Floats, earlier: int) -> Ints:
        """Return a rectangle of cells ahead of the base, which widens with the `earlier` failures nearby."""
        grid = self._grid
        cells = grid.disk(grid.cell_at(position), (MAX_RADII + 2) * self._radius)
        offsets = (grid.centres(cells) - position) / self._radius
        along, aside = offsets @ heading, np.abs(offsets @ (-heading[1], heading[0]))
        return cells[(along > 0.2) & (along <= 2) & (aside <= min(1 + WIDENING_RADII * earlier, MAX_RADII))]

    def _narrowest(self, route: list[Point]) -> int | None:
        """Return the cell in the route's narrowest passage, or None if that is wider than NARROW_GAP."""
        grid = self._grid
        if not grid.has_obstacles or len(route) < 2:
            return None
        legs = [np.linspace(*leg, 2 + int(2 * math.dist(*leg) / grid.resolution)) for leg in pairwise(route)]
        cells = grid.cells_at(np.vstack(legs))
        cells = cells[(cells >= 0) & grid.free.ravel()[cells]]
        if not len(cells) or self._widths[cells].min() > NARROW_GAP:
            return None
        return int(cells[self._widths[cells].argmin()])

    def _are_near(self, cell: int, other: int | None) -> bool:
        return other is not None and math.dist(*map(self._grid.centre, (cell, other))) <= NARROW_GAP

    @cached_property
    def _widths(self) -> Floats:
        """For each cell, the metres across its passage, by morphological opening, to just over NARROW_GAP."""
        grid, free = self._grid, self._grid.free
        widths = np.zeros(grid.shape)
        for side in range(1, int(NARROW_GAP / grid.resolution) + 2):
            widths[ndimage.binary_opening(free, np.ones((side, side), dtype=bool))] = side * grid.resolution
        return widths.ravel()
