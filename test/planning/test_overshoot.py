"""Goals for a base that stops short of them, as Nav2 does."""

import math
from types import SimpleNamespace

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.planning.overshoot import OvershootBehaviour

GRID = Grid.open(16, 16, 0.25)
TARGETS = [(2.125, 0.625), (2.125, 1.625), (1.125, 1.625), (1.125, 2.625)]


def drive(behaviour, position, target, tolerance, rounds):
    """Return the position after each round, for a base that gets as near to its goal as it will at once."""
    positions = []
    for _ in range(rounds):
        behaviour.apply(goal := SimpleNamespace(hold=None, position=position, point=target))
        way = np.subtract(goal.point, position)
        position = tuple(position + way * max(0, 1 - tolerance / (math.hypot(*way) or 1)))
        positions.append(position)
    return positions


def rounds_to_enter(behaviour, tolerance):
    position, rounds = (1.125, 0.625), []
    for target in TARGETS:
        positions = drive(behaviour, position, target, tolerance, 8)
        rounds.append([GRID.cell_at(at) for at in positions].index(GRID.cell_at(target)) + 1)
        position = positions[-1]
    return rounds


def test_only_the_first_goal_is_stood_short_of():
    assert rounds_to_enter(OvershootBehaviour(GRID, 1.0), 0.24) == [4, 1, 1, 1]


def test_an_exact_base_gets_its_goals_as_they_are_even_after_it_once_stood_short():
    behaviour = OvershootBehaviour(GRID, 1.0)
    assert drive(behaviour, (1.125, 0.625), TARGETS[0], 0, 1) == [TARGETS[0]]
    rounds_to_enter(behaviour, 0.24)
    assert drive(behaviour, (1.125, 0.625), TARGETS[0], 0, 8)[-1] == TARGETS[0]
    assert drive(behaviour, TARGETS[0], TARGETS[1], 0, 1) == [TARGETS[1]]


def test_a_base_that_drops_the_goal_beside_the_cell_is_given_another():
    behaviour = OvershootBehaviour(GRID, 1.0)
    rounds_to_enter(behaviour, 0.24)
    goals = [SimpleNamespace(hold=None, position=(1.8, 0.625), point=TARGETS[0]) for _ in range(4)]
    for goal in goals:
        behaviour.apply(goal)
    assert [goal.point[0] for goal in goals] == [2.375, 2.375, 2.125, 2.375]
