"""When a mission ends, with suspects that wait for a visit."""

import numpy as np
from support.outdoors import yard_file

from dkf_seek_ros import load_scenario
from dkf_seek_ros.leaks.findings import Findings, Leak
from dkf_seek_ros.scenario.assembly import make_seeker
from dkf_seek_ros.scenario.loading import load_site


def end_of(tmp_path, waiting, leaks_at):
    """The round in which it ends on cleared ground. `leaks_at` counts the confirmed leaks of a round."""
    site = load_site(load_scenario(yard_file(tmp_path, mission={"clear_to": 1, "finish": "home"})))
    mission, size = make_seeker(site, "robot1", 0).mission, site.grid.size
    mission.state = mission.state._replace(waiting=waiting)
    leak = Leak(10, 10, 2, 0.5, 0.3, 0.9, "confirmed", 0)
    for mission.round in range(2000):
        found = Findings([leak] * leaks_at(mission.round), np.full(size, 0.1))
        mission.check_end(lambda found=found: found, lambda: np.ones(size, dtype=bool))
        if mission.finished is not None:
            break
    return mission.finished


def test_it_ends_at_once_if_none_waits(tmp_path):
    assert end_of(tmp_path, 0, lambda round: 1) == 0


def test_suspects_that_come_to_nothing_hold_it_up_for_five_minutes(tmp_path):
    assert end_of(tmp_path, 1, lambda round: 1) == 300


def test_it_goes_on_while_suspects_are_still_being_confirmed(tmp_path):
    assert end_of(tmp_path, 1, lambda round: 1 + min(round // 240, 2)) == 480 + 300
