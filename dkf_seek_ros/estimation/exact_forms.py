"""The two forms in which the exact filter carries its state."""

from __future__ import annotations

import copy

import numpy as np
from scipy import linalg

from dkf_seek_ros.arrays import Floats, Matrix
from dkf_seek_ros.estimation.weights import Internal, bounded_weight


class SquareRootForm:
    def __init__(self, mean: Floats, root: Floats, bound: float | None) -> None:
        self._mean, self._root, self._bound = mean, np.ascontiguousarray(root), bound

    def step(self, y: Floats, Y: Floats, A: Matrix, rounds: float) -> None:
        seen = np.flatnonzero(Y)
        if len(seen):
            rows = self._root[seen]
            block = rows @ rows.T
            weight = 1.0
            if self._bound is not None:
                top = linalg.eigvalsh(block * np.outer(Y[seen], Y[seen]))[-1]
                weight = bounded_weight(rounds * self._bound, np.sqrt(max(top, 0)))
            scale = np.sqrt(weight * Y[seen])
            rows *= scale[:, None]
            eye = np.eye(len(seen))
            lower = linalg.cholesky(block * np.outer(scale, scale) + eye, lower=True)
            gain = self._root @ linalg.solve_triangular(lower, rows, lower=True).T
            surprise = scale * (y[seen] / Y[seen] - self._mean[seen])
            self._mean = self._mean + gain @ linalg.solve_triangular(lower, surprise, lower=True)
            self._root -= gain @ linalg.solve_triangular(lower + eye, rows, lower=True)
        if A is not None:
            self._root, self._mean = A @ self._root, A @ self._mean

    def mean(self) -> Floats:
        return self._mean.copy()

    def variance(self) -> Floats:
        return np.einsum("ij,ij->i", self._root, self._root)

    def copy(self) -> SquareRootForm:
        return copy.deepcopy(self)


class InformationForm:
    def __init__(self, mean: Floats, root: Floats, weighting: Internal) -> None:
        eye = np.eye(len(mean))
        precision = linalg.cho_solve((root, True), eye)
        self._gamma = weighting.gamma
        self._ridge = precision if weighting.ridge is None else weighting.ridge * eye
        self._matrix, self._vector = precision / self._gamma, precision @ mean / self._gamma
        self._product = eye
        self._lower = linalg.cholesky(self._matrix, lower=True)

    def step(self, y: Floats, Y: Floats, A: Matrix, rounds: float) -> None:
        seen = np.flatnonzero(Y)
        rows = self._product[seen] * np.sqrt(Y[seen])[:, None]
        self._matrix = self._gamma * self._matrix + rows.T @ rows
        self._vector = self._gamma * self._vector + y @ self._product
        if A is not None:
            self._product = A @ self._product
        self._lower = None

    def _factor(self) -> Floats:
        if self._lower is None:
            self._lower = linalg.cholesky(self._matrix + self._ridge, lower=True)
        return self._lower

    def mean(self) -> Floats:
        return self._product @ linalg.cho_solve((self._factor(), True), self._vector)

    def variance(self) -> Floats:
        return (linalg.solve_triangular(self._factor(), self._product.T, lower=True) ** 2).sum(axis=0)

    def copy(self) -> InformationForm:
        return copy.copy(self)
