"""Bases that do not get where they are sent."""

import math

import numpy as np
import pytest
from support.outdoors import assert_finds, yard_file
from support.ros import CHECKOUT
from support.scenarios import advance, fleet_on

from dkf_seek_ros import load_scenario, simulate
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.planning.arbiter import Goal, Hold
from dkf_seek_ros.planning.interface import Peer
from dkf_seek_ros.planning.navigation_map import NavigationMap
from dkf_seek_ros.planning.progress import ProgressChecker
from dkf_seek_ros.planning.recovery import RecoveryBehaviour
from dkf_seek_ros.scenario.loading import load_site

ROOM, SOURCE = CHECKOUT / "benchmarks/scenarios/room.yaml", (4.6, 1.4)
ALONE = {"fleet.robots": [{"name": "solo", "start": [2.2, 1.6]}]}
BOX = {"at": [3, 1.6], "size": [0.6, 1.6]}


def room_fleet(folder, keys):
    return fleet_on(load_site(load_scenario(ROOM, keys)), folder)


@pytest.mark.parametrize("patience, arrives", [(10, True), ("unlimited", False)])
def test_a_robot_gets_round_an_unmapped_box(patience, arrives):
    (trial,) = simulate(ROOM, ALONE | {"field.unmapped": [BOX], "fleet.patience": patience}).trials
    assert (math.dist(trial.positions[-1, 0], SOURCE) <= 0.5) == arrives == ("blocked" in str(trial.notes))
    assert not (np.abs(trial.positions - BOX["at"]) < np.divide(BOX["size"], 2)).all(axis=-1).any()


def test_the_fleet_learns_of_a_wall_and_tries_it_again_once_it_may_be_gone(tmp_path):
    wall = {"at": [2.5, 2], "size": [0.3, 5], "steps": [0, 200]}
    fleet = room_fleet(tmp_path, {"field.unmapped": [wall], "steps": 900})
    advance(fleet, 50)
    good, bad = (seeker.fleet_status._recovery for seeker in fleet.seekers.values())
    assert good.blocked_cells() and not bad.map.routes.grid.free.flat[list(good.blocked_cells())].any()
    advance(fleet, 700)
    assert min(math.dist(place, SOURCE) for place in fleet.world.positions.values()) <= 0.5


def test_a_survey_goes_round_an_unmapped_shed(tmp_path):
    keys = {"field.unmapped": [{"at": [19, 16], "size": [3, 14]}], "steps": 400}
    (trial,) = simulate(yard_file(tmp_path), keys).trials
    assert_finds(trial.leaks)
    assert "blocked" in str(trial.notes)


def test_a_base_that_is_dead_for_long_is_named_and_is_not_walled_in_by_its_guesses(tmp_path):
    fleet = room_fleet(tmp_path, ALONE | {"steps": 600})
    drive, fleet.world.drive = fleet.world.drive, lambda *_: None
    advance(fleet, 200)
    assert "does not move, whatever the goal" in str(fleet.seekers["solo"].findings().notes)
    fleet.world.drive = drive
    advance(fleet, 400)
    assert math.dist(fleet.world.positions["solo"], SOURCE) <= 0.5
    assert "did not move" in str(fleet.seekers["solo"].findings().notes)


def test_a_gap_that_is_too_narrow_is_closed_and_the_wide_door_is_taken():
    free = np.ones((24, 24), dtype=bool)
    free[:, 12] = False
    free[4, 12] = free[17:23, 12] = True
    grid = Grid(free, 0.25)
    recovery, goal = RecoveryBehaviour(NavigationMap(Routes(grid)), 10, 1, 0.25), grid.cell_at((5, 1.1))
    # As a navigator that finds no way, the base stands far from the gap.
    for round in range(45):
        recovery.observe(round, (1.0, 1.1))
        for cell, until in recovery.changed_cells.items():
            recovery.map.close(cell, until)
        recovery.map.refresh(round)
        recovery.apply(Goal(None, (1.0, 1.1), [], goal, None))
    assert (
        4 * 24 + 12 in recovery.blocked_cells()
        and 8 < recovery.map.distances(grid.cell_at((1, 1.1)))[goal] < 20
    )


@pytest.mark.parametrize(
    "goal, others, is_stopped", [(40, [], True), (1, [], False), (3, [Peer("other", 3, 3, 1.0)], False)]
)
def test_a_robot_is_not_blocked_if_stopped_or_nearly_there_or_if_another_stands_on_its_goal(
    goal, others, is_stopped
):
    recovery = RecoveryBehaviour(NavigationMap(Routes(Grid.open(1, 50, 0.25))), 10, 1, 0.25)
    for round in range(100):
        recovery.observe(round, (0.1, 0.1))
        assert not recovery.changed_cells
        recovery.apply(Goal(None, (0.1, 0.1), others, goal, None, hold=Hold.STOPPED if is_stopped else None))
    assert not recovery.faults()


def test_a_robot_gets_round_an_unmapped_box_on_coarse_cells():
    for trial in simulate(ROOM, ALONE | {"field.unmapped": [BOX], "field.resolution": 0.5}, trials=3).trials:
        assert math.dist(trial.positions[-1, 0], SOURCE) <= 0.5


@pytest.mark.parametrize("noise, period", [(0.05, 1), (0.2, 0.1), (0.5, 1)])
def test_noisy_poses_neither_hide_a_standing_base_nor_blame_a_driving_one(noise, period):
    def failures(speed):
        progress, random = ProgressChecker(10, period, 1.0), np.random.default_rng(0)
        places = (random.normal((speed * period * step, 0), noise) for step in range(round(100 / period)))
        return sum(progress.has_failed(tuple(place), (999, 0), False) for place in places)

    assert failures(0) >= 4 and failures(0.7) == 0


def test_a_base_that_stops_short_still_finds_the_source_on_fine_cells(tmp_path):
    fleet = room_fleet(tmp_path, {"field.resolution": 0.1, "steps": 400})
    world, drive = fleet.world, fleet.world.drive

    def drive_short(name, goal):
        way = np.subtract(goal, world.positions[name])
        if (length := math.hypot(*way)) > 0.25:
            drive(name, tuple(goal - way * 0.249 / length))

    world.drive = drive_short
    advance(fleet, 400)
    source = fleet.seekers["good"].sources()[0]
    assert math.dist((source.x, source.y), SOURCE) <= 0.25
