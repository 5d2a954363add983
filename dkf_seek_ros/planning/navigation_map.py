"""The map for navigation: the obstacles, the zones and hazards, and the cells that were found blocked."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.routes import Routes, Trips
from dkf_seek_ros.common.arrays import Bools, Floats, Point

GOAL_TOLERANCE = 0.4  # metres from its goal, at which a base may stop: Nav2 does at 0.25
WAY_OUT_SLACK = 1.0  # metres by which a way out of a zone may be longer than the shortest
POCKET_SHARE = 0.1  # of the largest open region; a way out leads to none smaller


class NavigationMap:
    """Distances in metres and routes that avoid the closed cells. `mapped` has only the map's obstacles."""

    def __init__(self, mapped: Routes) -> None:
        self.mapped = self.routes = self._unmapped = mapped
        self._grid = mapped.grid
        self._until: dict[int, int] = {}  # by cell, the round in which it opens
        self._blocked: frozenset[int] = frozenset()
        # The cells of zones and of hazardous gas, and the same less this robot's way out of them.
        self.restricted = self.barred = np.zeros(self._grid.size, dtype=bool)
        self._way_out: int | None = None

    def distances(self, cell: int) -> Floats:
        return self.routes.distances(cell)

    def trips(self, cell: int, reach: float = 0.0) -> Trips:
        return self.routes.trips(cell, reach)

    def cell_at(self, point: Point) -> int:
        return self._grid.cell_at(point)

    def is_at(self, position: Point, cell: int) -> bool:
        """Return whether a base that was sent to the cell may stop at this position."""
        return (
            self.cell_at(position) == cell or math.dist(position, self._grid.centre(cell)) <= GOAL_TOLERANCE
        )

    def reachable(self, position: Point) -> Bools:
        """Mark the cells to which there is a route from this position."""
        rooms = self.routes.grid.rooms
        return rooms == rooms[self.routes.nearest_free(self.cell_at(position))]

    def nearest_reachable(self, position: Point, point: Point) -> int:
        """Return the cell nearest to the point, of those with a route from the position."""
        if (is_reached := self.reachable(position))[cell := self.cell_at(point)]:
            return cell
        cells = np.flatnonzero(is_reached)
        return int(cells[np.hypot(*(self._grid.centres(cells) - point).T).argmin()])

    def set_obstacles(self, obstacles: Bools) -> None:
        """Take the [row, column] obstacles of a live map, in addition to the scenario's."""
        free = self._grid.free & ~obstacles
        if free.any() and not np.array_equal(free, self.mapped.grid.free):
            self.mapped = Routes(replace(self._grid, free=free))
            self._rebuild()

    def close(self, cell: int, until: int) -> None:
        """Close a blocked cell until a round. The routes follow at the next `refresh`."""
        self._until[cell] = until

    def refresh(self, round: int) -> None:
        """Reopen the cells whose time is up, and rebuild the routes if the blocked cells have changed."""
        self._until = {cell: until for cell, until in self._until.items() if until > round}
        if self._until.keys() != self._blocked:
            self._blocked = frozenset(self._until)
            self._rebuild()

    def restrict(self, keep_out: Bools, hazardous: Bools | None, position: Point, behind: int) -> int | None:
        """Close these cells. If the robot is in one, leave it a way out, and return where that leads.

        Of two like ways, it takes that toward the cell `behind`. None leads out of gas through a zone.
        """
        barred = self.restricted = keep_out if hazardous is None else keep_out | hazardous
        here, self._way_out = self.mapped.nearest_free(self.cell_at(position)), None
        if barred[here]:
            barred = barred & ~self._open_way_out(here, keep_out & ~keep_out[here], behind)
        if barred is not self.barred and not np.array_equal(barred, self.barred):
            self.barred = barred
            self._rebuild()
        return self._way_out

    def waypoint(self, position: Point, cell: int, exact: Point | None = None) -> Point:
        """Return the goal for a base that knows only the map: the cell's centre, or a corner of a detour.

        An `exact` point in the cell takes the place of its centre.
        """
        goal = exact or self._grid.centre(cell)
        if self.routes is self.mapped:
            return goal
        legs = list(pairwise([position, *self.mapped.waypoints(position, goal)]))
        if legs and all(self._unmapped.is_clear(*leg) for leg in legs):
            return goal
        if (reached := self.nearest_reachable(position, goal)) != cell:
            goal = self._grid.centre(reached)
        corners = self.routes.waypoints(position, goal)
        return next((corner for corner in corners if math.dist(corner, position) > GOAL_TOLERANCE), goal)

    def along_route(self, position: Point, point: Point, metres: float) -> Point:
        """Return where the route to the point is after so many metres."""
        corners = np.array([position, *self.routes.waypoints(position, point), point])
        lengths = np.cumsum([0, *np.hypot(*np.diff(corners, axis=0).T)])
        x, y = (float(np.interp(metres, lengths, axis)) for axis in corners.T)
        return x, y

    def _open_way_out(self, here: int, impassable: Bools, behind: int) -> Bools:
        """Choose the way out, and return the cells along it. With none, the robot stays in its cell."""
        grid, free = self._grid, self.mapped.grid.free.ravel()
        routes = Routes(replace(grid, free=(free & ~impassable).reshape(grid.shape)))
        metres, is_open = routes.distances(here), (free & ~self.restricted).reshape(grid.shape)
        regions = ndimage.label(is_open)[0].ravel()
        sizes = np.bincount(regions, is_open.ravel())
        is_large = is_open.ravel() & (sizes[regions] >= POCKET_SHARE * sizes.max())
        # A base stops short of its goal, so that must lie well outside.
        depth = ndimage.distance_transform_edt(~self.restricted.reshape(grid.shape)).ravel() - 0.5
        is_deep = depth * grid.resolution > GOAL_TOLERANCE
        costs = metres + 0.5 * np.hypot(*(grid.centres(np.arange(grid.size)) - grid.centre(behind)).T)
        choices = (exits & np.isfinite(metres) for exits in (is_large & is_deep, is_open.ravel()))
        exits = next((exits for exits in choices if exits.any()), None)
        self._way_out = here if exits is None else int(np.where(exits, costs, np.inf).argmin())
        slack = max(WAY_OUT_SLACK, grid.resolution)
        return metres + routes.distances(self._way_out) <= metres[self._way_out] + slack

    def _rebuild(self) -> None:
        grid, is_open = self.mapped.grid, ~self.barred
        is_open[list(self._blocked)] = False
        if not (is_open & grid.free.ravel()).any():
            is_open = ~self.barred
        self.routes = self.mapped
        if not is_open.all() and (is_open & grid.free.ravel()).any():
            self.routes = Routes(replace(grid, free=is_open.reshape(grid.shape) & grid.free))
            self._unmapped = Routes(replace(grid, free=is_open.reshape(grid.shape)))
