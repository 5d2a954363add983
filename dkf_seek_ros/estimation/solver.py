"""Solves with Q + a diagonal on a grid, by a block-tridiagonal sweep."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from dkf_seek_ros.arrays import Floats, Matrix


class GridSolver:
    def __init__(self, shape: tuple[int, ...], matrix: Matrix) -> None:
        matrix = sparse.csr_matrix(matrix)
        self.parts = [slice(start, start + 2 * shape[1]) for start in range(0, matrix.shape[0], 2 * shape[1])]
        self.blocks = [matrix[part, part].toarray() for part in self.parts]
        self.links = [matrix[b, a] for a, b in zip(self.parts, self.parts[1:], strict=False)]

    def factor(self, diagonal: Floats) -> Factor:
        return Factor(self, diagonal)


class Factor:
    def __init__(self, solver: GridSolver, diagonal: Floats) -> None:
        self.parts = solver.parts
        self.inverses: list[Floats] = []
        self.gains: list[Floats] = []
        for i, part in enumerate(self.parts):
            block = solver.blocks[i] + np.diag(diagonal[part])
            if i:
                self.gains.append(solver.links[i - 1] @ self.inverses[-1])
                block -= solver.links[i - 1] @ self.gains[-1].T
            self.inverses.append(np.linalg.inv(block))

    def solve(self, vector: Floats) -> Floats:
        x, parts = vector.copy(), self.parts
        for i, gain in enumerate(self.gains):
            x[parts[i + 1]] -= gain @ x[parts[i]]
        for i in reversed(range(len(parts))):
            x[parts[i]] = self.inverses[i] @ x[parts[i]]
            if i < len(self.gains):
                x[parts[i]] -= x[parts[i + 1]] @ self.gains[i]
        return x

    def inverse_diagonal(self) -> Floats:
        block = self.inverses[-1]
        found = [block.diagonal()]
        for inverse, gain in zip(self.inverses[-2::-1], self.gains[::-1], strict=True):
            block = inverse + gain.T @ block @ gain
            found.append(block.diagonal())
        return np.concatenate(found[::-1])
