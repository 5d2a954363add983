"""The puff test gives a sensor's constants, or says why it cannot."""

import re

import numpy as np
import pytest

from dkf_seek_ros.health.preflight import OK, WARNING
from dkf_seek_ros.health.puff_test import PuffTest
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.response import Response
from dkf_seek_ros.simulation.sensor import SlowSensor

PERIOD = 0.1


def results_of(response, gas=20.0, presses=(20, 50, 150)):
    """Play a person who presses Enter in these ticks, and holds the gas from 5 s to 15 s."""
    random, sensor = np.random.default_rng(0), SlowSensor(response, PERIOD)
    test = PuffTest(2 + random.normal(0, 0.05, 100), lambda words: None)
    for tick in range(10_000):
        value = 2 + sensor.read(gas * (50 < tick <= 150)) + random.normal(0, 0.05)
        readings = Readings(np.zeros((1, 2)), np.array([value]), times=tick * PERIOD)
        if (results := test.tick(tick * PERIOD, readings, tick in presses)) is not None:
            return results
    raise AssertionError("the test never ended")


@pytest.mark.parametrize(
    "response", [Response(2.5, 20), Response(1, 8, 5), Response(1.5, 6, 2, (0.3, 40)), Response()]
)
def test_it_prints_the_parameters_of_the_sensor(response):
    _, kept = results_of(response)
    lag, rise, recovery, *tail = map(float, re.findall(r"\d+\.\d+", kept.words))
    assert kept.level == OK and (rise, recovery, lag) == pytest.approx(response[:3], rel=0.1, abs=0.15)
    assert tail == (pytest.approx(response.tail, rel=0.15) if response.tail[0] else [])


@pytest.mark.parametrize(
    "options, words",
    [({"gas": 0.2}, "more gas"), ({"gas": -20.0}, "sensor.scale"), ({"presses": (20, 50)}, "not pressed")],
)
def test_a_failed_test_gives_no_parameters(options, words):
    (result,) = results_of(Response(1, 8), **options)
    assert result.level == WARNING and words in result.words


def test_it_can_be_declined():
    assert results_of(Response(1, 8), presses=()) == []
