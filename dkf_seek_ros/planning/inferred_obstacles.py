"""From a goal that the base could not reach, to a guess at the cells that are in the way."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Floats, Ints, Point
from dkf_seek_ros.planning.navigation_map import NavigationMap

SIZE, SIZE_CELLS = 0.5, 0.7  # half of an obstacle that nobody has measured: metres, and at least in cells
WIDER, WIDEST = 0.4, 2.4  # in those sizes, for each setback nearby and at the most
CLOSED_SECONDS, CLOSED_CELLS = 60.0, 60  # at first; or the time to drive that far
MAX_DOUBLINGS = 4
NARROW = 1.0  # metres; a gap on the map that a robot may not fit through
TRIES = 3  # setbacks on the way to one goal, after which the goal itself is closed
MOTIONLESS = 4  # setbacks in one spot, after which the base is at fault and not the place
REMEMBERED = 200


@dataclass
class InferredObstacle:
    place: Point
    goal: Point
    cells: list[int]
    until: int  # the round
    moves: int  # of the base, so far
    gap: int | None = None


class InferredObstacles:
    """One robot's guesses. A round lasts `period` seconds, and `speed` is in m/s."""

    def __init__(self, terrain: NavigationMap, period: float, speed: float) -> None:
        self._terrain, self._grid = terrain, terrain.mapped.grid
        self._size = max(SIZE, SIZE_CELLS * self._grid.resolution)
        seconds = max(CLOSED_SECONDS, CLOSED_CELLS * self._grid.resolution / speed)
        self._rounds = max(10, round(seconds / period))
        self._all: list[InferredObstacle] = []

    def closed(self, round: int) -> dict[int, int]:
        """By cell, the round in which it opens again."""
        live = sorted((one for one in self._all if one.until > round), key=lambda one: one.until)
        return {cell: one.until for one in live for cell in one.cells}

    def in_this_spot(self, moves: int) -> int:
        return sum(one.moves == moves for one in self._all)

    def withdraw(self, moves: int) -> list[int]:
        """Forget those in this spot, and return their cells."""
        cells = [cell for one in self._all if one.moves == moves for cell in one.cells]
        self._all = [one for one in self._all if one.moves != moves]
        return cells

    def add(
        self, round: int, passed: list[Point], sent: Point, goal: Point, moves: int, has_no_way: bool
    ) -> Point:
        """The base has `passed` those places, up to its own, and was `sent` on. Returns what is to blame."""
        position = passed[-1]
        way = [position, *(self._terrain.mapped.waypoints(position, sent) or [sent])]
        heading = np.subtract(way[1], position) / max(math.dist(way[1], position), 1e-9)
        place = sent if has_no_way else _point(position + self._size * heading)
        near = [one for one in self._all if math.dist(one.place, place) < 4 * self._size]
        live = [one for one in near if one.until > round]
        doublings = min(len({one.until for one in near if one.until <= round}), MAX_DOUBLINGS)
        gap = self._narrowest([position, *self._terrain.routes.waypoints(position, goal)])
        setback = InferredObstacle(place, goal, [], round + self._rounds * 2**doublings, moves, gap)
        cells = [self._around(sent) if has_no_way else self._ahead(position, heading, len(live))]
        recent = [one for one in self._all if one.until > round]
        if setback.gap is not None and any(self._are_near(setback.gap, one.gap) for one in recent):
            cells.append(self._around(self._grid.centre(setback.gap)))
        if len({one.moves for one in [*recent, setback] if math.dist(one.goal, goal) < self._size}) >= TRIES:
            cells.append(self._around(goal))
        setback.cells = np.setdiff1d(np.concatenate(cells), list(map(self._grid.cell_at, passed))).tolist()
        for one in live:
            one.until = setback.until
        self._all = [*self._all[-REMEMBERED:], setback]
        return place

    def _around(self, place: Point) -> Ints:
        return self._grid.disk(self._grid.cell_at(place), self._size)

    def _ahead(self, position: Point, heading: Floats, earlier: int) -> Ints:
        grid = self._grid
        cells = grid.disk(grid.cell_at(position), (WIDEST + 2) * self._size)
        offsets = (grid.centres(cells) - position) / self._size
        along, aside = offsets @ heading, np.abs(offsets @ (-heading[1], heading[0]))
        return cells[(along > 0.2) & (along <= 2) & (aside <= min(1 + WIDER * earlier, WIDEST))]

    def _narrowest(self, way: list[Point]) -> int | None:
        grid = self._grid
        if not grid.has_obstacles or len(way) < 2:
            return None
        legs = [np.linspace(*leg, 2 + int(2 * math.dist(*leg) / grid.resolution)) for leg in pairwise(way)]
        cells = grid.cells_at(np.vstack(legs))
        cells = cells[(cells >= 0) & grid.free.ravel()[cells]]
        if not len(cells) or self._widths[cells].min() > NARROW:
            return None
        return int(cells[self._widths[cells].argmin()])

    def _are_near(self, cell: int, other: int | None) -> bool:
        return other is not None and math.dist(*map(self._grid.centre, (cell, other))) <= NARROW

    @cached_property
    def _widths(self) -> Floats:
        """For each cell, the metres across the passage that it lies in, up to a little above NARROW."""
        grid, free = self._grid, self._grid.free
        widths = np.zeros(grid.shape)
        for side in range(1, int(NARROW / grid.resolution) + 2):
            widths[ndimage.binary_opening(free, np.ones((side, side), dtype=bool))] = side * grid.resolution
        return widths.ravel()


def _point(pair: Floats) -> Point:
    return float(pair[0]), float(pair[1])
