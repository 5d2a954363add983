"""A fleet on a grid that is large enough for the local solve."""

import numpy as np
import pytest

from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.assembly import make_belief
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world

LARGE = {
    "field": {
        "size": [70, 70],
        "resolution": 1,
        "wind": [0.02, 0],
        "patches": [{"at": [30, 30], "width": 6, "peak": 30}],
    },
    "fleet": {"robots": 2, "sensor_radius": 2, "noise_variance": 1, "max_speed": 2},
    "filter": {"prior_std": 10, "correlation_length": 1.5},
    "planner": {},
}


def large(**overrides):
    return load_site(load_scenario("demo", LARGE | overrides))


@pytest.fixture(scope="module")
def evidence(tmp_path_factory):
    """What a fleet gathered in each of 100 rounds."""
    site, gathered, update = large(), {}, Belief.update
    world = make_world(site, 0)
    fleet = make_fleet(site, world, make_monitor(site, world, 0), 0, tmp_path_factory.mktemp("fleet"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Belief, "update", lambda belief, at, pieces: update(belief, at, gathered.setdefault(at, pieces))
        )
        for _ in range(100):
            fleet.step()
    return gathered


def maps_of(site, evidence, arrival):
    """For each round, the mean and the std of a robot that gets each piece in the round `arrival(piece)`."""
    belief, maps = make_belief(site, expects_late=True), []
    for round in evidence:
        belief.update(
            round, [piece for pieces in evidence.values() for piece in pieces if arrival(piece) == round]
        )
        maps.append(np.array([belief.enhancement, belief.filter_std]))
    return np.array(maps)


@pytest.fixture(scope="module")
def on_time(evidence):
    return maps_of(large(), evidence, lambda piece: piece.round)


def test_the_default_is_near_the_exact_solve_which_a_key_still_gives(evidence, on_time):
    assert large().solves_locally and not large(**{"field.size": [50, 50]}).solves_locally
    exact = maps_of(large(**{"filter.local": False}), evidence, lambda piece: piece.round)
    assert 0 < abs(on_time[:, 0] - exact[:, 0]).max() <= 0.01 * 10
    assert 0 < abs(on_time[:, 1] / exact[:, 1] - 1).max() <= 0.02


def test_robots_agree_as_soon_as_evidence_that_was_a_little_late_has_come(evidence, on_time):
    def arrival(piece):
        return piece.round + 4 * (piece.origin == "robot2" and piece.round % 10 < 3)

    late = maps_of(large(), evidence, arrival)
    assert abs(late[3::10] - on_time[3::10]).max() > 0.1
    assert np.array_equal(late[6::10], on_time[6::10])


def test_after_a_long_gap_they_are_within_the_bound_at_once_and_equal_again_later(evidence, on_time):
    late = maps_of(large(), evidence, lambda piece: max(piece.round, 25 * (piece.origin == "robot2")))
    assert abs(late[25, 0] - on_time[25, 0]).max() < 1e-6
    assert abs(late[25, 1] / on_time[25, 1] - 1).max() <= 0.04
    assert abs(late[-1] - on_time[-1]).max() < 1e-6
