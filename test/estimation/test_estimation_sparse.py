"""The sparse filter and its prior, against dense algebra and the exact filter."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import splu

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.transport import Dynamics
from dkf_seek_ros.estimation import ExactFilter, External, Internal, SmoothPrior, SparseFilter, Undisturbed
from dkf_seek_ros.estimation.dissection import dissect
from dkf_seek_ros.estimation.lanczos import largest_eigenvalue
from dkf_seek_ros.estimation.layout import layout_of
from dkf_seek_ros.estimation.prior import MAX_LENGTH

SHAPES = [(1, 1), (2, 3), (1, 70), (45, 1), (2, 40), (9, 7), (17, 20)]


def scattered(rng, cells, information=1.0):
    Y = information * rng.uniform(0.5, 2, cells) * (rng.random(cells) < 0.2)
    return Y * rng.normal(1, 1, cells), Y


def inverse(matrix):
    """Scaled to a unit diagonal first, so that huge information costs no accuracy."""
    scale = np.outer(*[np.diag(matrix) ** -0.5] * 2)
    return np.linalg.inv(matrix * scale) * scale


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("length", [0, 0.3, 4, 12])
def test_prior_gives_every_cell_the_same_variance(shape, length):
    free = np.random.default_rng(0).random(shape) > 0.15
    prior = SmoothPrior(free, 3.0, length)
    assert_allclose(np.diag(inverse(prior.precision.toarray())), 9.0, rtol=1e-8)
    assert_allclose(prior.covariance() @ prior.precision, np.eye(free.size), atol=1e-8)
    assert_allclose(SparseFilter(prior).variance, 9.0, rtol=1e-8)


def test_prior_is_the_squared_screened_laplacian():
    line = np.diag([1.0, 2, 2, 2, 1]) - np.eye(5, k=1) - np.eye(5, k=-1)
    laplacian = np.kron(line, np.eye(5)) + np.kron(np.eye(5), line)
    covariance = np.linalg.matrix_power(2 / 4**2 * np.eye(25) + laplacian, -2)
    correlation = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert_allclose(SmoothPrior(np.ones((5, 5), bool), 2.0, 4).covariance(), 4 * correlation, rtol=1e-10)


def test_no_evidence_passes_through_a_wall():
    free = np.ones((9, 11), bool)
    free[:, 5] = False
    Y = np.zeros(free.shape)
    Y[4, 4] = 100
    kf = SparseFilter(SmoothPrior(free, 1.0, 4))
    kf.step(Y.ravel(), Y.ravel())
    mean = kf.mean.reshape(free.shape)
    assert (mean[:, :5] > 0.3).all()
    assert_array_equal(mean[:, 5:], 0)
    assert_allclose(kf.variance.reshape(free.shape)[:, 5:], 1.0)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.tuples(st.integers(1, 22), st.integers(1, 22)),
    st.sampled_from([0.0, 0.1, 0.5]),
    st.sampled_from([0, 0.05, 1, 4, 10]),
    st.sampled_from([1e-6, 1, 1e3, 1e14]),
    st.floats(0.5, 1),
)
def test_matches_a_dense_solve(shape, blocked, length, information, gamma):
    rng = np.random.default_rng(shape)
    prior = SmoothPrior(rng.random(shape) >= blocked, 1.0, length)
    kf = SparseFilter(prior, Internal(gamma))
    sums = total = 0.0
    for _ in range(3):
        y, Y = scattered(rng, prior.free.size, information)
        kf.step(y, Y)
        sums, total = gamma * sums + y, gamma * total + Y
    covariance = inverse(prior.precision.toarray() + np.diag(total))
    assert_allclose(kf.mean, covariance @ sums, rtol=0, atol=1e-8)
    assert_allclose(kf.variance, np.diag(covariance), rtol=1e-8)


@pytest.mark.parametrize(("length", "information"), [(4, 1), (4, 1e14), (25, 1e-3)])
def test_is_exact_on_a_grid_with_large_fronts(length, information):
    rng = np.random.default_rng(1)
    free = rng.random((110, 95)) > 0.02
    free[20:90, 40] = False
    assert any(stage.blocks for stage in layout_of(*free.shape).stages)
    prior = SmoothPrior(free, 1.0, length)
    kf, (y, Y) = SparseFilter(prior), scattered(rng, free.size, information)
    kf.step(y, Y)
    matrix = sparse.csc_matrix(prior.precision + sparse.diags(Y))
    reference = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    cells = rng.choice(free.size, 60)
    columns = reference.solve(sparse.identity(free.size, format="csc")[:, cells].toarray())
    assert_allclose(kf.mean, reference.solve(y), rtol=0, atol=1e-8)
    assert_allclose(kf.variance[cells], columns[cells, np.arange(len(cells))], rtol=1e-8)


def test_the_longest_length_keeps_three_digits():
    prior = SmoothPrior(np.ones((20, 24), bool), 1.0, MAX_LENGTH)
    kf, Y = SparseFilter(prior), np.eye(480)[7]
    kf.step(Y, Y)
    assert_allclose(kf.mean, prior.covariance()[7] / 2, rtol=1e-3)
    assert_allclose(kf.variance, 1 - prior.covariance()[7] ** 2 / 2, rtol=1e-3)


def test_every_shape_is_dissected_into_fronts_that_cover_it():
    for rows in range(1, 20):
        for columns in (*range(1, 20), 61):
            rank, fronts = dissect(rows, columns)
            assert_array_equal(np.sort(rank), np.arange(rows * columns))
            assert all(front.size > 0 for front in fronts)
            assert [len(front.boundary) > 0 for front in fronts] == [True] * (len(fronts) - 1) + [False]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "weighting", [Undisturbed(), External(0.3), External(3), External(30), Internal(0.7, 0.5)]
)
def test_matches_the_exact_filter_in_still_air(shape, weighting):
    rng = np.random.default_rng(2)
    prior = SmoothPrior(rng.random(shape) > 0.1, 2.0, 4)
    kf, exact = SparseFilter(prior, weighting), ExactFilter(0.0, prior.covariance(), weighting)
    for step in range(6):
        y, Y = scattered(rng, prior.free.size)
        kf.step(y, Y, rounds=1 + step % 2)
        exact.step(y, Y, rounds=1 + step % 2)
        assert_allclose(kf.mean, exact.mean, rtol=0, atol=1e-8)
        assert_allclose(kf.variance, exact.variance, rtol=1e-8)


def test_internal_differs_from_the_exact_filter_by_the_starting_term():
    rng, gamma = np.random.default_rng(3), 0.9
    free = rng.random((9, 12)) > 0.1
    history = [scattered(rng, free.size) for _ in range(25)]
    exact = ExactFilter(0.0, SmoothPrior(free, 2.0, 4).covariance(), Internal(gamma))
    for k, sums in enumerate(history, start=1):
        exact.step(*sums)
        # Q + γ^(k−1) Q is the precision of a narrower prior.
        kf = SparseFilter(SmoothPrior(free, 2.0 / np.sqrt(1 + gamma ** (k - 1)), 4), Internal(gamma))
        for earlier in history[:k]:
            kf.step(*earlier)
        assert_allclose(kf.mean, exact.mean, rtol=0, atol=1e-8)
        assert_allclose(kf.variance, exact.variance, rtol=1e-8)


def test_a_numeric_ridge_outlasts_the_prior():
    kf = SparseFilter(SmoothPrior(np.ones((6, 6), bool), 3.0, 4), Internal(0.5, ridge=2.0))
    for _ in range(1200):
        kf.step(np.full(36, 5.0), np.ones(36))
    assert_allclose(kf.mean, 10 / (2 + 2))
    assert_allclose(kf.variance, 1 / (2 + 2))


def test_carries_its_evidence_with_the_wind_for_ten_thousand_steps():
    rng, grid = np.random.default_rng(4), Grid.open(7, 9)
    winds = [Dynamics(grid, 1.0, 0.05, wind).matrix(0) for wind in ([0.2, 0], [-0.1, 0.3])]
    prior = SmoothPrior(grid.free, 2.0, 4)
    kf, sums, total = SparseFilter(prior, Internal(0.9)), 0.0, 0.0
    for step in range(10_000):
        (y, Y), A = scattered(rng, grid.size), winds[step % 2]
        kf.step(y, Y, A)
        sums, total = A @ (0.9 * sums + y), A @ (0.9 * total + Y)
    covariance = inverse(prior.precision.toarray() + np.diag(total))
    assert_allclose(kf.mean, covariance @ sums, rtol=0, atol=1e-8)
    assert_allclose(kf.variance, np.diag(covariance), rtol=1e-8)


@pytest.mark.parametrize(
    "values",
    [[3.0], [2.0, 2.0, 2.0], [0, 0, 0, 1], [*np.linspace(0, 0.9, 30), 0.999, 1], 0.8 ** np.arange(200)],
)
def test_lanczos_finds_the_largest_eigenvalue(values):
    basis = np.linalg.qr(np.random.default_rng(5).normal(size=(len(values), len(values))))[0]
    matrix = basis * values @ basis.T
    assert largest_eigenvalue(matrix.dot, len(values)) == pytest.approx(max(values), rel=1e-9)


def test_lanczos_finds_an_eigenvector_that_is_orthogonal_to_a_constant():
    assert largest_eigenvalue(np.array([[2.0, -1], [-1, 2]]).dot, 2) == pytest.approx(3, rel=1e-9)
