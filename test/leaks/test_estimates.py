"""The fit, its intervals, its warnings and the detection limit, against known truths."""

import math

import numpy as np
import pytest
from support.leak_logs import Robot, lanes, loops, site_of

from dkf_seek_ros.leaks.activity import ALWAYS, best_periods

SITE, ANY_HEIGHT = site_of(), site_of(plume__leak_height=[0, 8])


def codes(found):
    return [warning.code for warning in found.warnings]


def covers(leak, true):
    return math.dist((leak.x, leak.y), true[:2]) <= leak.radius


def test_radii_and_intervals_hold_as_often_as_they_claim_and_say_something():
    random, leaks = np.random.default_rng(0), []
    for seed in range(20):
        true = (*random.uniform((14, 8), (40, 32)), 1.0, math.exp(random.uniform(-1.5, 1.5)))
        found = Robot(SITE, seed).follow(lanes(), [true], burstiness=1).findings()
        (leak,) = found.leaks
        assert not found.warnings and found.total.rate == pytest.approx(leak.rate)
        leaks.append(
            (
                covers(leak, true),
                leak.rate_low < true[3] < leak.rate_high,
                leak.radius,
                leak.rate_high / leak.rate_low,
            )
        )
    in_radius, in_interval, radius, width = np.transpose(leaks)
    assert in_radius.sum() >= 17 and in_interval.sum() >= 17
    # The wind hardly turns, so a leak's distance is known only to about two of the lanes, 6 m apart.
    assert np.median(radius) < 13 and np.median(width) < 8


def flown_past(height):
    path = [point for z in (1, 3, 5, 7, 9) for point in lanes(z, spacing=12)]
    (leak,) = Robot(ANY_HEIGHT).follow(path, [(15, 21, height, 2.0)]).findings().leaks
    return leak


TOO_WIDE = pytest.mark.xfail(strict=True, reason="the radius is 13.4 m, since the posterior trails upwind")


@pytest.mark.parametrize("height", [pytest.param(0.5, marks=TOO_WIDE), 6.0])
def test_flights_at_several_heights_place_a_leak_within_a_lane(height):
    assert flown_past(height).radius < 12


@pytest.mark.parametrize("height", [0.5, 6.0])
def test_flights_at_several_heights_give_a_leaks_height_and_rate(height):
    leak = flown_past(height)
    assert covers(leak, (15, 21))
    assert leak.height == pytest.approx(height, abs=1) and leak.rate == pytest.approx(2, rel=0.35)


def test_a_stated_height_is_not_reported_as_an_estimate():
    (leak,) = Robot(SITE).follow(lanes(), [(15, 21, 1.0, 2.0)]).findings().leaks
    assert leak.height is None


def test_readings_above_every_plume_rule_nothing_out():
    found = Robot(ANY_HEIGHT).follow(lanes(20.0), [(31, 21, 1.0, 10.0)]).findings()
    assert not found.leaks and found.total is None and np.isnan(found.smallest_seen).all()


def test_a_walk_does_not_clear_the_place_of_a_leak_above_it():
    true = (45, 21, 7.0, 5.0)
    unknown, told = (Robot(site).follow(lanes(), [true]).findings() for site in (ANY_HEIGHT, SITE))
    cell = SITE.grid.cell_at(true[:2])
    assert np.isnan(unknown.smallest_seen[cell]) and told.smallest_seen[cell] < 1


def test_a_leak_at_the_detection_limit_is_listed_or_warned_of_and_the_limit_is_not_idle():
    limits, random = Robot(SITE).follow(lanes(), []).findings().smallest_seen, np.random.default_rng(0)
    cells = random.choice(np.flatnonzero(np.isfinite(limits)), 20)
    assert np.isfinite(limits).mean() > 0.9 and np.nanmedian(limits) < 0.3
    missed = 0
    for seed, cell in enumerate(cells):
        true = (*SITE.grid.centre(cell), 1.0, 1.2 * limits[cell])
        found = Robot(SITE, seed).follow(lanes(), [true], burstiness=1).findings()
        missed += not any(covers(leak, true) for leak in found.leaks) and found.smallest_seen[cell] < true[3]
    assert missed <= 1


def test_a_leak_beyond_the_fence_is_placed_there_and_left_out_of_the_total():
    outside, inside = (-8, 25, 1.0, 3.0), (31, 9, 1.0, 0.4)
    found = (
        Robot(SITE).follow(lanes() * 2 + loops((5, 25), 10) + loops((31, 9), 3), [outside, inside]).findings()
    )
    beyond, own = sorted(found.leaks, key=lambda leak: leak.x)
    assert beyond.x < 0 and beyond.status == "suspected" and covers(beyond, outside) and covers(own, inside)
    assert codes(found) == ["outside_area"] and found.total.rate == pytest.approx(own.rate)


