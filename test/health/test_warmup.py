"""A fall in the first readings is a warm-up only if it lifts the whole sensing disk."""

import numpy as np
import pytest

from dkf_seek_ros.health.round_summary import RoundSummary
from dkf_seek_ros.health.warmup import WarmupDetector

NOISE, GAS_THRESHOLD = 0.05, 0.25


@pytest.mark.parametrize(("rim_is_clean", "is_named"), [(False, True), (True, False)])
def test_a_robot_that_drives_out_of_a_faint_plume_is_not_warming_up(rim_is_clean, is_named):
    detector, named = WarmupDetector(span=2.0), False
    for round in range(30):
        median = 0.9 * np.exp(-round / 25)
        lowest = 0.05 if rim_is_clean and round in (8, 11, 12) else median - NOISE
        enhancements = np.array([lowest, median, median + NOISE])
        position = (max(0.25 * (round - 8), 0.0), 0.0)
        detector.update(
            RoundSummary(
                round, position, np.arange(3), enhancements, enhancements, *enhancements, NOISE, GAS_THRESHOLD
            )
        )
        named |= bool(detector.is_warming)
    assert named == is_named
