"""The estimators that are compared. Each takes a round, and gives every cell's mean and variance."""

from __future__ import annotations

from collections import deque

import numpy as np
from filterpy.kalman import KalmanFilter
from numpy.linalg import inv
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from benchmarks.speed.search import Round
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.estimation import ExactFilter, External, Internal, SparseFilter
from dkf_seek_ros.scenario.site import Site

WINDOW = 10  # rounds of readings that the Gaussian process keeps


class Ours:
    """One of our filters, behind the same two methods as the others."""

    def __init__(self, kf: ExactFilter | SparseFilter) -> None:
        self._kf = kf

    def take(self, round: Round) -> None:
        self._kf.step(round.y, round.Y, round.A)

    def estimate(self) -> tuple[Floats, Floats]:
        return self._kf.mean, self._kf.variance


class FilterPy:
    """FilterPy's Kalman filter: one update with all of the round's readings, and one prediction."""

    def __init__(self, covariance: Floats) -> None:
        self._kf = kf = KalmanFilter(dim_x=len(covariance), dim_z=1)
        kf.x, kf.P, kf.Q = np.zeros(len(covariance)), covariance.copy(), np.zeros_like(covariance)

    def take(self, round: Round) -> None:
        kf, count = self._kf, len(round.cells)
        H = np.zeros((count, kf.dim_x))
        H[np.arange(count), round.cells] = 1
        kf.dim_z = count
        kf.update(round.values, R=round.noise_variance * np.eye(count), H=H)
        kf.predict(F=round.A.toarray())

    def estimate(self) -> tuple[Floats, Floats]:
        return self._kf.x, self._kf.P.diagonal()


class GaussianProcess:
    """A Gaussian process with a fixed Matérn kernel that decays as the filters' prior does."""

    def __init__(self, site: Site) -> None:
        self._kernel = site.prior_std**2 * Matern(site.correlation_cells * 1.5**0.5, nu=1.5)
        self._points = site.grid.centres(np.arange(site.grid.size)) / site.grid.resolution
        self._window: deque[Round] = deque(maxlen=WINDOW)

    def take(self, round: Round) -> None:
        self._window.append(round)

    def estimate(self) -> tuple[Floats, Floats]:
        cells = np.concatenate([round.cells for round in self._window])
        values = np.concatenate([round.values for round in self._window])
        process = GaussianProcessRegressor(self._kernel, alpha=self._window[0].noise_variance, optimizer=None)
        mean, std = process.fit(self._points[cells], values).predict(self._points, return_std=True)
        return mean, std**2


class LiteralRecursion:
    """The paper's five equations with dense matrices. Each inverse in them is computed once."""

    def __init__(self, covariance: Floats, weighting: Internal | External) -> None:
        self._weighting = weighting
        self._phi, self._Sigma, self._Gamma = np.zeros(len(covariance)), covariance, covariance
        self._k, self._omega = 0, 0.0

    def take(self, round: Round) -> None:
        A, Y, seen = round.A.toarray(), round.Y, np.flatnonzero(round.Y)
        if isinstance(self._weighting, Internal):
            weight = omega = self._weighting.gamma**-self._k
        else:
            block = self._Sigma[np.ix_(seen, seen)] * np.outer(Y[seen], Y[seen])
            weight, omega = min(1, self._weighting.bound / np.linalg.eigvalsh(block)[-1] ** 0.5), 0.0
        half_inverse = inv(self._Sigma) + np.diag(weight * Y)
        phi_half = self._phi + weight * inv(half_inverse) @ (round.y - Y * self._phi)
        self._Sigma = A @ inv(half_inverse + (omega - self._omega) * inv(self._Gamma)) @ A.T
        self._phi = self._Sigma @ (inv(A).T @ (half_inverse @ phi_half))
        self._Gamma = A @ self._Gamma @ A.T
        self._k, self._omega = self._k + 1, omega

    def estimate(self) -> tuple[Floats, Floats]:
        return self._phi, self._Sigma.diagonal() * (self._omega or 1.0)


Estimator = Ours | FilterPy | GaussianProcess | LiteralRecursion
