"""The exact filter against the paper's recursion, and against FilterPy."""

import tracemalloc

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy import sparse

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.transport import Dynamics
from dkf_seek_ros.estimation import ExactFilter, External, Internal, SmoothPrior, Undisturbed, exact_memory

WEIGHTINGS = st.one_of(
    st.just(Undisturbed()),
    st.builds(External, st.floats(0.01, 10)),
    st.builds(Internal, st.floats(0.5, 1), st.none() | st.just(1.0) | st.floats(0.1, 10)),
)


def literal_recursion(phi, Sigma, weighting, steps):
    """The paper's equations, inverse for inverse. Yields φ̂ and diag Σ, or diag Σ̃, after each step."""
    internal = isinstance(weighting, Internal)
    # Γ_0 = R⁻¹, which for the paper's R is I.
    Gamma = np.eye(len(phi))
    if internal:
        Gamma = Sigma if weighting.ridge is None else Gamma / weighting.ridge
    previous_omega = 0.0
    for k, (y, diagonal, A) in enumerate(steps):
        Y = np.diag(diagonal)
        lam, omega = 1.0, 0.0
        if internal:
            lam = omega = weighting.gamma**-k
        elif isinstance(weighting, External) and Y.any():
            lam = min(1.0, weighting.bound / np.sqrt(np.linalg.eigvalsh(Y @ Sigma @ Y)[-1]))
        Sigma_half = inv(inv(Sigma) + lam * Y)
        phi_half = phi + lam * Sigma_half @ (y - Y @ phi)
        Sigma = A @ inv(inv(Sigma_half) + (omega - previous_omega) * inv(Gamma)) @ A.T
        phi = Sigma @ inv(A).T @ inv(Sigma_half) @ phi_half
        Gamma = A @ Gamma @ A.T
        previous_omega = omega
        yield phi, np.diag(Sigma) * (omega if internal else 1.0)


def random_covariance(rng, cells):
    root = rng.normal(size=(cells, cells))
    return root @ root.T / cells + 0.3 * np.eye(cells)


def random_sums(rng, cells, share=0.5):
    """Sensors of different noise, on some of the cells."""
    Y = rng.uniform(0.2, 5, cells) * (rng.random(cells) < share)
    return Y * rng.normal(2, 3, cells), Y


def random_dynamics(rng, cells):
    """Well conditioned, so that the recursion's own inverses can be trusted to 1e-8."""
    return np.linalg.qr(rng.normal(size=(cells, cells)))[0] * rng.uniform(0.8, 1.1, cells)


def assert_follows_recursion(mean, covariance, weighting, steps, form=np.asarray):
    kf = ExactFilter(mean, covariance, weighting)
    expected = literal_recursion(mean, covariance, weighting, steps)
    for (y, Y, A), (phi, variance) in zip(steps, expected, strict=True):
        kf.step(y, Y, form(A))
        assert_allclose(kf.mean, phi, rtol=0, atol=1e-8)
        assert_allclose(kf.variance, variance, rtol=1e-8)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(WEIGHTINGS, st.integers(1, 12), st.integers(1, 18), st.integers(0, 2**32), st.booleans())
def test_matches_the_recursion_with_changing_dynamics(weighting, cells, length, seed, is_sparse):
    rng = np.random.default_rng(seed)
    steps = [(*random_sums(rng, cells), random_dynamics(rng, cells)) for _ in range(length)]
    form = sparse.csr_matrix if is_sparse else np.asarray
    assert_follows_recursion(rng.normal(size=cells), random_covariance(rng, cells), weighting, steps, form)


@pytest.mark.parametrize("weighting", [Undisturbed(), External(2.0), Internal(0.9), Internal(0.9, 1.0)])
def test_matches_the_recursion_on_a_grid_of_several_panels(weighting):
    rng = np.random.default_rng(1)
    grid = Grid.open(30, 11)
    A = Dynamics(grid, 1.0, 0.02, [0.03, -0.01]).matrix(0).toarray()
    steps = [(*random_sums(rng, grid.size, share), A) for share in (0.1, 1.0, 0.0, 0.3)]
    covariance = SmoothPrior(grid.free, 2.0, 1.5).covariance()
    assert_follows_recursion(rng.normal(size=grid.size), covariance, weighting, steps, sparse.csr_matrix)


@pytest.mark.parametrize("weighting", [Undisturbed(), Internal(0.9)])
def test_cells_may_have_units_of_very_different_size(weighting):
    rng = np.random.default_rng(7)
    grid = Grid.open(30, 11)
    A, covariance = Dynamics(grid, 1.0, 0.1, [0, 0]).matrix(0), SmoothPrior(grid.free, 1.0, 2).covariance()
    units = np.where(np.arange(grid.size) < 192, 1e12, 1e-8)
    plain = ExactFilter(0.0, covariance, weighting)
    mixed = ExactFilter(0.0, covariance * np.outer(units, units), weighting)
    for _ in range(10):
        y, Y = random_sums(rng, grid.size, 0.1)
        plain.step(y, Y, A)
        mixed.step(y / units, Y / units**2, sparse.diags(units) @ A @ sparse.diags(1 / units))
    assert_allclose(mixed.mean / units, plain.mean, rtol=0, atol=1e-8)
    assert_allclose(mixed.variance / units**2, plain.variance, rtol=1e-8)


