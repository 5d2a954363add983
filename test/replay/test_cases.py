"""The small inputs in ../shared/cases, each with its right result."""

import math

import pytest

from dkf_seek_ros import simulate
from dkf_seek_ros.area.geodesy import to_degrees, to_metres
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.replay.replay import Replay

UNTOLD = {"filter.wind": None, "filter.diffusivity": None}


def assert_at(trial, places, within):
    assert len(trial.sources) == len(places)
    assert all(
        math.dist((source.x, source.y), at) <= within
        for source, at in zip(trial.sources, places, strict=True)
    )


@pytest.mark.parametrize(
    "case, overrides, places",
    [
        ("replay-forgets-early-leak", [], [(30, 14), (70, 70)]),
        ("replay-sim-time", [], [(7, 2)]),
        ("replay-battery-as-gas", ["sensor.topic=/mq4"], [(7, 2)]),
        ("integer-sensor", [], [(7, 2)]),
        ("replay-tf-only", [], [(7, 2)]),
        ("replay-navsatfix", [], [(7, 2)]),
        ("replay-navsatfix", ["field.datum=[10, 20]"], [(7, 2)]),
    ],
)
def test_a_bag(shared, case, overrides, places):
    folder = shared / "cases" / case
    (trial,) = Replay(folder / "bag", folder / "site.yaml", overrides).run().trials
    assert_at(trial, places, trial.grid.resolution)
    assert "set aside" not in str(trial.notes)


def test_a_battery_is_not_taken_for_gas(shared):
    folder = shared / "cases" / "replay-battery-as-gas"
    with pytest.raises(InputError, match=r"/battery_voltage, /mq4.*sensor\.topic"):
        Replay(folder / "bag", folder / "site.yaml")


def test_a_log_with_no_scenario(shared):
    result = Replay(shared / "cases/survey-log-csv/log.csv").run()
    (source,) = result.trials[0].sources
    assert math.dist(to_metres((10, 20), *to_degrees(result.datum, source.x, source.y)), (14, 20)) < 2


@pytest.mark.parametrize("case", ["esri-ascii-grid", "geotiff-field"])
def test_a_raster(shared, case):
    (trial,) = simulate(shared / "cases" / case / "site.yaml").trials
    assert_at(trial, [(505, 1013)], 0)
    assert not trial.grid.free[0, -2:].any() and (~trial.grid.free).sum() == 2


def test_a_leak_that_is_stepped_seldom_is_one_source(shared):
    (trial,) = simulate(shared / "cases/leak-pulses-with-step-period/site.yaml", UNTOLD).trials
    assert_at(trial, [(30, 40)], 4)


def test_a_leak_in_a_wind_with_no_diffusion_is_found_at_its_place(shared):
    keys = UNTOLD | {"planner.policy": "survey"}
    (trial,) = simulate(shared / "cases/no-diffusivity-downwind/site.yaml", keys).trials
    assert math.dist((trial.leaks[0].x, trial.leaks[0].y), (30, 40)) <= 4


INPUTS = {
    "gaden_slow.mcap": ["wind.convention=compass", "wind.frame=turning"],
    "aeris.txt": ["filter.wind=[2.41, 0.65]"],
}
INPUTS |= {
    f"{name}.mcap": []
    for name in ("mavros_wind", "mavros_4m", "clearpath", "nav2gps", "gpsd", "nmea", "enose")
}
INPUTS |= {name: [] for name in ("airdata.csv", "split_bag", "toa5_plain.dat", "toa5_deg.dat", "walk.ict")}


@pytest.mark.parametrize("name", INPUTS)
def test_an_instruments_file(shared, name):
    result = Replay(shared / "cases/inputs" / name, None, ["plume.gas=methane", *INPUTS[name]]).run(
        all_frames=False
    )
    (leak,) = result.trials[0].leaks
    place = (
        to_metres((47.3, 8.9), *to_degrees(result.datum, leak.x, leak.y))
        if result.datum
        else (leak.x, leak.y)
    )
    assert math.dist(place, (12, 21)) < 4 and leak.rate_low < 0.5 < leak.rate_high
