"""The logs in ../shared/cases/trust, which each break an assumption of a plain plume fit."""

import math
import re

import numpy as np
import pytest

from benchmarks.lab import CHECKOUT
from dkf_seek_ros.replay.replay import Replay


@pytest.fixture
def replayed(shared):
    def run(name):
        log = shared / "cases" / "trust" / f"{name}.csv"
        return Replay(log, overrides={"field.datum": [31.9, -102.3]}).run(all_frames=False).trials[0]

    return run


def assert_holds(leak, position, rate):
    assert math.dist((leak.x, leak.y), position) <= leak.radius and leak.rate_low < rate < leak.rate_high
    assert 0.5 < leak.rate / rate < 2


def limit_at(trial, position):
    return trial.smallest_seen.flat[trial.grid.cell_at(position)]


@pytest.mark.parametrize(
    "name, position, rate, hours", [("fence_day", (20, -12), 10, 2), ("fence_shift", (-15, 10), 5, 3)]
)
def test_fixed_sensors_give_an_ended_leak_with_its_rate_and_times(replayed, name, position, rate, hours):
    trial = replayed(name)
    (leak,) = trial.ended
    assert_holds(leak, position, rate)
    assert not trial.leaks and (leak.last - leak.first) / 60 == pytest.approx(hours, rel=0.3)


def test_a_flight_above_the_plume_clears_nothing(replayed):
    trial = replayed("over_the_plume")
    assert np.isnan(limit_at(trial, (0, 0))) and trial.total is None


@pytest.mark.parametrize("name, width", [("two_heights", 10), ("spiral", 10), ("curtain", 6)])
def test_a_flights_total_holds_the_truth(replayed, name, width):
    trial = replayed(name)
    assert 1 <= len(trial.leaks) <= 3
    assert trial.total.rate_low < 7 < trial.total.rate_high <= width * trial.total.rate_low


def test_an_area_source_is_a_poor_fit_and_clears_nothing(replayed):
    trial = replayed("landfill")
    assert "poor_fit" in [warning.code for warning in trial.warnings] and np.isnan(trial.smallest_seen).all()


def test_a_walk_finds_the_low_leak_and_does_not_clear_the_hatch_above_it(replayed):
    trial = replayed("tank_hatch")
    assert_holds(trial.leaks[0], (5, -18), 0.4)
    assert np.isnan(limit_at(trial, (20, 8)))


def test_a_walk_that_moves_on_does_not_end_the_leak_behind_it():
    """With a wrong lag the leak is misplaced, and the last lanes seem to miss its gas."""
    walk = Replay(CHECKOUT / "examples" / "walk.csv", overrides={"plume.gas": "methane", "sensor.lag": 0})
    (trial,) = walk.run(all_frames=False).trials
    assert trial.leaks and not trial.ended


def test_a_late_clock_is_named_and_undone(replayed):
    trial = replayed("late_clock")
    assert math.dist((trial.leaks[0].x, trial.leaks[0].y), (5, -18)) <= trial.leaks[0].radius
    assert float(re.search(r"a delay of (\S+) s", "\n".join(trial.notes))[1]) == pytest.approx(17, abs=1)
