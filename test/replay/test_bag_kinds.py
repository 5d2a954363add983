"""Bags with TF, satellite fixes, integers and simulated time."""

import math

import numpy as np
import pytest
from support import bags
from support.bags import LEAK, SECONDS, gas, header, new, place, poses, readings, write_bag

from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.replay.replay import Replay


def replayed(folder, *streams, overrides=()):
    (folder / "site.yaml").write_text(bags.SITE.replace(", gamma: 1", ""))
    return Replay(write_bag(folder / "bag", *streams), folder / "site.yaml", overrides).run().trials[0]


def link(time, parent, child, x, y):
    moved = new("Transform", new("Vector3", x, y, 0.0), new("Quaternion", 0.0, 0.0, 0.0, 1.0))
    return new("TFMessage", [new("TransformStamped", header(time, parent), child, moved)])


def tf(topic="/tf", prefix="", world="map"):
    yield f"{topic}_static", 0.0, link(0, world, f"{prefix}odom", 3.0, -1.0)
    for time in np.arange(0.25, SECONDS, 0.25):
        yield (
            topic,
            time,
            link(time, f"{prefix}odom", f"{prefix}base_footprint", *np.subtract(place(time), (3, -1))),
        )


def fixes():
    for time in np.arange(0, SECONDS, 0.25):
        x, y = place(time)
        degrees = to_degrees((50, 8), x, y + 40 * (20 < time < 21))
        status = new("NavSatStatus", -1 if 70 < time < 71 else 0, 1)
        yield (
            "/alpha/gps/fix",
            time,
            new("NavSatFix", header(time, "gps"), status, *degrees, 0.0, np.zeros(9), 0),
        )


def slowed(stream):
    """The simulation runs at a third of the wall's pace, and is paused for a minute."""
    return ((topic, 3 * time + 60 * (time > 30), message) for topic, time, message in stream)


KINDS = {
    "TF": lambda: [tf(), readings()],
    "TF in a namespace": lambda: [tf("/alpha/tf"), readings()],
    "TF with a prefix, beside another robot's": lambda: [
        tf(prefix="alpha/"),
        tf(prefix="bravo/"),
        readings(),
    ],
    "TF beside odometry in its own frame": lambda: [
        tf("/alpha/tf"),
        poses("/alpha/odom", "Odometry", "odom"),
        readings(),
    ],
    "fixes that fail and jump": lambda: [fixes(), readings()],
    "integers": lambda: [poses(), readings("/alpha/mq135", "UInt16", lambda time: round(gas(time)))],
    "simulated time": lambda: [slowed(poses()), slowed(readings())],
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_the_one_source(tmp_path, kind):
    (source,) = replayed(tmp_path, *KINDS[kind]()).sources
    assert math.dist((source.x, source.y), LEAK) < 0.1


def test_tf_that_does_not_reach_the_world_frame_says_where_it_ends(tmp_path):
    with pytest.raises(
        InputError, match="no transform from 'base_footprint' to 'map': its links end at 'earth'"
    ):
        replayed(tmp_path, tf(world="earth"), readings())


def test_a_lone_number_is_gas_only_if_its_name_or_the_user_says_so(tmp_path):
    with pytest.raises(InputError, match=r"/alpha/cpu_load, whose name says nothing of gas.*sensor\.topic"):
        replayed(tmp_path, poses(), readings("/alpha/cpu_load"))
    assert Replay(tmp_path / "bag", tmp_path / "site.yaml", ["sensor.topic=cpu_load"]).run().trials[0].sources
