"""The speed benchmark is fair only if its entrants solve the same problem."""

import pytest
from numpy.testing import assert_allclose

pytest.importorskip("sklearn", reason="the benchmark's Gaussian process is scikit-learn's")

from benchmarks.speed.measure import EXTERNAL, Entrant
from benchmarks.speed.peers import FilterPy, GaussianProcess, LiteralRecursion, Ours
from benchmarks.speed.search import Search
from dkf_seek_ros.estimation import ExactFilter, Internal, Undisturbed


@pytest.fixture(scope="module")
def search():
    return Search(14, 12)


@pytest.fixture(scope="module")
def rounds(search):
    return search.run(4)


@pytest.mark.parametrize("weighting", [Undisturbed(), Internal(0.9), EXTERNAL])
def test_the_dense_peers_agree_with_the_exact_filter(search, rounds, weighting):
    covariance = search.prior.covariance()
    ours = Ours(ExactFilter(0.0, covariance, weighting))
    peer = FilterPy(covariance) if weighting == Undisturbed() else LiteralRecursion(covariance, weighting)
    for round in rounds:
        ours.take(round)
        peer.take(round)
    assert_allclose(peer.estimate(), ours.estimate(), rtol=0, atol=1e-8)


def test_the_gaussian_process_beats_a_single_reading(search, rounds):
    entrant = Entrant(GaussianProcess(search.site), rounds)
    entrant.skip_to(3)
    entrant.take_turn()
    assert entrant.error(3, recent_only=True) is None
    assert 0 < entrant.error(4, recent_only=True) < rounds[0].noise_variance ** 0.5
