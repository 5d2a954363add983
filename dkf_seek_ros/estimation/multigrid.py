"""Solves (K² + D) u = b by multigrid-preconditioned conjugate gradients, where b is not negligible.

K = I + c L is the prior's root, and D is a diagonal. The cost is linear in the cells that are solved for.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from dkf_seek_ros.common.arrays import Bools, Floats, Region
from dkf_seek_ros.common.errors import RunError

COARSEST_COUPLING = 0.2  # with c below this, smoothing alone solves a grid
SWEEPS, CUTOFF = 3, 1 / 14  # smoothing damps the eigenvalues from this share of the largest upward
MAX_ITERATIONS = 300
MIN_BLOCK = 8  # cells


@dataclass(frozen=True)
class _Links:
    """The stencil of K on one grid: `across` links a cell to the next column, and `up` to the next row."""

    across: Floats
    up: Floats
    diagonal: Floats

    @classmethod
    def of(cls, across: Floats, up: Floats) -> _Links:
        return cls(across, up, 1 + across + up + np.roll(across, 1, axis=1) + np.roll(up, 1, axis=0))

    def coarser(self) -> _Links:
        """Return the stencil on a grid of half the resolution."""
        across, up = self.across[:, 1::2], self.up[1::2]
        return _Links.of((across[::2] + across[1::2]) / 8, (up[:, ::2] + up[:, 1::2]) / 8)

    def openings(self, region: Region, coupling: float) -> tuple[np.ndarray, np.ndarray]:
        """Return how open each link is, from 0 (a wall) to 1, for `_prolong`: between columns, then rows."""
        across, up = (links[region].astype(np.float32) / coupling for links in (self.across, self.up))
        return across[:, :-1].T, up[:-1].repeat(2, axis=1)

    def within(self, region: Region) -> sparse.dia_matrix:
        """Return K on the region, with u = 0 outside it (a Dirichlet boundary)."""
        across, up = -self.across[region], -self.up[region]
        across[:, -1] = up[-1] = 0
        columns = across.shape[1]
        bands = [self.diagonal[region], across, np.roll(across, 1), up, np.roll(up, columns)]
        return sparse.dia_matrix(
            (np.reshape(bands, (5, -1)), [0, -1, 1, -columns, columns]), shape=(up.size, up.size)
        )


class _Level:
    """One grid of the V-cycle. Single precision will do, since the outer iteration corrects it."""

    def __init__(
        self, root: sparse.dia_matrix, diagonal: Floats, openings: tuple[np.ndarray, ...] = ()
    ) -> None:
        self.shape, self.openings = diagonal.shape, openings
        self._root = sparse.dia_matrix((root.data.astype(np.float32), root.offsets), shape=root.shape)
        self._diagonal = diagonal.astype(np.float32).ravel()
        # Strong evidence pins a cell. A coarse grid must neither move it, nor take its neighbours as pinned.
        self._stiffness = float(root.data[0].max()) ** 2
        is_linked = self._root.data[0] > 1
        self.freedom = is_linked * np.float32(self._stiffness) / (self._stiffness + self._diagonal)
        # Rows sum to at most this, so that no eigenvalue of the scaled matrix exceeds 1.
        self._scale = 1 / ((2 * self._root.data[0] - 1) * (2 * self._root.data[0].max() - 1) + self._diagonal)

    def coarser_diagonal(self) -> Floats:
        """Return D for the next coarser grid, from a shifted harmonic mean of each 2 × 2 block."""
        floor = 4 * self._stiffness
        slack = 1 / (self._diagonal.astype(float).reshape(self.shape) + floor)
        slack = slack[::2] + slack[1::2]
        return (4 / (slack[:, ::2] + slack[:, 1::2]) - floor).clip(min=0)

    def residual(self, target: Floats, guess: Floats) -> Floats:
        product = self._root @ (self._root @ guess)
        product += self._diagonal * guess
        return np.subtract(target, product, out=product)

    def smoothed(self, target: Floats, guess: Floats | None) -> Floats:
        """Return the guess after Chebyshev smoothing; a guess of None is zero."""
        for weight in _WEIGHTS:
            change = self._scale * target if guess is None else self._scale * self.residual(target, guess)
            change *= weight
            guess = change if guess is None else np.add(guess, change, out=change)
        assert guess is not None
        return guess


# One over the roots of the Chebyshev polynomial on [CUTOFF, 1].
_WEIGHTS = [2 / (1 + CUTOFF + (1 - CUTOFF) * math.cos(math.pi * (i + 0.5) / SWEEPS)) for i in range(SWEEPS)]


class Multigrid:
    """The solver for the prior of these `free` cells and this `length` in cells. Maps are [row, column]."""

    def __init__(self, free: Bools, length: float) -> None:
        coupling, self._length = length**2 / 2, length
        depth = max(0, math.ceil(math.log(coupling / COARSEST_COUPLING, 4)))
        self._block = max(MIN_BLOCK, 2**depth)
        # Coarse grids blur thin walls, so a cycle then understates the error that is left.
        self._safety = 1.0 if free.all() else max(1.0, coupling)
        self._padding = [(0, max(-side % self._block, 2 * self._block - side)) for side in free.shape]
        free = np.pad(free, self._padding)
        across, up = np.zeros((2, *free.shape))
        across[:, :-1], up[:-1] = coupling * (free[:, :-1] & free[:, 1:]), coupling * (free[:-1] & free[1:])
        self._links = [_Links.of(across, up)]
        for _ in range(depth):
            self._links.append(self._links[-1].coarser())

    def solve(self, diagonal: Floats, target: Floats, tolerance: float) -> Floats:
        """Return u, once a cycle would change no cell by `tolerance`. No state is kept between solves."""
        rows, columns = target.shape
        diagonal, target = np.pad(diagonal, self._padding), np.pad(target, self._padding)
        solution = np.zeros(target.shape)
        for region, share in self._parts(diagonal, target, tolerance):
            solution[region] += self._iterate(region, diagonal[region], share, tolerance / self._safety)
        return solution[:rows, :columns]

    def _parts(self, diagonal: Floats, target: Floats, tolerance: float) -> list[tuple[Region, Floats]]:
        """Split the target among rectangles, outside each of which its share's solution has died away."""
        block = self._block
        peaks = np.abs(target) / (1 + diagonal)
        peaks = peaks.reshape(-1, block, peaks.shape[1]).max(axis=1)
        peaks = peaks.reshape(len(peaks), -1, block).max(axis=2)
        if not (is_active := peaks > tolerance).any():
            return []
        reach = math.ceil((math.log(peaks.max() / tolerance) + 2) * self._length / math.sqrt(2) / block)
        labels, _ = ndimage.label(ndimage.maximum_filter(is_active, 2 * reach + 1))
        boxes = ndimage.find_objects(labels)
        if sum(labels[box].size for box in boxes) > 0.8 * labels.size:
            return [((slice(0, target.shape[0]), slice(0, target.shape[1])), target)]
        parts = []
        for label, box in enumerate(boxes, 1):
            rows, columns = (slice(block * side.start, block * side.stop) for side in box)
            is_own = (labels[box] == label).repeat(block, axis=0).repeat(block, axis=1)
            parts.append(((rows, columns), target[rows, columns] * is_own))
        return parts

    def _iterate(self, region: Region, diagonal: Floats, target: Floats, tolerance: float) -> Floats:
        """Run preconditioned conjugate gradients on one region."""
        root = self._links[0].within(region)
        levels = [_Level(root, diagonal)]
        for depth, links in enumerate(self._links[1:], 1):
            rows, columns = (slice(side.start >> depth, side.stop >> depth) for side in region)
            openings = links.openings((rows, columns), self._length**2 / 2 / 4**depth)
            levels.append(_Level(links.within((rows, columns)), levels[-1].coarser_diagonal(), openings))
        diagonal, residual = diagonal.ravel(), target.flatten()
        solution, direction, last = np.zeros(target.size), np.zeros(target.size), 1.0
        for _ in range(MAX_ITERATIONS):
            correction = _v_cycle(levels, residual.astype(np.float32)).astype(float)
            if max(correction.max(), -correction.min()) < tolerance:
                return (solution + correction).reshape(target.shape)
            size = float(residual @ correction)
            direction *= size / last
            direction += correction
            product = root @ (root @ direction)
            product += diagonal * direction
            step, last = size / float(direction @ product), size
            solution += step * direction
            residual -= step * product
        raise RunError("the local solve does not converge; set filter.local to false")


