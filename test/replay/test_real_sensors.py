"""Logs from sensors that are slow, late or drifting."""

import csv
import math
import re

import numpy as np
import pytest
from support.outdoors import textbook_plume

from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.sensing.response import Response
from dkf_seek_ros.simulation.sensor import SlowSensor

LEAK, MIDDLE, SLOW = (14.0, 28.0), (14.0, 21.0), Response(2.5, 20)
FENCE = [(1, 1), (30, 1), (59, 1), (59, 20), (59, 39), (30, 39), (1, 39), (1, 20)]


def replayed(folder, rows, *overrides, header="time,x,y,concentration,wind_x,wind_y,robot"):
    (folder / "log.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return Replay(folder / "log.csv", None, ["plume.gas=methane", *overrides]).run(all_frames=False).trials[0]


def walk(response, clock=0, leak=LEAK):
    """Lanes across the wind at 1 m/s. The analyser's clock is `clock` whole seconds late."""
    random, sensor = np.random.default_rng(0), SlowSensor(response, 1.0)
    path = []
    for lane, x in enumerate(range(2, 50, 4)):
        ys = range(42)[:: (-1) ** lane]
        path += [(x, y) for y in ys] + [(x + step, ys[-1]) for step in (1, 2, 3)]
    winds = [(2.5, random.normal(0, 0.3)) for _ in path]
    gas = [
        textbook_plume(at, leak, 1, wind) * random.gamma(4, 1 / 4)
        for at, wind in zip(path, winds, strict=True)
    ]
    values = np.roll([2 + sensor.read(value) + random.normal(0, 0.05) for value in gas], clock)
    return [(time, *path[time], values[time], *winds[time], "walker") for time in range(len(path))]


def delay_of(trial):
    return float(re.search(r"a delay of (\S+) s", "\n".join(trial.notes))[1])


def assert_holds_the_leak(trial):
    leak = trial.leaks[0]
    assert math.dist((leak.x, leak.y), LEAK) <= min(leak.radius, 6) and leak.rate_low < 1 < leak.rate_high


@pytest.mark.parametrize("response", [SLOW, Response(1, 8, 5), Response(1.5, 6, 3, (0.3, 40))])
def test_a_walk_with_a_slow_sensor_places_and_sizes_its_leak(tmp_path, response):
    trial = replayed(tmp_path, walk(response))
    assert_holds_the_leak(trial)
    assert len(trial.leaks) == 1 and 0.5 < trial.total.rate < 2 and "a recovery of" in "".join(trial.notes)


@pytest.mark.parametrize("clock", [-12, 17])
def test_a_clock_may_be_early_or_late(tmp_path, clock):
    trial = replayed(tmp_path, walk(Response(), clock))
    assert delay_of(trial) == pytest.approx(clock, abs=1)
    assert_holds_the_leak(trial)
    stated = replayed(tmp_path, walk(Response(), clock), f"sensor.lag={clock}")
    assert_holds_the_leak(stated)
    assert not stated.warnings and "learned" not in "".join(stated.notes)


def test_lanes_that_fit_two_delays_are_warned_of(tmp_path):
    trial = replayed(tmp_path, walk(Response(), 17, MIDDLE))
    assert any(w.code == "sensor_response" and "as well as" in w.text for w in trial.warnings)


@pytest.mark.parametrize(
    "response, stated",
    [(SLOW, "sensor.recovery=5"), (Response(), "sensor.recovery=20"), (Response(delay=8), "sensor.lag=0")],
)
def test_a_stated_value_wins_but_a_wrong_one_is_warned_of(tmp_path, response, stated):
    trial, key = replayed(tmp_path, walk(response), stated), stated.split("=")[0]
    assert [key in warning.text for warning in trial.warnings if warning.code == "sensor_response"] == [True]
    assert ("a delay of" if key == "sensor.lag" else "a recovery of") not in "".join(trial.notes)


def fence(rate, wander=0.0, swing=0.6):
    """Eight fixed sensors, read once a minute for four hours, whose baselines wander by so many ppm."""
    random, rows = np.random.default_rng(0), []
    phases, periods = random.uniform(0, math.tau, 8), random.uniform(60, 150, 8)
    for minute in range(240):
        angle = swing * (math.sin(minute / 25) + random.normal(0, 0.4))
        wind = 3 * math.cos(angle), 3 * math.sin(angle)
        for number, at in enumerate(FENCE):
            gas = textbook_plume(at, MIDDLE, rate, wind) * (random.gamma(4, 1 / 4) if swing else 1)
            level = 2 + wander * math.sin(phases[number] + math.tau * minute / periods[number])
            rows.append((60 * minute, *at, level + gas + random.normal(0, 0.015), *wind, f"s{number}"))
    return rows


def test_baselines_that_wander_are_no_leaks_and_hide_none(tmp_path):
    quiet = replayed(tmp_path, fence(0, wander=0.4))
    assert quiet.leaks == quiet.ended == []
    (leak,) = replayed(tmp_path, fence(1, wander=0.4)).leaks
    assert math.dist((leak.x, leak.y), MIDDLE) <= leak.radius


def test_a_steady_plume_at_a_fixed_sensor_is_no_baseline(tmp_path):
    trial, downwind = replayed(tmp_path, fence(1, swing=0)), ["s2:", "s3:", "s4:"]
    assert trial.leaks and [w.text[:3] for w in trial.warnings if w.code == "steady_gas"] == downwind


def test_a_sharp_peak_in_a_room_that_fills_is_listed_first(tmp_path):
    random, sensor, rows = np.random.default_rng(0), SlowSensor(Response(0.8, 5), 0.1), []
    for tick in range(1000):
        lane, along = divmod(tick / 100, 2)
        at = (along if lane % 2 == 0 else 2 - along, 0.2 + 0.4 * lane)
        gas = 900 * (math.dist(at, (1.5, 0.6)) < 0.1) + tick / 8 + 40 * math.sin(tick / 30) ** 2
        rows.append((tick / 10, *at, sensor.read(gas) + random.normal(0, 1.5)))
    first = replayed(tmp_path, rows, header="time,x,y,concentration").leaks[0]
    assert math.dist((first.x, first.y), (1.5, 0.6)) < 0.4


def test_real_baselines_that_drift_are_no_leaks(shared):
    folder = shared / "data" / "metec2023"
    with (folder / "truth.csv").open() as file:
        truth = [row for row in csv.DictReader(file) if row["file"] == "release_feb22_2020.csv"]

    def leaks(name):
        return Replay(folder / name).run(all_frames=False).trials[0].leaks

    assert leaks("quiet_feb22_0729.csv") == leaks("quiet_feb23_1736.csv") == []
    found = [(leak.x, leak.y) for leak in leaks("release_feb22_2020.csv")]
    assert len(found) == len(truth) == 2
    assert all(min(math.dist(at, (float(row["x"]), float(row["y"]))) for at in found) < 10 for row in truth)
