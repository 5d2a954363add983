"""Verdicts outlast ageing, merging, restarts and changes of the air. All goes through the production code."""

import math
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from support.leak_logs import Robot, lanes, loops, site_of
from support.outdoors import confirmed
from support.scenarios import advance, fleet_on

from dkf_seek_ros import load_scenario, simulate
from dkf_seek_ros.leaks.tracks import Event
from dkf_seek_ros.scenario.loading import load_site

AT = (21, 21)
LEAK = [(*AT, 1.0, 0.5)]
FAR_OFF = [(57, 3, 1.0), (57, 5, 1.0)]
SITE = site_of()


def verdict(robot):
    found = robot.findings()
    leaks = [("intermittent" if leak.intermittent else "there", leak) for leak in confirmed(found.leaks)]
    leaks += [("ended", leak) for leak in found.ended]
    assert all(math.dist((leak.x, leak.y), AT) < 4 for _, leak in leaks), found
    return [state for state, _ in leaks]


def visited(*visits, checkpoint=None, seed=0):
    """Each visit is whether the leak is open, and how many loops are driven round it."""
    robot = Robot(SITE, seed, checkpoint)
    for is_open, count in visits:
        robot.follow(loops(AT, count), LEAK * is_open)
    return robot.follow(FAR_OFF * 10, [])


HISTORIES = {
    "never": ([(False, 10)], []),
    "one loop": ([(True, 1), (False, 6)], []),
    "a leak": ([(True, 5)], ["there"]),
    "opens late": ([(False, 20), (True, 5)], ["there"]),
    "a short lull": ([(True, 5), (False, 2)], ["there"]),
    "repaired": ([(True, 20), (False, 10)], ["ended"]),
    "opens again": ([(True, 5), (False, 10), (True, 5)], ["intermittent"]),
    "pauses as before": ([(True, 5), (False, 10), (True, 5), (False, 10)], ["intermittent"]),
    "pauses for good": ([(True, 5), (False, 8), (True, 5), (False, 40)], ["ended"]),
}


@pytest.mark.parametrize("history", HISTORIES)
def test_a_verdict(history):
    visits, expected = HISTORIES[history]
    assert verdict(visited(*visits)) == expected


@settings(max_examples=12, phases=[Phase.explicit, Phase.generate])
@example("repaired", 3600, 0, 0)
@example("repaired", 365 * 86400, 100, 0)
@example("opens again", 10**6, 100, 0)
@given(st.sampled_from(list(HISTORIES)), st.integers(0, 10**7), st.integers(0, 150), st.integers(0, 99))
def test_ageing_merging_and_restoring_change_no_verdict(history, idle, elsewhere, seed):
    with tempfile.TemporaryDirectory() as folder:
        robot = visited(*HISTORIES[history][0], checkpoint=Path(folder, "checkpoint"), seed=seed)
        before = verdict(robot)
        robot.round += idle
        # Its new readings make the session sum up the old ones, in far longer spans.
        robot.follow(FAR_OFF * (1 + elsewhere), [])
        assert verdict(robot) == before
        assert verdict(restarted := robot.restarted(idle)) == before
        assert verdict(restarted.follow(FAR_OFF * 60, []).restarted(idle)) == before


@pytest.fixture(scope="module")
def steady_rate():
    """What the same path gives for a leak that never stops."""
    (leak,) = Robot(SITE).follow(loops(AT, 5) + lanes() + loops(AT, 5), LEAK).findings().leaks
    assert 0.25 < leak.rate < 1
    return leak.rate


def test_an_ended_leak_has_its_times_and_its_rate_and_keeps_them(tmp_path, steady_rate):
    robot = Robot(SITE, checkpoint=tmp_path / "checkpoint").follow(loops(AT, 10), [])
    robot.follow(loops(AT, 5) + lanes() + loops(AT, 5), LEAK).follow(loops(AT, 10) + FAR_OFF * 10, [])
    for found in (robot.findings(), robot.restarted(86400).follow(FAR_OFF * 5, []).findings()):
        (leak,) = found.ended
        assert (leak.first, leak.last) == pytest.approx((80, 360), abs=16)
        assert leak.rate == pytest.approx(steady_rate, rel=0.15) and not found.leaks


