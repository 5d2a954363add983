"""A baseline follows clean air and drift, and never gas."""

import math

import numpy as np
import pytest

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.health.baseline import Baseline
from dkf_seek_ros.health.round_summary import summarise
from dkf_seek_ros.sensing.readings import Readings

GRID, NOISE = Grid(np.ones((1, 400), dtype=bool), 1.0), 0.1


def levels(places, values, stated=None, in_gusts=False):
    """The baseline after each reading, of which there is one a second."""
    baseline, random, found = Baseline(stated, span=8), np.random.default_rng(0), []
    for step, (place, value) in enumerate(zip(places, values, strict=True)):
        readings = Readings(np.array([[place + 0.5, 0.5]]), np.array([value + random.normal(0, NOISE)]))
        if math.isnan(baseline.level):
            baseline.restart(readings.values[0])
        baseline.update(summarise(step, GRID, readings, baseline.level, NOISE, 10), step, in_gusts, None)
        found.append(baseline.level)
    return np.array(found)


@pytest.mark.parametrize(
    "places, gas",
    [
        (range(300), lambda step: 0),
        (range(300), lambda step: 30 * (step < 20)),
        ([0] * 300, lambda step: (step % 5) * 3),
        ([*range(30), *[30] * 2000], lambda step: 25 * (step >= 30)),
        ([0] * 3000, lambda step: 3 * (step >= 100)),
    ],
    ids=[
        "clean air",
        "a start in a plume",
        "gas four fifths of the time",
        "parked on a source",
        "steady gas",
    ],
)
def test_the_baseline_is_the_level_of_clean_air(places, gas):
    assert levels(places, [2 + gas(step) for step in range(len(places))])[-1] == pytest.approx(2, abs=0.06)


@pytest.mark.parametrize("odd", [5, 50])
def test_one_reading_far_too_low_makes_no_gas_of_the_others(odd):
    found = levels(range(60), [-9999.0 if step == odd else 2.0 for step in range(60)])
    assert found.min() > 2 - 3 * NOISE


@pytest.mark.parametrize("change", [1, -1])
def test_a_fixed_sensors_baseline_follows_its_drift(change):
    assert levels([0] * 1000, 2 + change * np.arange(1000) / 1000)[-1] == pytest.approx(2 + change, abs=0.2)


def test_a_stated_background_gives_way_to_drift_only_where_no_gas_is_steady():
    drifting = 2 + np.arange(1000) / 1000
    assert levels([0] * 1000, drifting, stated=2.0)[-1] == 2
    assert levels([0] * 1000, drifting, stated=2.0, in_gusts=True)[-1] == pytest.approx(3, abs=0.2)


def test_a_first_level_that_is_off_is_soon_mended_though_gas_came_between():
    found = levels(range(130), [1.85] + [30] * 100 + [2] * 29)
    assert found[-1] == pytest.approx(2, abs=0.04)
