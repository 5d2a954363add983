"""Rounds on clocks that differ."""

import numpy as np
import pytest

from dkf_seek_ros.seeker.clock import RoundClock


def test_clocks_up_to_a_round_apart_align_and_do_not_run_away():
    errors, clocks = [0.0, -0.45, 0.55], [RoundClock(1.0) for _ in range(3)]
    for now in np.arange(1000, 1100, 0.1):
        for listener, other in [(0, 1), (1, 0), (1, 2), (2, 1)]:
            clocks[listener].align(
                str(other), now + errors[other] + clocks[other].offset, now + 0.003 + errors[listener]
            )
    times = [clock.rounds(2000 + error) for clock, error in zip(clocks, errors, strict=True)]
    assert times == pytest.approx([2000.55] * 3, abs=0.01)


def test_a_wrong_clock_is_shown_and_not_followed_and_a_jump_is_noticed():
    clock = RoundClock(1.0)
    clock.align("fast", 1005.0, 1000.0)
    assert clock.offset == 0 and clock.skews(1000.0) == {"fast": 5.0}
    for wall, steady in [(1000, 10), (1001.01, 11), (1062, 12)]:
        clock.tick(wall, steady)
    assert clock.jumps == 1 and clock.last_jump[0] == pytest.approx(60, abs=0.1)


def test_a_fast_clock_that_leaves_is_forgotten():
    errors, clocks = [0.0, -0.8], [RoundClock(1.0), RoundClock(1.0)]
    clocks[0].align("passer-by", 1001.0, 1000.0)
    for now in range(1000, 1150):
        for listener, other in [(0, 1), (1, 0)]:
            clocks[listener].tick(now + errors[listener], now)
            clocks[listener].align(
                "other", now + errors[other] + clocks[other].offset - 0.02, now + errors[listener]
            )
    assert [clock.offset for clock in clocks] == pytest.approx([0, 0.8], abs=0.03)
