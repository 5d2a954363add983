"""A slow sensor is simulated, learned from its readings, and undone."""

import math

import numpy as np
import pytest

from dkf_seek_ros.sensing.calibration import PPB, PPM, BadReading, Calibration
from dkf_seek_ros.sensing.correction import Corrector, Track
from dkf_seek_ros.sensing.deconvolution import Deconvolver
from dkf_seek_ros.sensing.identification import identify
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.response import NOTHING_STATED, Response, StatedResponse
from dkf_seek_ros.simulation.sensor import SlowSensor

NOISE, SLOW = 0.1, Response(2.5, 20)


def shown(response, gas, period=1.0, noise=0.0):
    sensor, random = SlowSensor(response, period), np.random.default_rng(1)
    return np.array([sensor.read(value) for value in gas]) + random.normal(0, noise, len(gas))


def bursts(seed=0, seconds=900):
    """Gas that comes in bursts for 20 s of every 150."""
    in_plume = np.arange(seconds) % 150 // 20 == 1
    return in_plume * np.random.default_rng(seed).gamma(1, 30, seconds)


@pytest.mark.parametrize("period", [1.0, 0.25])
def test_a_step_follows_the_time_constants_in_seconds(period):
    times = np.arange(1, 100 / period + 1) * period
    values = dict(zip(times, shown(Response(2, 10, 3), 1.0 * (times <= 60), period), strict=True))
    assert values[3] == 0 and values[5] == pytest.approx(1 - 1 / math.e)
    assert values[63] == pytest.approx(1) and values[73] == pytest.approx(1 / math.e)


def test_a_tail_is_a_share_that_recovers_slowly():
    assert shown(Response(0, 2, 0, (0.3, 40)), [1] + [0] * 40)[-1] == pytest.approx(0.3 / math.e, rel=1e-3)


@pytest.mark.parametrize("response", [SLOW, Response(1, 8), Response(1.5, 6, 0, (0.3, 40))])
def test_undoing_gives_the_gas_back_with_an_honest_error(response):
    gas, deconvolver = bursts(), Deconvolver(response)
    readings = shown(response, gas, noise=NOISE)
    undone, in_clean_air, errors = np.array([deconvolver.undo(*row, NOISE) for row in enumerate(readings)]).T
    assert readings.sum() > 1.5 * gas.sum() and undone.sum() == pytest.approx(gas.sum(), rel=0.15)
    assert np.mean(np.abs(undone - gas) < 3 * errors) > 0.95
    assert np.mean((undone > 4 * in_clean_air)[gas == 0]) < 0.03
    in_tail, long_after = (gas == 0) & (readings > 10), readings < 3 * NOISE
    assert errors[in_tail].mean() > 3 * np.median(errors[long_after])


def test_steady_gas_keeps_its_level():
    deconvolver, readings = Deconvolver(SLOW), shown(SLOW, np.full(300, 10.0), noise=NOISE)
    undone = [deconvolver.undo(*row, NOISE)[0] for row in enumerate(readings)]
    assert np.mean(undone[50:]) == pytest.approx(10, rel=0.06)


@pytest.mark.parametrize("rate", [1, 4, 10])
def test_undone_gas_lies_where_it_was_met_however_often_the_sensor_is_read(rate):
    times = np.arange(40 * rate) / rate
    values = shown(SLOW, 50 * np.exp(-0.5 * ((times - 20) / 2) ** 2), 1 / rate)
    readings = Readings(np.column_stack([times, 0 * times]), values, times=times)  # at 1 m/s
    corrector, rounds = Corrector(SLOW, 2.5), (readings[at : at + rate] for at in range(0, len(times), rate))
    gas = Track.joined([corrector.correct(Track.of(own, 0.0, 0.01))[1] for own in rounds])
    assert np.average(gas.points[:, 0], weights=gas.enhancements**2) == pytest.approx(20, abs=0.15)


def learned(response, seed=0, stated=NOTHING_STATED):
    readings = shown(response, bursts(seed), noise=NOISE)
    return identify(np.arange(len(readings), dtype=float), readings, NOISE, stated).response


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("response", [SLOW, Response(1, 8), Response(4, 35)])
def test_the_time_constants_are_learned(response, seed):
    found = learned(response, seed)
    assert (
        found.recovery == pytest.approx(response.recovery, rel=0.15) and 0.5 < found.rise / response.rise < 2
    )


def test_a_second_recovery_time_is_learned():
    true = Response(1.5, 6, 0, (0.3, 40))
    found = learned(true)
    assert found.tail[0] > 0 and found.mean_recovery == pytest.approx(true.mean_recovery, rel=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_a_quick_sensor_is_not_taken_for_a_slow_one(seed):
    assert learned(Response(), seed) is None
    smooth = 30 * np.exp(-0.5 * ((np.arange(600) % 150 - 75) / 15) ** 2)
    noise = np.random.default_rng(seed).normal(0, NOISE, 600)
    assert identify(np.arange(600.0), smooth + noise, NOISE, NOTHING_STATED).response is None


def test_a_stated_value_wins():
    assert learned(SLOW, stated=StatedResponse(rise=4.0)).rise == 4


@pytest.mark.parametrize("units, per_ppm, expected", [(PPB, 1000, 50), (PPB, 1, 0.05), (PPM, 1000, 50_000)])
def test_a_sensors_unit_becomes_the_fields(units, per_ppm, expected):
    assert Calibration(per_ppm=per_ppm).concentration(50, units) == pytest.approx(expected)


def test_parts_become_a_mass_only_for_a_known_gas():
    with pytest.raises(BadReading, match=r"plume\.gas"):
        Calibration(per_ppm=None).concentration(50, PPM)
