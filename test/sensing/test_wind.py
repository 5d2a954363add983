"""From an anemometer on a moving robot to the true wind."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dkf_seek_ros.sensing.poses import Pose
from dkf_seek_ros.sensing.sensor_input import SensorInput
from dkf_seek_ros.sensing.settings import SETTINGS

WEST_WIND = 3.0 + 0j  # the air goes east


def sensor_with(**wind):
    settings = {key: spec.default for key, spec in SETTINGS.items()} | {
        f"wind.{key}": value for key, value in wind.items()
    }
    return SensorInput("map", settings.get, carries_positions=False)


SPELLINGS = {
    ("to", False): lambda air: (air.real, air.imag),
    ("from", False): lambda air: (-air.real, -air.imag),
    ("to", True): lambda air: (abs(air), np.angle(air)),
    ("from", True): lambda air: (abs(air), np.angle(-air)),
    ("compass", True): lambda air: (abs(air), -np.angle(-air)),
}


@given(
    st.sampled_from(list(SPELLINGS)),
    st.floats(-4, 4),
    st.floats(-1, 1),
    st.floats(-3, 3),
    st.complex_numbers(max_magnitude=2),
)
def test_heading_mounting_and_motion_are_taken_out(spelling, yaw, turn_rate, mounting, velocity):
    sensor = sensor_with(convention=spelling[0], yaw=mounting)
    felt = (WEST_WIND - velocity) * np.exp(-1j * (yaw + 0.3 * turn_rate + mounting))
    sensor.add_wind(0.3, SPELLINGS[spelling](felt), spelling[1], "anemometer")
    sensor.add_pose(0.0, Pose(0, 0, yaw))
    assert len(sensor.take_winds()) == 0  # it waits for the pose after it
    sensor.add_pose(1.0, Pose(velocity.real, velocity.imag, math.remainder(yaw + turn_rate, math.tau)))
    np.testing.assert_allclose(sensor.take_winds(), [[0.3, 3, 0]], atol=1e-9)


@pytest.mark.parametrize("frame, setting", [("map", "auto"), ("station", "world")])
def test_a_weather_station_counts_clockwise_from_north_and_needs_no_pose(frame, setting):
    sensor = sensor_with(convention="compass", frame=setting, yaw=1.0)
    sensor.add_wind(5.0, (3, math.radians(270)), True, frame)
    np.testing.assert_allclose(sensor.take_winds(), [[5, 3, 0]], atol=1e-9)


@pytest.mark.parametrize("raw, yaw, gap", [((math.nan, 0), 0, 1), ((1, 0), math.nan, 1), ((1, 0), 0, 9)])
def test_a_wind_that_cannot_be_known_is_nan(raw, yaw, gap):
    sensor = sensor_with()
    for time in (0, gap):
        sensor.add_pose(time, Pose(0, 0, yaw))
    sensor.add_wind(0.5, raw, False, "base_link")
    assert np.isnan(sensor.take_winds()[0, 1:]).all()
