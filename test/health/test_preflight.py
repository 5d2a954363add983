import math

import numpy as np
import pytest

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.health.preflight import FAULT, OK, WARNING, check_gas, check_pose, check_wind
from dkf_seek_ros.sensing.poses import Pose

GRID = Grid(np.array([[True, False]]), 1.0)
CLEAN = np.random.default_rng(0).normal(2, 0.3, 100)


def complaints(results):
    return [result for result in results if result.level != OK]


@pytest.mark.parametrize(
    "pose, gap, level, words",
    [
        (Pose(5, 0.5), 0.1, FAULT, "outside the area"),
        (Pose(1.5, 0.5), 0.1, WARNING, "not free"),
        (Pose(0.5, 0.5, math.nan), 0.1, FAULT, "pose.imu"),
        (Pose(0.5, 0.5), 1.0, FAULT, "pose.timeout"),
    ],
)
def test_a_bad_pose(pose, gap, level, words):
    (result,) = complaints(check_pose(pose, GRID, gap, 0.5, needs_heading=True))
    assert result.level == level and words in result.words


def test_a_navigator_needs_no_heading_from_us():
    assert complaints(check_pose(Pose(0.5, 0.5, math.nan), GRID, 0.1, 2, needs_heading=False)) == []


@pytest.mark.parametrize(
    "values, level, words",
    [
        (CLEAN + 400, WARNING, "filter.prior_mean to 402"),
        (2 + 10 * (CLEAN - 2), WARNING, "fleet.noise_variance to 8.4"),
        (0 * CLEAN + 2, WARNING, "never changed"),
        (CLEAN[:2], FAULT, "only 2 readings"),
    ],
)
def test_a_sensor_that_does_not_suit_the_scenario(values, level, words):
    (result,) = complaints(check_gas(values, 10, 2.0, 0.1))
    assert result.level == level and words in result.words


def test_a_good_sensor_and_a_learned_background():
    assert complaints(check_gas(CLEAN, 10, 2.0, 0.1) + check_gas(CLEAN + 400, 10, None, 0.1)) == []


def test_the_wind():
    cases = (None, False), (None, True), ((math.nan, math.nan), True)
    assert [check_wind(*case).level for case in cases] == [OK, WARNING, FAULT]
    assert "2.0 m/s, blowing toward 270°" in check_wind((0, -2), True).words