def test_two_leaks_that_cannot_be_told_apart_become_one_that_covers_both():
    pair = [(21, 18.5, 1.0, 1.0), (21, 23.5, 1.0, 1.0)]
    (leak,) = Robot(SITE).follow(lanes() + loops((21, 19), 5) + loops((21, 23), 5), pair).findings().leaks
    assert all(covers(leak, true) for true in pair) and leak.rate == pytest.approx(2, rel=0.35)


@pytest.mark.parametrize("seed", range(4))
def test_the_radius_covers_a_second_leak_that_lies_just_downwind(seed):
    pair = [(21, 21, 1.0, 1.0), (26, 21, 1.0, 1.0)]
    found = Robot(SITE, seed).follow(lanes() * 2 + loops((21, 21), 5), pair).findings()
    (leak,) = found.leaks
    assert found.smallest_seen[SITE.grid.cell_at((21, 27))] > 1
    assert all(covers(leak, true) for true in pair) and leak.rate_low < 2 < leak.rate_high


def test_one_crossing_clears_less_than_the_same_readings_at_three_times():
    lane, elsewhere = [(31, y, 1.0) for y in range(17, 27, 2)], [(1, 1, 1.0), (1, 3, 1.0)]
    at_once, apart = (
        Robot(SITE).follow(path, []).findings().smallest_seen[SITE.grid.cell_at((25, 21))]
        for path in (lane * 6 + elsewhere * 30, (lane * 2 + elsewhere * 10) * 3)
    )
    assert at_once > 2 * apart


def test_a_burst_that_no_leak_explains_withdraws_the_all_clear_upwind_of_it():
    robot = Robot(SITE).follow(lanes() * 2, [])
    robot.follow([(33, y, 1.0) for y in (19, 21, 23)], [(27, 21, 1.0, 1.0)]).follow(lanes(), [])
    found = robot.findings()
    assert not found.leaks and codes(found) == ["unexplained_gas"]
    upwind, downwind = (found.smallest_seen[SITE.grid.cell_at(point)] for point in ((27, 21), (49, 21)))
    assert np.isnan(upwind) and downwind < 0.3


def test_gas_from_an_area_is_a_poor_fit_and_rules_nothing_out():
    area = [(x, y, 0.0, 10 / 221) for x in range(8, 41, 2) for y in range(8, 33, 2)]
    found = Robot(ANY_HEIGHT).follow(lanes(0.5) * 2, area).findings()
    assert "poor_fit" in codes(found) and found.total.rate_low < 10 < found.total.rate_high
    assert np.isnan(found.smallest_seen[SITE.grid.cell_at((25, 21))])


def test_one_sensor_that_stands_cannot_tell_the_distance_and_says_so():
    true = (-20, 21, 1.0, 3.0)
    (leak,) = Robot(SITE).follow([(41, 21, 1.0)] * 600, [true]).findings().leaks
    assert covers(leak, true) and leak.radius > 30 and leak.rate_low < 3 < leak.rate_high


def test_a_stated_stability_narrows_the_interval_and_scales_the_rate():
    far = [point for point in lanes() if point[0] > 40] * 4
    unknown, neutral, unstable = (
        Robot(site_of(plume__stability=stability))
        .follow(loops((11, 21), 3) + far, [(11, 21, 1.0, 2.0)])
        .findings()
        .leaks[0]
        for stability in (None, "C", "A")
    )
    assert neutral.rate_high / neutral.rate_low < 0.9 * unknown.rate_high / unknown.rate_low
    assert neutral.rate_low < 2 < neutral.rate_high and unstable.rate > 1.3 * neutral.rate


@pytest.mark.parametrize(
    "gains, periods",
    [
        ([5, -5, 5, -5, 5], ALWAYS),
        ([-9, -9, 30, 30], ((2, math.inf),)),
        ([30, 30, -15, -15], ((-math.inf, 1),)),
        ([30, 30, -9, -9], ALWAYS),
        ([50, -20, -20, 50], ((-math.inf, 0), (3, math.inf))),
        ([-50, 20, -50], ALWAYS),
    ],
)
def test_a_leak_opens_and_closes_only_where_that_is_worth_its_cost(gains, periods):
    assert best_periods(np.arange(len(gains)), np.array(gains, dtype=float)) == periods
