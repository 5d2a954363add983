"""The evidence of leaks, and the wind that it is made with."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.leaks.encoder import ObservationEncoder
from dkf_seek_ros.leaks.evidence import CALM, EventChannel, SampleChannel, WindChannel, weighted_table
from dkf_seek_ros.leaks.gases import MOLAR_MASSES, kilograms_an_hour
from dkf_seek_ros.leaks.wind import INVALID, MISSING, WEAK, WindEstimator

SAMPLES = SampleChannel(4)


def sample(round, cell=1, enhancement=3.0, height=1.0):
    return round, weighted_table(np.array([5 * 4 + cell]), 1.0, 0, enhancement, 0.1, 0.5, height)


def rows_of(tables):
    newest = tables[-1][0]
    return SAMPLES.samples([(newest, SAMPLES.merged(tables, newest))])


def test_heights_stay_apart_and_so_do_gas_and_clean_air():
    rows = rows_of([sample(0, 1, 50, 1), sample(1, 1, 0, 9), sample(2, 1, 0, 1), sample(10**6, 2)])
    assert list(zip(rows.enhancement, rows.height, strict=True))[:3] == [(50, 1), (0, 9), (0, 1)]


@pytest.mark.parametrize("cells", [1, 250_000, 1_000_000, 4_000_000])
def test_every_key_fits_its_32_bits_and_those_of_old_checkpoints_are_allowed(cells):
    assert 32 * 33 * cells <= SampleChannel(cells).size <= 2**32 and EventChannel(cells).size <= 2**32


@settings(max_examples=60)
@given(
    st.sampled_from([0, 17_978_473_494]), st.lists(st.integers(0, 10**5), min_size=1, max_size=40), st.data()
)
def test_the_sum_does_not_depend_on_when_its_parts_were_added_up(start, rounds, data):
    tables = [sample(start + round, round % 2, round % 7, round % 3 * 4) for round in sorted(rounds)]
    cut = data.draw(st.integers(1, len(tables)))
    then, now = tables[cut - 1][0] + data.draw(st.integers(0, 999)), start + 10**5 + 1000
    at_once = SAMPLES.merged(tables, now)
    in_steps = SAMPLES.merged([(then, SAMPLES.merged(tables[:cut], then)), *tables[cut:]], now)
    assert np.array_equal(at_once.keys, in_steps.keys) and at_once.keys.max() < SAMPLES.size
    np.testing.assert_allclose(at_once.columns, in_steps.columns)


def test_a_year_in_one_cell_neither_fades_nor_outgrows_its_time_bins():
    rounds = range(0, 30_000_000, 1000)
    rows = rows_of([sample(round) for round in rounds])
    assert len(rows) <= 64 and rows.weight.sum() == len(rounds)
    assert (
        rows.enhancement == pytest.approx(3)
        and rows.time[-1] == rounds[-1]
        and (np.diff(rows.time) > 0).all()
    )


@pytest.mark.parametrize(
    "column, value", [(0, -1), (0, 1e30), (1, 1e200), (2, -0.1), (2, 0), (3, -1), (3, 1e9)]
)
def test_an_impossible_sample_is_refused(column, value):
    good = Evidence("a", 1, 0, np.array([1]), np.array([0, -3, 0.1, 0.5, 1]), np.ones(1), channel=1)
    values = good.values.copy()
    values[column] = value
    assert SAMPLES.is_plausible(good) and not SAMPLES.is_plausible(replace(good, values=values))


def contrasts_along_the_wind(gas):
    """A robot drives upwind along the middle row, at a cell a second."""
    grid = Grid.open(3, 20)
    encoder = ObservationEncoder(grid, PotentialFlow(grid), 1.0, 1.0, keeps_calm=False)
    columns = [*range(19, -1, -1), *[0] * 10]
    made = [
        encoder.tables(step, np.array([20 + x]), np.array([gas(x)]), 0.1, (2, 0), 1)[1]
        for step, x in enumerate(columns)
    ]
    return {
        key - 20: rise for keys, sums in made for key, rise in zip(keys.tolist(), sums[:, 1], strict=True)
    }


def test_gas_rises_only_where_it_begins():
    rises = contrasts_along_the_wind(lambda x: 20.0 * (x >= 10))
    assert set(rises) == set(range(2, 20))  # the first two cells have nothing upwind of them
    assert {x for x, rise in rises.items() if rise > 0} == {10, 11}


@pytest.mark.parametrize("keeps_calm", [False, True])
def test_a_standing_sensor_counts_for_less_and_a_calm_only_if_asked(keeps_calm):
    grid = Grid.open(2, 2)
    encoder = ObservationEncoder(grid, PotentialFlow(grid), 1.0, 1.0, keeps_calm)
    tables = [(step, encoder.tables(step, np.array([1]), np.ones(1), 0.1, None, 1)[0]) for step in range(26)]
    rows = rows_of(tables)
    assert rows.weight.sum() == pytest.approx(6 * keeps_calm) and set(rows.direction) <= {CALM}


def heard(round, wind):
    keys, columns = WindChannel().table(wind)
    return [Evidence("other", 1, round, keys, columns[0, :2], columns[:, 2], channel=3)]


def test_its_own_wind_comes_first_and_then_its_neighbours_and_then_the_scenarios():
    estimator, winds = WindEstimator(1.0, lambda _: (0.0, 3.0), is_expected=False), []
    for round in range(150):
        estimator.update(round, (1.0, 0.0) if round < 5 else None)
        winds.append(estimator.wind)
        estimator.receive(heard(round, (2.0, 0.0)) if round < 25 else [])
    assert list(dict.fromkeys(winds)) == [(1, 0), (2, 0), (0, 3)] and estimator.notes() == []


def test_a_wind_that_comes_once_a_minute_holds_in_between():
    estimator = WindEstimator(1.0, lambda _: None, is_expected=True)
    for round in range(200):
        estimator.update(round, (1 + round // 60, 0) if round % 60 == 0 else None)
        assert estimator.wind == (1 + round // 60, 0)


def test_a_wide_disk_takes_memory_for_its_cells_and_not_for_their_pairs():
    grid = Grid.open(60, 60)
    encoder, cells = (
        ObservationEncoder(grid, PotentialFlow(grid), 1.0, 0.3, keeps_calm=False),
        grid.disk(1830, 25),
    )
    tracemalloc.start()
    tested = sum(
        len(encoder.tables(round, cells, np.ones(len(cells)), 1, (2, 0), 1)[1].keys) for round in range(20)
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert tested > 10 * len(cells) and peak < 5000 * len(cells)


def test_a_wind_that_is_missing_broken_or_weak_is_counted():
    estimator = WindEstimator(60.0, lambda _: None, is_expected=True)
    for round, wind in enumerate([None, (math.nan, 0.0), (1e6, 0.0), (0.1, 0.1), (2.0, 0.0)]):
        assert (estimator.update(round, wind) is None) == (round < 3)
    assert estimator.problems == {MISSING: 3, INVALID: 2, WEAK: 1} and estimator.wind == (2, 0)
    assert "the wind was not known in 3 rounds" in estimator.notes()


@pytest.mark.parametrize("unit, flow", [("ppm", 409.4), ("ppb", 409_400), ("mg/m3", 277.78)])
def test_one_kilogram_of_methane_an_hour(unit, flow):
    assert flow * kilograms_an_hour(unit, MOLAR_MASSES["methane"], 101_325, 288.15) == pytest.approx(
        1, rel=1e-3
    )
