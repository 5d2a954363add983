"""Coverage in still air and draughts: go where the ground is furthest from any reading."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.leaks.airflow import Airflow
from dkf_seek_ros.leaks.evidence import Samples
from dkf_seek_ros.leaks.model import ring_radius
from dkf_seek_ros.planning.interface import Peer

# Tuned on simulated halls and rooms. Lengths are in radii of the ring that tests a top.
FURTHEST = 4.0  # from a reading, beyond which ground is no less known
OVERHEAD = 6.0  # added to each trip, or robots would only ever creep
STALE = 200.0  # after the time for this far, a reading counts as if it lay one radius off
UPWIND, UPWIND_SHARE = 3.0, 0.3  # for which clean air speaks for the ground upwind; of that, as a distance
GAS_WEIGHT, GAS_REACH = 20.0, 1.5  # of ground near gas that no confirmed leak explains
KEPT_SHARE = 0.4  # of the best cell's worth, above which a robot keeps its goal
WALL_LOSS = 0.2
MAX_STEPS = 30


class RoomSearch:
    """Measures how far each cell is from the fleet's readings, round the walls and along the airflow."""

    def __init__(self, routes: Routes) -> None:
        self._routes, self._grid, self._radius = routes, routes.grid, ring_radius(routes.grid)
        self._metres, self._prior = np.full(self._grid.size, np.inf), np.ones(self._grid.size)
        self._steps = min(round((self._radius / self._grid.resolution) ** 2), MAX_STEPS)

    def reset(
        self,
        samples: Samples,
        unexplained: Bools,
        airflow: Airflow | None,
        round: int,
        pace: float,
        unsearched: Bools | None = None,
    ) -> None:
        """Start from the fleet's samples, and the cells with `unexplained` gas. `pace` is rounds per cell.

        The `unsearched` cells keep a mission from its end.
        """
        if not len(samples):
            return
        cells, offsets = samples.cell, (round - samples.time) / pace * self._grid.resolution / STALE
        gas = np.flatnonzero(unexplained)
        if airflow is not None:
            clean = np.flatnonzero(~samples.has_gas)
            starts, upwind, metres = airflow.trace(cells[clean], -UPWIND * self._radius)
            cells, offsets = (
                np.append(cells, upwind),
                np.append(offsets, offsets[clean][starts] + UPWIND_SHARE * metres),
            )
            gas = np.append(gas, airflow.trace(gas, -UPWIND * self._radius)[1])
        self._metres, self._prior = self._routes.distances_from(cells, offsets), np.ones(self._grid.size)
        if unsearched is not None:
            self._prior += GAS_WEIGHT * unsearched
        if len(gas):
            to_gas = self._routes.nearest(np.unique(gas))[0]
            self._prior += GAS_WEIGHT * np.exp(-to_gas / (GAS_REACH * self._radius))

    def best_cell(self, me: Peer, others: list[Peer], distances: Floats, current: int | None) -> int:
        """Return the cell with the most unread ground round it, for its `distances` in metres."""
        if current is not None and current != me.cell:
            # Of two robots bound for the same ground, the first by name keeps it.
            utility = self._utility([robot for robot in others if robot.name < me.name], distances)
            if utility[current] > KEPT_SHARE * utility.max():
                return current
        utility = self._utility(others, distances)
        return int(np.argmax(utility >= utility.max() * (1 - 1e-9)))

    def _utility(self, others: list[Peer], distances: Floats) -> Floats:
        metres = np.minimum(self._metres, distances)
        for robot in others:
            metres = np.minimum(metres, self._routes.distances(robot.goal) / 2)
        unread = np.minimum(metres / self._radius, FURTHEST) * np.isfinite(distances)
        worth = self._prior * unread**2
        for _ in range(self._steps):
            worth = self._walk @ worth
        return np.where(
            np.isfinite(distances), worth * np.sqrt(unread) / (distances / self._radius + OVERHEAD), -1
        )

    @cached_property
    def _walk(self) -> sparse.csr_matrix:
        """One step of a random walk, of which a little is lost at each wall."""
        joined = self._routes.neighbours + sparse.identity(self._grid.size)
        return sparse.diags(1 / (np.ravel(joined.sum(axis=1)) * (1 - WALL_LOSS) + 9 * WALL_LOSS)) @ joined
