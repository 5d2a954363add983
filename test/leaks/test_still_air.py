"""Which tops of the gas are leaks, from readings of fields that this file works out itself."""

import math

import numpy as np
import pytest

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.leaks.airflow import AirflowMapper
from dkf_seek_ros.leaks.evidence import CALM, Samples
from dkf_seek_ros.leaks.still_air.estimator import StillAirEstimator
from dkf_seek_ros.leaks.tracks import Event, LeakTracker
from dkf_seek_ros.leaks.wind import WindEstimator

ROOM = Grid(np.pad(np.ones((30, 38), dtype=bool), 1), 0.25)
LEAK, NOISE = (2.125, 4.125), 0.1


def plume(x, y, at=LEAK, peak=40.0):
    """A thin plume along x."""
    along, across = x - at[0], y - at[1]
    width = 0.2 + 0.08 * np.maximum(along, 0)
    return peak * (0.2 / width) ** 2 * np.exp(-0.5 * (across**2 + np.minimum(along, 0) ** 2) / width**2)


def blob(x, y, at, peak, width):
    return peak * np.exp(-0.5 * ((x - at[0]) ** 2 + (y - at[1]) ** 2) / width**2)


def found_in(gas, cells=ROOM.free_cells, times=(0, 15, 30, 45), confirmed=()):
    """The findings after each cell was read at each time, and a robot has been everywhere to decide."""
    cell, time = np.tile(cells, len(times)), np.repeat(times, len(cells)).astype(float)
    values = gas(*ROOM.centres(cell).T, time) + np.random.default_rng(0).normal(0, NOISE, len(cell))
    ones = np.ones(len(cell))
    samples = Samples(cell, np.full(len(cell), CALM), ones, time, values, NOISE * ones, ones, ones)
    estimator, tracker = StillAirEstimator(Routes(ROOM), 1.0, is_indoors=True), LeakTracker(ROOM, 1.0, 0.4)
    for at in confirmed:
        tracker.declare(Event(0, 0, True, True, ROOM.cell_at(at)))
    for tracker.own_cell in np.arange(ROOM.size).reshape(ROOM.shape)[4::8, 4::8].ravel().tolist():
        estimator.update(samples, None, tracker)
    return estimator.findings(samples, None, tracker)


def assert_confirms(found, *places):
    assert [leak.status for leak in found.leaks] == ["confirmed"] * len(places), found.leaks
    assert all(min(math.dist((leak.x, leak.y), at) for leak in found.leaks) < 0.3 for at in places)


def test_the_bumps_of_a_plume_are_no_leaks():
    assert_confirms(found_in(lambda x, y, _: plume(x, y) * (1 + 0.5 * np.sin(3 * x) ** 2 * (x > 4))), LEAK)


def test_gas_that_gathers_in_a_corner_is_no_leak_and_a_note_says_so():
    found = found_in(lambda x, y, _: plume(x, y) * (x < 4) + blob(x, y, (9.6, 7.6), 3, 1.2))
    assert_confirms(found, LEAK)
    assert "gas gathers at x 9." in found.notes[0]


def test_gas_by_a_wall_that_is_as_high_as_at_a_leak_is_listed_though_it_has_no_steep_side():
    corner = (9.6, 7.6)
    found = found_in(lambda x, y, _: plume(x, y) * (x < 4) + blob(x, y, corner, 15, 1.2))
    assert [leak.status for leak in found.leaks] == ["confirmed", "suspected"] and not found.notes
    assert math.dist((found.leaks[1].x, found.leaks[1].y), corner) < 0.5


@pytest.mark.parametrize("since, suspects", [(0, [6.625]), (45, [])], ids=["lasting", "passing"])
def test_a_strong_top_in_another_leaks_gas_is_a_suspect_if_it_lasts(since, suspects):
    def gas(x, y, time):
        return plume(x, y) + blob(x, y, (6.625, 4.125), 25, 0.3) * (time >= since)

    lane = np.flatnonzero(np.abs(ROOM.centres(np.arange(ROOM.size))[:, 1] - 4.125) < 0.3)  # and no ring
    found = found_in(gas, np.intersect1d(lane, ROOM.free_cells), confirmed=[LEAK])
    assert [leak.x for leak in found.leaks if leak.status == "suspected"] == suspects


def test_a_leak_by_a_wall_is_confirmed_by_robots_that_cannot_get_into_the_cells_along_it():
    at, inside = (4.125, 0.375), np.flatnonzero(np.pad(np.ones((28, 36), dtype=bool), 2))
    assert_confirms(found_in(lambda x, y, _: blob(x, y, at, 40, 0.4), inside), at)


def test_a_second_leak_in_the_plume_of_the_first_is_confirmed():
    second = (6.625, 4.375)
    assert_confirms(found_in(lambda x, y, _: plume(x, y) + plume(x, y, second, 30)), LEAK, second)


def test_a_leak_that_was_confirmed_in_a_plume_by_chance_is_withdrawn():
    found = found_in(lambda x, y, _: plume(x, y), confirmed=[(4.6, 4.1)])
    assert_confirms(found, LEAK)
    assert "x 4.6 m, y 4.1 m is withdrawn" in found.notes[0]


def test_a_passing_puff_is_not_confirmed():
    found = found_in(lambda x, y, time: blob(x, y, LEAK, 40, 0.3) * (time == 30))
    assert [leak.status for leak in found.leaks] == ["suspected"]


def test_fixed_sensors_give_one_suspect_whose_radius_holds_the_leak():
    cells = ROOM.cells_at(np.array([(x, y) for x in (1, 5, 9) for y in (1, 7)]))
    found = found_in(lambda x, y, _: 20 / (1 + np.hypot(x - 3.5, y - 3)), cells)
    (leak,) = found.leaks
    assert leak.status == "suspected" and math.dist((leak.x, leak.y), (3.5, 3)) < leak.radius
    assert 0.05 < found.searched.mean() < 0.2


def test_the_airflow_map_has_slow_winds_between_its_readings_and_none_behind_a_wall():
    free = ROOM.free.copy()
    free[16] = False
    grid = Grid(free, 0.25)
    cells = np.arange(grid.size).reshape(grid.shape)[2:15:3, 2:38:3].ravel()
    winds = 5 * np.random.default_rng(0).normal((0.04, 0), 0.03 / math.sqrt(5), (len(cells), 2))
    flow = AirflowMapper(Routes(grid)).map(Table(cells, np.column_stack([winds, np.full(len(cells), 5.0)])))
    velocity = flow.velocity.reshape(*grid.shape, 2)
    assert velocity[3:14, 6:34].mean(axis=(0, 1)) == pytest.approx((0.04, 0), abs=0.005)
    assert velocity[3:14, 6:34, 0].min() > 0.01 and not velocity[17:].any()


@pytest.mark.parametrize(
    "speeds, is_draught, is_wind",
    [
        ([0.1] * 40 + [1.2] * 20, None, False),
        ([2] * 60, None, True),
        ([2] * 60, True, False),
        ([0.7] * 60, False, True),
    ],
    ids=["a jet in a room", "a walled yard", "stated to be indoors", "open ground"],
)
def test_between_walls_only_a_lasting_wind_is_one_of_the_whole_site(speeds, is_draught, is_wind):
    estimator = WindEstimator(1.0, lambda _: None, True, is_draught)
    for round, speed in enumerate(speeds):
        estimator.update(round, (speed, 0.0))
    assert any(estimator.wind) == is_wind
