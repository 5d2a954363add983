"""The second gas model, its logs, and the scoring of the leak benchmarks."""

import math

import numpy as np
import pytest

from benchmarks.leaks import hard_sites, scores
from benchmarks.leaks.flights import KINDS, flight_log
from benchmarks.leaks.runs import Run
from benchmarks.leaks.surface_layer import Air, sample
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.findings import EndedLeak, Findings, Leak
from dkf_seek_ros.leaks.gases import kilograms_an_hour
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.report.results import TrueLeak

GRID = Grid(np.ones((8, 10), bool), 10.0)
HEIGHTS = np.arange(0.75, 24, 1.5)


def curtain(obukhov_length, height):
    """The mean kg/h through each level of a plane 40 m downwind of 2 kg/h, in the mean wind."""
    air, across = Air(3, 2.5, 0, 0.05, obukhov_length), np.arange(-36, 37, 3.0)
    sensors = np.array([(40, y, z) for z in HEIGHTS for y in across])
    track = np.repeat(sensors[:, None], 900, axis=1)
    gas, wind = sample(air, [TrueLeak(0, 0, 2, height=height)], track, np.random.default_rng(0))
    ppm_m3 = (
        (gas * wind[:, 0] / 3).mean(axis=1).reshape(len(HEIGHTS), -1).sum(axis=1)
        * air.speed(HEIGHTS)
        * 3
        * 1.5
    )
    return ppm_m3 * kilograms_an_hour("ppm", 16.04, 101_325, 288.15)


@pytest.mark.parametrize(("obukhov_length", "height"), [(-20, 0), (math.inf, 2), (30, 6)])
def test_the_gas_that_leaks_passes_a_plane_downwind(obukhov_length, height):
    assert curtain(obukhov_length, height).sum() == pytest.approx(2, rel=0.1)


def test_the_wind_grows_with_height_and_stable_air_mixes_least():
    unstable, neutral, stable = (Air(3, 2.5, 0, 0.05, length) for length in (-20, math.inf, 30))
    assert neutral.speed(np.array([2.5, 10])) == pytest.approx([3, 3 * math.log(200) / math.log(50)])
    assert 3 < unstable.speed(10) < neutral.speed(10) < stable.speed(10)
    assert unstable.diffusivity(5) > neutral.diffusivity(5) > stable.diffusivity(5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_log_is_read_whole_and_has_gas(tmp_path, kind):
    path, leaks = flight_log(kind, 100, tmp_path)
    rows = np.genfromtxt(path, delimiter=",", names=True)
    assert 1 <= len(leaks) <= 3 and rows["concentration"].max() > 2.2
    assert Replay(path, overrides={"plume.gas": "methane"}).steps == len(rows)


def listed(x, y, radius=2.0, status="confirmed", kind=Leak):
    return kind(x, y, radius, 1.0, 0.5, 1.5, status, 0)


def test_an_interval_must_hold_the_sum_of_the_leaks_that_it_stands_for():
    pair = [TrueLeak(20, 20, 1), TrueLeak(25, 20, 1)]
    assert scores.intervals_hold(pair, [listed(22, 20)]) == [False]
    assert scores.intervals_hold(pair, [listed(20, 20, 6), listed(25, 20, 6)]) == [True, True]


@pytest.mark.parametrize(
    ("leaks", "ended", "false_and_missed"),
    [
        ([listed(-5, 30, status="suspected"), listed(70, 15)], [], ["0 of 1", "0 of 1"]),
        ([listed(1, 30, radius=9), listed(70, 15)], [], ["0 of 1", "1 of 1"]),
        ([listed(-5, 30), listed(70, 15, status="suspected")], [], ["0 of 1", "1 of 1"]),
        ([listed(-5, 30), listed(70, 15)], [listed(40, 40, kind=EndedLeak)], ["1 of 1", "0 of 1"]),
    ],
)
def test_a_neighbours_leak_must_be_listed_outside_and_ours_confirmed(leaks, ended, false_and_missed):
    run = Run(GRID, [TrueLeak(-6, 30, 3), TrueLeak(70, 15, 0.3)], {60: Findings(leaks, ended=ended)})
    assert hard_sites.row("neighbour", [run])[1:3] == false_and_missed


def test_only_an_emitting_leak_counts_against_the_detection_limit():
    truth = [TrueLeak(50, 40, 2, 0, 59), TrueLeak(50, 40, 2, 180, 239)]
    low, unknown = (Findings([], np.full(GRID.size, limit)) for limit in (0.5, math.nan))
    row = hard_sites.row("intermittent", [Run(GRID, truth, {60: low, 120: low, 180: low, 240: unknown})])
    assert row[3] == "0 of 1" and row[-2:] == [2, "50%"]
