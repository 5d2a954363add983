"""Satellite fixes and TF trees."""

import math
from types import SimpleNamespace as Message

import pytest

from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.gnss import GnssFilter
from dkf_seek_ros.sensing.messages import stated_fix
from dkf_seek_ros.sensing.transforms import HELD_SECONDS, TfBuffer


def fix(north, east=1.0, status=0, error=0.5, kind=2):
    covariance = [error**2, 0, 0, 0, error**2, 0, 0, 0, 9]
    return Message(
        latitude=north,
        longitude=east,
        status=Message(status=status),
        position_covariance=covariance,
        position_covariance_type=kind,
    )


def accepted(norths, speed=1.0):
    """The seconds whose fixes are used. A degree stands for a metre."""
    satellites, seconds = GnssFilter(lambda north, east: (east, north), speed, 5.0), []
    for second, north in enumerate(norths):
        try:
            satellites.position(second, stated_fix(fix(north)))
        except BadReading:
            continue
        seconds.append(second)
    return seconds


@pytest.mark.parametrize(
    "message, cause",
    [
        (fix(1, status=-1), "no fix"),
        (fix(1, status=-2), "leaves the status unknown"),
        (fix(0, 0), "no fix"),
        (fix(math.nan), "no fix"),
        (fix(1, error=20), "too poor"),
        (fix(1, error=math.nan), "too poor"),
    ],
)
def test_no_fix_or_a_poor_one_gives_no_place(message, cause):
    with pytest.raises(BadReading, match=cause):
        GnssFilter(lambda *degrees: degrees, 1.0, 5.0).position(0, stated_fix(message))


@pytest.mark.parametrize(
    "message", [fix(1, error=math.nan, kind=0), fix(1, error=999, kind=0), fix(1, error=5.6, kind=1)]
)
def test_a_covariance_counts_only_as_far_as_its_type_says(message):
    assert GnssFilter(lambda *degrees: degrees, 1.0, None).position(0, stated_fix(message)) == (1, 1)


def test_a_jump_is_left_out_and_a_place_that_lasts_is_believed_in_the_end():
    assert accepted([0, 1, 2, 33, 34, 35, 6, 7]) == [0, 1, 2, 6, 7]
    assert accepted([0, 0] + [9] * 8 + [0, 0]) == [0, 1, 10, 11]
    assert accepted([0, 0] + [80] * 32) == [0, 1, 31, 32, 33]


def test_a_sensor_that_is_carried_faster_than_the_scenario_says_is_followed():
    assert accepted([5 * second for second in range(15)], speed=0.3)[1:] == list(range(2, 15))


def link(parent, child, second, x=0.0, turn=0.0):
    header = Message(frame_id=parent, stamp=Message(sec=second, nanosec=0))
    rotation = Message(x=0.0, y=0.0, z=math.sin(turn / 2), w=math.cos(turn / 2))
    transform = Message(translation=Message(x=x, y=0.0, z=x / 2), rotation=rotation)
    return Message(header=header, child_frame_id=child, transform=transform)


def test_odometry_carries_a_pose_on_while_localisation_is_late_but_not_for_long():
    tree = TfBuffer()
    for transform in (
        link("odom", "base", 12, 4),
        link("odom", "base", 10, 2),
        link("/earth", "odom", 11, 1),
    ):
        tree.add(transform)
    tree.add(link("earth", "map", 0, 1, math.pi / 2), is_static=True)
    tree.add(link("odom", "base", 13, math.nan))
    assert tree.newest("map", "base") == 12
    assert tree.pose("map", "base", 11) == pytest.approx((0, -3, -math.pi / 2, 1.5))
    tree.add(link("odom", "base", 19, 4))
    assert tree.newest("map", "base") == 11 + HELD_SECONDS


def test_links_in_a_circle_are_no_transform():
    tree = TfBuffer()
    tree.add(link("a", "base", 1))
    tree.add(link("base", "a", 1))
    with pytest.raises(BadReading, match="no transform from 'base' to 'map'"):
        tree.newest("map", "base")