@pytest.mark.parametrize("weighting", [Undisturbed(), External(0.5), Internal(0.8, 1.0)])
def test_y_counts_even_where_its_information_is_zero(weighting):
    rng = np.random.default_rng(2)
    steps = [(rng.normal(size=6), random_sums(rng, 6)[1], random_dynamics(rng, 6)) for _ in range(5)]
    assert_follows_recursion(np.ones(6), random_covariance(rng, 6), weighting, steps)


def test_undisturbed_is_filterpys_kalman_filter():
    rng = np.random.default_rng(3)
    cells, sensors = 20, 7
    peer = KalmanFilter(dim_x=cells, dim_z=sensors)
    peer.x, peer.P, peer.Q = rng.normal(size=cells), random_covariance(rng, cells), np.zeros((cells, cells))
    kf = ExactFilter(peer.x, peer.P)
    for _ in range(40):
        H = np.eye(cells)[rng.integers(cells, size=sensors)]  # two may read one cell
        noise, z = rng.uniform(0.1, 4, sensors), rng.normal(size=sensors)
        A = random_dynamics(rng, cells)
        A[:, 0] *= rng.integers(2)  # a singular A is allowed
        peer.update(z, R=np.diag(noise), H=H)
        peer.predict(F=A)
        kf.step(H.T @ (z / noise), H.T @ (1 / noise), A)
        assert_allclose(kf.mean, peer.x, rtol=0, atol=1e-8)
        assert_allclose(kf.variance, np.diag(peer.P), rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize(
    ("weighting", "scale"), [(Undisturbed(), 1), (External(1), 1), (Internal(0.8, 1), 0.8)]
)
def test_starts_at_the_prior(weighting, scale):
    covariance = random_covariance(np.random.default_rng(4), 5)
    kf = ExactFilter(7.0, covariance, weighting)
    assert_allclose(kf.mean, np.full(5, 7.0))
    assert_allclose(kf.variance, scale * np.diag(covariance))


@pytest.mark.parametrize(
    ("weighting", "wind", "pull"),
    [
        # The ridge, 1 in each of 36 cells, pulls toward zero against the evidence, 4 × 4 / (1 − γ).
        (Internal(0.9, 1.0), [0, 0], 36 / (36 + 160)),
        (Internal(0.9), [0.3, 0.1], 0),
        (External(1.0), [0, 0], 0),
    ],
)
def test_survives_ten_thousand_steps_of_diffusion(weighting, wind, pull):
    rng = np.random.default_rng(5)
    grid = Grid.open(6, 6)
    A = Dynamics(grid, 1.0, 0.05, wind).matrix(0)
    kf, field = ExactFilter(0.0, 4 * np.eye(grid.size), weighting), rng.uniform(0, 6, grid.size)
    for step in range(10_000):
        Y = np.zeros(grid.size)
        Y[rng.choice(grid.size, 4, replace=False)] = 4.0
        kf.step(Y * rng.normal(field, 0.5), Y, A)
        field = A @ field
        if step % 250 == 249:
            assert np.isfinite(kf.variance).all() and (kf.variance > 0).all()
            assert np.abs(kf.mean - (1 - pull) * field).max() < 0.2


@pytest.mark.parametrize("weighting", [Undisturbed(), Internal(0.99)])
@pytest.mark.parametrize("information", [1e14, 1e18])
def test_takes_nearly_perfect_readings(weighting, information):
    rng = np.random.default_rng(6)
    grid = Grid.open(8, 8)
    A = Dynamics(grid, 1.0, 0.05, [0, 0]).matrix(0)
    kf = ExactFilter(0.0, SmoothPrior(grid.free, 1.0, 4.0).covariance(), weighting)
    field = np.sin(np.arange(grid.size) / 20)
    for _ in range(60):
        Y = information * (rng.random(grid.size) < 0.2)
        kf.step(Y * field, Y, A)
        field = A @ field
        assert np.isfinite(kf.mean).all() and (kf.variance > 0).all()
    assert_allclose(kf.mean, field, atol=1e-4)


@pytest.mark.parametrize("weighting", [External(1.0), Internal(0.9)])
def test_memory_is_as_stated_and_steps_allocate_no_square_array(weighting):
    grid = Grid.open(32, 32)
    A, square = Dynamics(grid, 1.0, 0.05, [0, 0]).matrix(0), 8 * grid.size**2
    everywhere, disk = np.ones(grid.size), np.zeros(grid.size)
    disk[grid.disk(500, 3)] = 1
    tracemalloc.start()
    try:
        covariance = SmoothPrior(grid.free, 1.0, 4.0).covariance()
        kf = ExactFilter(0.0, covariance, weighting)
        kf.step(everywhere, everywhere, A)
        assert kf.variance.max() < 1
        held, peak = tracemalloc.get_traced_memory()
        tracemalloc.reset_peak()
        kf.step(disk, disk, A)
        assert kf.variance.max() < 1 and kf.mean.max() > 0
        passing = tracemalloc.get_traced_memory()[1] - held
    finally:
        tracemalloc.stop()
    assert exact_memory(grid.size) / 2 < peak <= exact_memory(grid.size)
    assert passing < 0.6 * square
