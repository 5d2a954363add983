"""What both filters promise their callers."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from dkf_seek_ros.estimation import ExactFilter, External, Internal, SmoothPrior, SparseFilter, Undisturbed

FREE = np.random.default_rng(0).random((8, 9)) > 0.1
CELLS = FREE.size
DRIFT = sparse.csr_matrix(0.8 * np.eye(CELLS) + 0.2 * np.eye(CELLS, k=-1))
ONES = np.ones(CELLS)

both_methods = pytest.mark.parametrize("method", ["exact", "sparse"])
all_weightings = pytest.mark.parametrize("weighting", [Undisturbed(), Internal(0.9), External(0.5)])


def make(method, weighting, std=1.0):
    prior = SmoothPrior(FREE, std, 3)
    return (
        SparseFilter(prior, weighting)
        if method == "sparse"
        else ExactFilter(0, prior.covariance(), weighting)
    )


def feed(kf, seeds, A=DRIFT, unit=1.0):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        Y = 3.0 * (rng.random(CELLS) < 0.2)
        kf.step(Y * rng.normal(size=CELLS) / unit, Y / unit**2, A)
    return kf


def results(kf):
    return np.array([kf.mean, kf.variance])


@both_methods
@all_weightings
@pytest.mark.parametrize("unit", [1e-12, 3e9])
def test_results_scale_with_the_unit(method, weighting, unit):
    scaled = External(weighting.bound / unit) if isinstance(weighting, External) else weighting
    plain, other = (
        feed(make(method, weighting), range(70)),
        feed(make(method, scaled, unit), range(70), unit=unit),
    )
    assert_allclose(other.mean / unit, plain.mean, rtol=0, atol=1e-9)
    assert_allclose(other.variance / unit**2, plain.variance, rtol=1e-9)


@both_methods
@all_weightings
def test_takes_any_kind_of_matrix(method, weighting):
    expected = results(feed(make(method, weighting), range(4)))
    for A in (DRIFT.toarray(), DRIFT.todense(), sparse.coo_array(DRIFT), aslinearoperator(DRIFT)):
        assert_allclose(results(feed(make(method, weighting), range(4), A)), expected, atol=1e-10)
    still = [results(feed(make(method, weighting), range(4), A)) for A in (None, np.eye(CELLS))]
    assert_allclose(*still, atol=1e-10)


@both_methods
@all_weightings
def test_copies_are_independent_and_reading_changes_nothing(method, weighting):
    kf = feed(make(method, weighting), range(3))
    mean, variance, before = kf.mean, kf.variance, results(kf)
    twins = [copy.deepcopy(kf), pickle.loads(pickle.dumps(kf))]
    feed(kf, range(3, 12))
    assert_array_equal(results(kf), results(feed(make(method, weighting), range(12))))
    assert_array_equal([mean, variance], before)
    for twin in twins:
        assert_array_equal(results(twin), before)
        assert_array_equal(results(feed(twin, range(3, 12))), results(kf))
    with pytest.raises(ValueError, match="read-only"):
        kf.mean[0] = 1


@both_methods
@all_weightings
def test_a_round_without_readings_leaves_the_mean_at_zero(method, weighting):
    kf = make(method, weighting)
    kf.step(0 * ONES, 0 * ONES, DRIFT)
    assert_array_equal(kf.mean, 0)
    assert (kf.variance > 0).all()


@both_methods
def test_several_rounds_widen_the_external_bound(method):
    caught_up, wider, narrow = (make(method, External(bound)) for bound in (0.1, 0.3, 0.1))
    caught_up.step(ONES, ONES, rounds=3)
    wider.step(ONES, ONES)
    narrow.step(ONES, ONES)
    assert_allclose(results(caught_up), results(wider), rtol=1e-10)
    assert (narrow.variance > wider.variance).all()


def test_threads_can_share_a_prior():
    prior = SmoothPrior(FREE, 1.0, 3)

    def run(seed):
        return results(feed(SparseFilter(prior, External(0.5)), range(seed, seed + 10)))

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(run, range(8))), [run(seed) for seed in range(8)])


def fingerprint():
    cases = [
        (method, weighting) for method in ("exact", "sparse") for weighting in (Internal(0.9), External(0.5))
    ]
    return np.array([results(feed(make(*case), range(5))) for case in cases]).tobytes().hex()


def test_another_process_gets_the_same_bits():
    script = f"import runpy; print(runpy.run_path({__file__!r})['fingerprint']())"
    other = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert other.stdout.strip() == fingerprint()


@both_methods
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((ONES[:5], ONES), r"y must hold one value per cell, shape \(72,\)"),
        ((ONES, np.eye(CELLS)), "Y, the diagonal, must hold one value per cell"),
        ((ONES * np.nan, ONES), "y must be finite"),
        ((ONES, ONES * np.inf), "must be finite"),
        ((ONES, -ONES), "Y must not be negative"),
        ((ONES, ONES, np.eye(3)), r"A must be .* shape \(72, 72\), not \(3, 3\)"),
        ((ONES, ONES, "wind"), "A must be .* not a str"),
        ((ONES, ONES, DRIFT * np.nan), "A must be finite"),
        ((ONES, ONES, None, 0), "rounds must be a positive number"),
    ],
)
def test_a_bad_step_is_refused_and_leaves_no_trace(method, arguments, message):
    kf = feed(make(method, Internal(0.9)), [0])
    with pytest.raises(ValueError, match=message):
        kf.step(*arguments)
    assert_array_equal(results(feed(kf, [1])), results(feed(make(method, Internal(0.9)), [0, 1])))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        *[(lambda g=gamma: Internal(g), "gamma must be") for gamma in (0, 1.01, np.nan, "0.9", True)],
        *[(lambda r=ridge: Internal(0.9, r), "ridge must be") for ridge in (0, -1, np.inf)],
        *[(lambda b=bound: External(b), "bound must be") for bound in (0, -1, np.nan, None)],
        (lambda: SmoothPrior(np.ones((3, 3)), 1, 1), "free must be a boolean"),
        (lambda: SmoothPrior(FREE[0], 1, 1), "free must be a boolean"),
        (lambda: SmoothPrior(FREE, 0, 1), "std must be a positive number"),
        (lambda: SmoothPrior(FREE, 1, -1), "length must be"),
        (lambda: SmoothPrior(FREE, 1, 1e6), "length must be"),
        (lambda: SparseFilter(np.eye(3)), "prior must be a SmoothPrior"),
        (lambda: ExactFilter(0, np.eye(3), "internal"), "weighting must be"),
        (lambda: ExactFilter([0, 0], np.eye(3)), "prior_mean must hold one value per cell"),
        (lambda: ExactFilter(0, np.ones(3)), "must be a square matrix"),
        (lambda: ExactFilter(0, [[1, 0.5], [0, 1]]), "must be symmetric"),
        (lambda: ExactFilter(0, [[1, 2], [2, 1]]), "must be positive definite"),
        (lambda: ExactFilter(0, [[np.nan]]), "must be finite"),
    ],
)
def test_bad_settings_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
