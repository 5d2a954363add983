"""A map of the airflow between walls, from the fleet's anemometers, after Monroy and others (2017)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.leaks.model import GUST_SPEED

# The weights of the least squares, beside 1 for a reading. Tuned on simulated rooms.
SMOOTHNESS, CONTINUITY, WALLS = 0.05, 0.3, 0.3
MAX_READINGS = 10.0  # that count in one cell
ITERATIONS = 40
KNOWN_METRES = 1.0  # from a reading, over which the map fades to still air


@dataclass(frozen=True)
class Airflow:
    """The mean `velocity` of the air in each cell, as [cell, xy] in m/s. It is 0 where it is not known."""

    grid: Grid
    velocity: Floats

    def direction(self, cells: Ints | int) -> Floats:
        """Return where the air goes, as vectors that are 1 long in a steady flow and shorter among gusts."""
        velocity = self.velocity[cells]
        return velocity / np.hypot(np.linalg.norm(velocity, axis=-1, keepdims=True), GUST_SPEED)

    def trace(self, cells: Ints, metres: float) -> tuple[Ints, Ints, Floats]:
        """Follow the air from each cell, upwind for negative `metres`, while it flows steadily.

        Return for each step the index of its start, its cell, and the metres so far.
        """
        grid, steps = self.grid, min(math.ceil(abs(metres) / self.grid.resolution), 64)
        starts, places, found = (
            np.arange(len(cells)),
            np.array(np.divmod(cells, grid.shape[1]), dtype=float),
            [],
        )
        for step in range(1, steps + 1):
            goes_on = self._is_steady[cells]
            starts, places = (
                starts[goes_on],
                places[:, goes_on] + np.sign(metres) * self._steps[:, cells[goes_on]],
            )
            cells = np.ravel_multi_index(np.rint(places).astype(int), grid.shape, mode="clip")
            found.append((starts, cells, np.full(len(cells), step * grid.resolution)))
        starts, cells, lengths = map(np.concatenate, zip(*found, strict=True))
        is_free = grid.free.ravel()[cells]
        return starts[is_free], cells[is_free], lengths[is_free]

    @cached_property
    def _steps(self) -> Floats:
        """The rows and the columns by which one step from each cell moves downwind."""
        return self.direction(np.arange(self.grid.size)).T[::-1]

    @cached_property
    def _is_steady(self) -> Bools:
        return (np.hypot(*self._steps) > 0.7) & self.grid.free.ravel()


class AirflowMapper:
    """Fits a smooth flow to readings, in which air neither gathers nor passes a wall."""

    def __init__(self, routes: Routes) -> None:
        self._routes, self._grid = routes, routes.grid

    def map(self, winds: Table) -> Airflow | None:
        """Return the flow for a table of the `AirflowChannel`, or None if it is empty."""
        grid, cells, weights = self._grid, winds.keys, winds.columns[:, -1]
        if not len(cells):
            return None
        means, weight = np.zeros((grid.size, 2)), np.zeros(grid.size)
        means[cells], weight[cells] = (
            winds.columns[:, :2] / weights[:, None],
            np.minimum(weights, MAX_READINGS),
        )
        metres, nearest = self._routes.nearest(cells)
        known = np.exp(-0.5 * (metres / max(KNOWN_METRES, 2 * grid.resolution)) ** 2)
        matrix = self._prior + sparse.diags(np.tile(weight, 2))
        # A fixed number of iterations from the nearest readings, so that every robot gets the same map.
        solved, _ = cg(
            matrix, (weight * means.T).ravel(), (known * means[nearest].T).ravel(), atol=0.0,
            maxiter=ITERATIONS, M=sparse.diags(1 / matrix.diagonal()),
        )  # fmt: skip
        return Airflow(grid, (np.minimum(2 * known, 1) * solved.reshape(2, -1)).T)

    @cached_property
    def _prior(self) -> sparse.csr_matrix:
        """The precision of all x components and then all y components."""
        grid, free = self._grid, self._grid.free.ravel()
        cells, size = np.arange(grid.size).reshape(grid.shape), grid.size
        roughness, divergences, walls = sparse.csr_matrix((size, size)), [], []
        for low, high in ((cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:])):
            low, high = low.ravel(), high.ravel()
            is_open = free[low] & free[high]
            first, second = (sparse.identity(size, format="csr")[side[is_open]] for side in (low, high))
            roughness += (second - first).T @ (second - first)
            # The edge of the area is open, so only the cells within it must balance.
            divergences.append((first - second).T @ (first + second) / 2)
            walls.append(np.bincount(np.concatenate([low[~is_open], high[~is_open]]), minlength=size))
        is_inner = np.pad(np.ones(np.maximum(np.array(grid.shape) - 2, 0)), 1)[
            : grid.shape[0], : grid.shape[1]
        ]
        divergence = sparse.diags(is_inner.ravel()) @ sparse.hstack(divergences)
        own = sparse.diags(WALLS * np.concatenate(walls) + 1e-4)
        return (
            SMOOTHNESS * sparse.block_diag([roughness] * 2) + CONTINUITY * divergence.T @ divergence + own
        ).tocsr()