def test_an_intermittent_leak_has_the_rate_at_which_it_emits(steady_rate):
    robot = Robot(SITE)
    for _ in range(2):
        robot.follow(lanes() + loops(AT, 6), LEAK).follow(loops(AT, 12) + lanes(), [])
    (leak,) = robot.findings().leaks
    assert leak.intermittent and leak.rate == pytest.approx(steady_rate, rel=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_pauses_that_only_the_plume_shows_do_not_lower_the_rate(steady_rate, seed):
    """The robot comes to the leak once, so no verdict tells of a pause."""
    across = [(x, y, 1.0) for x, way in ((27, 1), (29, -1)) for y in range(15, 29, 2)[::way]]
    robot = Robot(SITE, seed).follow(loops(AT, 5), LEAK)
    for _ in range(3):
        robot.follow(across * 6, []).follow(across * 2, LEAK)
    (leak,) = robot.findings().leaks
    assert leak.intermittent and leak.rate == pytest.approx(steady_rate, rel=0.3)


def test_a_confirmation_inside_a_plume_does_not_stand_unless_the_fit_agrees():
    robot = Robot(SITE).follow(lanes() + loops((11, 21), 5) + loops((41, 23), 20), [(11, 21, 1.0, 5.0)])
    by_chance = Event(robot.round, robot.round - 20, True, False, SITE.grid.cell_at((41, 23)))
    robot.seeker.leak_evidence.estimator.tracker.declare(by_chance)
    found = robot.findings()
    assert [round(leak.x) // 4 for leak in confirmed(found.leaks)] == [2]
    assert len(found.leaks) == 2 or "withdrawn" in found.notes[0]


def test_gas_of_another_time_does_not_bear_out_a_confirmation():
    robot = Robot(SITE).follow([(23, y, 1.0) for y in (19, 21, 23)] * 3, LEAK).follow(loops(AT, 30), [])
    by_chance = Event(robot.round, robot.round - 20, True, False, SITE.grid.cell_at(AT))
    robot.seeker.leak_evidence.estimator.tracker.declare(by_chance)
    found = robot.findings()
    assert not found.leaks and "withdrawn" in found.notes[0]


def test_a_plume_that_passes_confirms_nothing_however_long_it_is_tested():
    robot = Robot(SITE).follow(lanes() + loops((41, 23), 60), [(11, 21, 1.0, 5.0)], burstiness=1)
    assert [leak.status for leak in robot.findings().leaks] == ["suspected"]


@settings(max_examples=3, phases=[Phase.explicit, Phase.generate])
@example(2.16, 0, 18, 45)
@given(st.floats(0.5, 3), st.floats(0, math.tau), st.integers(5, 60), st.integers(0, 99))
def test_a_draught_erases_no_leak(speed, angle, seconds, seed):
    sources = [(3.25, 6.25), (8.75, 2.75)]
    draught = [speed * math.cos(angle), speed * math.sin(angle)]
    winds = [
        {"step": step, "wind": wind} for step, wind in ((0, [0, 0]), (170, draught), (170 + seconds, [0, 0]))
    ]
    field = {"size": [12, 9], "resolution": 0.5, "diffusivity": 0.1, "wind": winds}
    field["leaks"] = [{"at": at, "width": 0.7, "rate": 3} for at in sources]
    keys = {
        "field": field,
        "steps": 300,
        "planner.policy": "survey",
        "filter": {"prior_std": 20, "method": "sparse"},
    }
    keys["fleet"] = {"robots": 3, "noise_variance": 0.25, "max_speed": 0.5}
    with tempfile.TemporaryDirectory() as folder:
        fleet = fleet_on(load_site(load_scenario("outdoor", keys | {"plume": {}})), folder, seed)
        for step in (170, 170 + seconds, 300):
            advance(fleet, step)
            leaks = confirmed(fleet.monitor.findings().leaks)
            assert all(any(math.dist((leak.x, leak.y), at) < 1.5 for leak in leaks) for at in sources), step


@pytest.mark.parametrize("seed", [101, 104])
def test_robots_do_not_confirm_the_fence(shared, seed):
    (trial,) = simulate(shared / "scenarios" / "neighbour.yaml", seed=seed).trials
    (beyond,) = (leak for leak in trial.leaks if leak.x < 4)
    assert beyond.status == "suspected" and math.dist((beyond.x, beyond.y), (-6, 30)) <= beyond.radius


@pytest.mark.parametrize("seed", [1, 3])
def test_robots_wait_for_a_leak_that_comes_and_goes(shared, seed):
    (trial,) = simulate(shared / "scenarios" / "intermittent.yaml", seed=seed).trials
    (leak,) = trial.leaks
    assert leak.status == "confirmed" and leak.intermittent and not trial.ended
    assert math.dist((leak.x, leak.y), (80, 40)) <= leak.radius and leak.rate_low < 2 < leak.rate_high


@pytest.mark.parametrize("seed", [0, 13, 18])
def test_gas_that_rises_after_a_draught_is_no_new_leak(shared, seed):
    (trial,) = simulate(shared / "scenarios" / "draught.yaml", seed=seed).trials
    leaks = sorted(confirmed(trial.leaks), key=lambda leak: leak.x)
    for leak, true in zip(leaks, [(4.5, 8.5), (11.5, 3.5)], strict=True):
        assert math.dist((leak.x, leak.y), true) <= leak.radius < 1.5


@pytest.mark.parametrize("east, status", [(26, "suspected"), (30, "confirmed")], ids=["fence", "later zone"])
def test_a_leak_behind_a_fence_is_not_confirmed_at_the_fence(east, status):
    """Its gas seems to begin there. But a zone that is drawn round a confirmed leak changes nothing."""
    site = site_of(mission__keep_out=[[[14, 14], [east, 14], [east, 28], [14, 28]]])
    robot = Robot(site).follow([place for place in lanes(spacing=2) if not 14 < place[0] < 26], LEAK)
    verdict = Event(robot.round, robot.round - 1, True, False, site.grid.cell_at((27, 21)))
    robot.seeker.leak_evidence.estimator.tracker.declare(verdict)
    (leak,) = robot.findings().leaks
    assert leak.status == status
