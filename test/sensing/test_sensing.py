"""Calibration, stamps, and the pairing of readings with poses."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from dkf_seek_ros.sensing import calibration as units
from dkf_seek_ros.sensing.calibration import BadReading, Calibration
from dkf_seek_ros.sensing.poses import Pose, positions_at
from dkf_seek_ros.sensing.stamps import ClockOffsetEstimator
from dkf_seek_ros.sensing.synchroniser import MAX_WAITING, PoseSynchroniser

METAL_OXIDE = Calibration(power_law=(3000.0, 60.0, -0.7))


@given(st.floats(1e-3, 1e5))
def test_the_power_law_inverts_the_sensors_curve(gas):
    assert METAL_OXIDE.concentration(3000 * 60 * gas**-0.7, units.OHM) == pytest.approx(gas)


def test_ppb_become_ppm_before_scale_and_offset():
    assert Calibration(2.0, 1.0).concentration(500.0, units.PPB) == 2.0
    assert Calibration(2.0, 1.0).concentration(0.5, units.PPM) == 2.0


@pytest.mark.parametrize(
    ("calibration", "raw", "unit", "cause"),
    [
        (Calibration(), math.nan, units.UNKNOWN, "NaN"),
        (Calibration(), 1e200, units.UNKNOWN, "too large"),
        (Calibration(), 1.0, units.NOT_VALID, "not valid"),
        (Calibration(), 20.0, 100, "no unit of a gas sensor"),
        (Calibration(), 4000.0, units.OHM, "sensor.power_law"),
        (METAL_OXIDE, 0.0, units.OHM, "resistance"),
        (METAL_OXIDE, 1e-300, units.OHM, "too large"),
        (METAL_OXIDE, 2.0, units.VOLT, "takes ohms"),
    ],
)
def test_a_meaningless_reading_is_refused(calibration, raw, unit, cause):
    with pytest.raises(BadReading, match=cause):
        calibration.concentration(raw, unit)


@given(st.floats(-3, 3), st.floats(-1, 1), st.floats(-1, 1), st.floats(0.5, 2))
def test_the_yaw_of_a_tilted_robot(yaw, pitch, roll, length):
    x, y, z, w = length * Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_quat()
    pose = Pose.of(SimpleNamespace(x=1, y=2, z=3), SimpleNamespace(x=x, y=y, z=z, w=w))
    assert pose == pytest.approx((1, 2, yaw, 3), abs=1e-9)


def test_an_offset_turns_and_then_shifts():
    assert Pose(10, 20, math.pi / 2, 1).then(Pose(1, 2, 0.5, 3)) == pytest.approx(
        (8, 21, math.pi / 2 + 0.5, 4)
    )


def test_positions_are_interpolated_but_never_guessed():
    times, places = np.array([0.0, 1, 5]), np.array([[0.0, 0], [2, 4], [9, 9]])
    found = positions_at(times, places, np.array([-0.1, 0, 0.25, 1, 3, 5, 5.1]), max_gap=2)
    unknown = [math.nan] * 2
    np.testing.assert_array_equal(found, [unknown, [0, 0], [0.5, 1], [2, 4], unknown, [9, 9], unknown])


@given(st.floats(0, 8), st.floats(0.02, 1), st.floats(0.05, 2), st.floats(0.1, 20))
def test_each_reading_lands_once_where_its_gas_was_met(lag, pose_period, reading_period, round_period):
    """The robot drives along x at 1 m/s, in a field whose value is x."""
    pairing, taken = PoseSynchroniser(lag, max_gap=2.0), []
    reading_times = np.arange(10, 20, reading_period)
    events = [(time, "pose") for time in np.arange(0, 22, pose_period)]
    events += [(time, "reading") for time in reading_times]
    events += [(time, "round") for time in [*np.arange(0, 22, round_period), 22]]
    for time, event in sorted(events):
        if event == "pose":
            pairing.add_pose(time, Pose(time, 7.0))
        elif event == "reading":
            pairing.add_reading(time, time - lag, np.zeros(3))
        else:
            taken.append(pairing.take()[:, 1:4])
    met = reading_times - lag
    np.testing.assert_allclose(np.vstack(taken), np.column_stack([met, np.full(len(met), 7), met]))


def test_readings_that_nobody_takes_do_not_pile_up():
    pairing = PoseSynchroniser(0.0, 2.0)
    pairing.add_pose(0.0, Pose(0, 0))
    for count in range(MAX_WAITING + 50):
        pairing.add_reading(0.5, count, np.zeros(3))
    pairing.add_pose(1.0, Pose(1, 0))
    assert list(pairing.take()[:, 3]) == list(range(50, MAX_WAITING + 50))


def test_pairing_goes_on_after_the_clock_is_set_back():
    pairing = PoseSynchroniser(0.0, 2.0)
    for time, x in [(1000, 9), (0, 0), (1, 2), (0.9, 50)]:
        pairing.add_pose(time, Pose(x, 0))
    pairing.add_reading(0.5, 1.0, np.zeros(3))
    assert pairing.take()[:, 1:3].tolist() == [[1, 0]]


def test_a_good_stamp_is_believed_and_a_missing_one_is_the_arrival():
    stamps = ClockOffsetEstimator()
    assert stamps.measured_at(99.7, 100.0) == 99.7
    assert stamps.measured_at(0.0, 101.0) == 101.0
    assert not stamps.clock_is_off


@pytest.mark.parametrize("offset", [-3600.0, -4.0, 2.0, 3600.0])
def test_a_clock_that_is_off_is_shifted_and_a_late_message_stays_late(offset):
    stamps = ClockOffsetEstimator()
    assert stamps.measured_at(5000 + offset, 5000.0) == 5000
    assert stamps.measured_at(5001 + offset, 5004.0) == 5001
    assert stamps.clock_is_off


def test_a_sender_whose_clock_is_set_back_is_stale_for_a_while_only():
    stamps = ClockOffsetEstimator()
    stamps.measured_at(1000.0, 1000.0)
    ages = [now - stamps.measured_at(now - 500, now) for now in range(1001, 1020)]
    assert (ages[0], ages[-1]) == (500, 0)


def test_messages_that_are_always_late_keep_their_stamps():
    stamps = ClockOffsetEstimator()
    assert [stamps.measured_at(now - 2.5, now) for now in range(100, 130)] == list(np.arange(97.5, 127))
    assert not stamps.clock_is_off