def _v_cycle(levels: list[_Level], target: Floats) -> Floats:
    """Return an approximate solution from one multigrid V-cycle."""
    level, *coarser = levels
    guess = level.smoothed(target, None)
    if coarser:
        across, up = coarser[0].openings
        residual = (level.freedom * level.residual(target, guess)).reshape(level.shape)
        correction = _v_cycle(coarser, _restrict(_restrict(residual, up).T, across).T.ravel())
        finer = _prolong(_prolong(correction.reshape(coarser[0].shape).T, across).T, up)
        guess += level.freedom * finer.ravel()
    return level.smoothed(target, guess)


def _prolong(values: Floats, openings: Floats) -> Floats:
    """Double the rows, by linear interpolation that stops at walls."""
    rise, finer = 0.25 * openings * (values[1:] - values[:-1]), values.repeat(2, axis=0)
    finer[1:-1:2] += rise
    finer[2::2] -= rise
    return finer


def _restrict(values: Floats, openings: Floats) -> Floats:
    """Halve the rows, by half the transpose of `_prolong`, which keeps the cycle symmetric."""
    rise, coarser = 0.125 * openings * (values[2::2] - values[1:-1:2]), 0.5 * (values[::2] + values[1::2])
    coarser[:-1] += rise
    coarser[1:] -= rise
    return coarser
