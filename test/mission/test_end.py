"""When a mission ends, with suspects that wait for a visit."""

from concurrent.futures import Future

import numpy as np
import pytest
from support.outdoors import yard_file

from dkf_seek_ros import load_scenario
from dkf_seek_ros.leaks.findings import Findings, Leak
from dkf_seek_ros.scenario.assembly import make_seeker
from dkf_seek_ros.scenario.loading import load_site


def fitted(found):
    (fit := Future()).set_result(found)
    return fit


def mission_in(folder):
    site = load_site(load_scenario(yard_file(folder, mission={"clear_to": 1, "finish": "home"})))
    return make_seeker(site, "robot1", 0).mission, site.grid.size


def end_of(tmp_path, waiting, leaks_at):
    """The round in which it ends on cleared ground. `leaks_at` counts the confirmed leaks of a round."""
    mission, size = mission_in(tmp_path)
    mission.state = mission.state._replace(waiting=waiting)
    leak = Leak(10, 10, 2, 0.5, 0.3, 0.9, "confirmed", 0)
    for mission.round in range(2000):
        found = Findings([leak] * leaks_at(mission.round), np.full(size, 0.1))
        mission.check_end(lambda found=found: fitted(found), lambda: np.ones(size, dtype=bool))
        if mission.finished is not None:
            break
    return mission.finished


def test_it_ends_at_once_if_none_waits(tmp_path):
    assert end_of(tmp_path, 0, lambda round: 1) == 0


@pytest.mark.parametrize("waiting, is_over", [(0, True), (1, False), (None, False)])
def test_a_slow_fit_ends_it_only_if_no_suspect_has_come_up_meanwhile(tmp_path, waiting, is_over):
    (mission, size), fits = mission_in(tmp_path), []
    mission.state = mission.state._replace(waiting=0)
    for mission.round in range(6):
        if mission.round == 5:
            assert len(fits) == 1 and mission.finished is None
            fits[0].set_result(Findings([], np.full(size, 0.1)))
            mission.state = mission.state._replace(waiting=waiting)
        mission.check_end(lambda: fits.append(Future()) or fits[-1], lambda: np.ones(size, dtype=bool))
    assert (mission.finished == 5) == is_over


def test_suspects_that_come_to_nothing_hold_it_up_for_five_minutes(tmp_path):
    assert end_of(tmp_path, 1, lambda round: 1) == 300


def test_it_goes_on_while_suspects_are_still_being_confirmed(tmp_path):
    assert end_of(tmp_path, 1, lambda round: 1 + min(round // 240, 2)) == 480 + 300
