"""Replaying a robot's own bag."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode
from support.bags import LEAK, SECONDS, SITE, gas, place, poses, readings, write_bag

from dkf_seek_ros.cli.main import main
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.leaks.still_air.listing import NO_RATES
from dkf_seek_ros.replay.replay import Replay


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "site.yaml"
    path.write_text(SITE + "step_period: 8\n")
    return path


@pytest.fixture(scope="module")
def replay(site):
    return lambda bag, *overrides: Replay(bag, site, overrides).run().trials[0]


@pytest.fixture(scope="module")
def plain(replay, tmp_path_factory):
    return replay(write_bag(tmp_path_factory.mktemp("plain") / "bag", poses(), readings()))


@pytest.fixture
def bag(tmp_path):
    return tmp_path / "bag"


def test_readings_in_ppb_stay_in_ppb_where_that_is_the_unit(replay, plain, bag):
    trial = replay(write_bag(bag, poses(), readings(kind="GasSensor", units=4)), "plume.unit=ppb")
    np.testing.assert_allclose(trial.mean, plain.mean, atol=1e-4)


def test_it_finds_the_leak_and_says_what_it_read(plain):
    assert [(source.x, source.y) for source in plain.sources] == [LEAK]
    assert plain.sources[0].value == pytest.approx(31, rel=0.05)
    assert plain.notes == [
        "alpha: 192 readings from /alpha/concentration at /alpha/pose",
        "plume.leak_height is not given, so a leak may be 0 to 8 m above the ground",
        NO_RATES,
    ]
    assert [(leak.x, leak.y, leak.rate) for leak in plain.leaks] == [(*LEAK, None)]
    assert plain.steps == 12 and tuple(plain.positions[3, 0]) == place(31.75)


def in_odometry(time):
    """As a robot counts that was switched on at (3, 2), facing along y."""
    x, y = place(time)
    return y - 2, 3 - x


def battery(topic):
    return readings(topic, raw=lambda time: 12.0)


SAME_DAY = {
    "covariance and Float32": (
        lambda: [poses(kind="PoseWithCovarianceStamped"), readings(kind="Float32")],
        [],
    ),
    "odometry": (
        lambda: [poses("/alpha/odom", "Odometry", "odom", in_odometry), readings()],
        [f"pose.offset=[3, 2, {math.pi / 2}]"],
    ),
    "ppb": (lambda: [poses(), readings(kind="GasSensor", raw=lambda t: 1000 * gas(t), units=4)], []),
    "ohms": (
        lambda: [poses(), readings(kind="GasSensor", raw=lambda t: 5e4 * 2 * gas(t) ** -0.5, units=5)],
        ["sensor.power_law=[5e4, 2, -0.5]"],
    ),
    "volts": (
        lambda: [poses(), readings(raw=lambda t: (gas(t) + 4) / 20)],
        ["sensor.scale=20", "alpha:sensor.offset=-4"],
    ),
    "a slow sensor": (lambda: [poses(), readings(lag=1.5)], ["sensor.lag=1.5"]),
    "late poses": (lambda: [poses(late=0.5), readings()], []),
    "a clock that is an hour off": (lambda: [poses(late=3600), readings(lag=3600)], []),
    "Readings alone": (lambda: [readings("/alpha/readings", "Readings")], []),
    "Nav2's clutter": (
        lambda: [
            poses("/amcl_pose", "PoseWithCovarianceStamped", "/map"),
            poses("/odom", "Odometry", "odom", in_odometry),
            poses("/goal_pose", where=lambda time: (1.0, 1.0)),
            readings("/nose/Sensor_reading", "GasSensor"),
            battery("/battery"),
        ],
        [],
    ),
    "a named sensor": (
        lambda: [poses(), readings("/alpha/pid"), battery("/alpha/volts")],
        ["sensor.topic=pid"],
    ),
    "motion capture": (
        lambda: [poses("/vrpn/a/pose"), poses("/vrpn/b/pose", where=in_odometry), readings("/mox0")],
        ["alpha:pose.topic=/vrpn/a/pose", "alpha:sensor.topic=/mox0"],
    ),
}


@pytest.mark.parametrize("case", SAME_DAY)
def test_the_same_day_in_other_messages_gives_the_same_map(replay, plain, bag, case):
    streams, overrides = SAME_DAY[case]
    trial = replay(write_bag(bag, *streams()), *overrides)
    np.testing.assert_allclose(trial.mean, plain.mean, atol=1e-4)
    assert list(trial.robots) == ["alpha"]


@pytest.mark.parametrize(
    ("storage", "mode"),
    [("SQLITE3", None), ("SQLITE3", "FILE"), ("SQLITE3", "MESSAGE"), ("MCAP", "STORAGE"), ("MCAP", "FILE")],
)
def test_every_storage_gives_the_same_map(replay, plain, bag, storage, mode):
    compression = mode and (CompressionMode[mode], CompressionFormat.ZSTD)
    write_bag(bag, poses(), readings(), storage=storage, compression=compression)
    (bag / "metadata.yaml").unlink()
    for path in (bag, *bag.iterdir()):
        np.testing.assert_array_equal(replay(path).mean, plain.mean)


def test_a_split_bag_is_one_recording(replay, plain, tmp_path, bag):
    bag.mkdir()
    for part in range(12):
        streams = ([entry for entry in stream if entry[1] // 8 == part] for stream in (poses(), readings()))
        next(write_bag(tmp_path / f"part{part}", *streams).glob("*.mcap")).rename(bag / f"day_{part}.mcap")
    trial = replay(bag)
    np.testing.assert_array_equal(trial.mean, plain.mean)
    assert trial.notes == plain.notes
    (bag / "day_3.mcap").rename(bag / "night.mcap")
    with pytest.raises(InputError, match="several recordings"):
        replay(bag)


def test_a_bag_of_humble_has_no_definitions(replay, plain, bag):
    file = next(write_bag(bag, poses(), readings(kind="GasSensor"), storage="SQLITE3").glob("*.db3"))
    with closing(sqlite3.connect(file)) as database:
        database.execute("DROP TABLE message_definitions")
    np.testing.assert_array_equal(replay(bag).mean, plain.mean)


def test_a_cut_off_database_gives_what_it_still_holds(replay, bag):
    file = next(write_bag(bag, poses(), readings(), storage="SQLITE3").glob("*.db3"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4])
    trial = replay(bag)
    assert 0 < trial.steps < 12 and "cut off" in trial.notes[0]


def test_each_robot_keeps_its_own_poses(replay, bag):
    parked = poses("/team/bravo/amcl/pose", where=lambda time: (2.5, 9.5))
    others = [parked, battery("/team/bravo/concentration"), readings("/charlie/concentration")]
    others += [poses("/delta/pose"), battery("/delta/battery")]
    trial = replay(write_bag(bag, poses(), readings(), *others), "team_bravo:sensor.scale=2")
    assert list(trial.robots) == ["alpha", "team_bravo"]
    assert trial.mean[9, 2] == pytest.approx(24, rel=0.1)
    assert "/charlie/concentration is left out" in trial.notes[0]


def test_readings_that_are_of_no_use_are_counted(replay, bag):
    broken = readings(raw=lambda time: {1: math.nan, 2: 1e30}.get(time, gas(time)))
    strayed = poses(where=lambda time: (-5.0, 0.0) if time == 3 else place(time), until=SECONDS - 5)
    trial = replay(write_bag(bag, strayed, broken))
    notes = "\n".join(trial.notes)
    for words in (
        "1 reading not used: a reading is NaN",
        "10 readings not used: no pose is known for its time, within pose.timeout (2 s)",
        "outside",
        "1 reading set aside as a spike",
    ):
        assert words in notes
    assert (trial.sources[0].x, trial.sources[0].y) == LEAK
    assert "too large" in "".join(replay(bag, "fleet.check_sensors=false").notes)


REFUSED = {
    "has no readings.*/alpha/pose": (lambda: [poses()], []),
    "has no poses.*/alpha/concentration": (lambda: [readings()], []),
    "any of /alpha/a, /alpha/b.*sensor.topic": (
        lambda: [poses(), battery("/alpha/a"), battery("/alpha/b")],
        [],
    ),
    "'odom'.*'map'.*pose.offset": (lambda: [poses(kind="Odometry", frame="odom"), readings()], []),
    "pose.imu: it has no Imu": (lambda: [poses(), readings()], ["pose.imu=imu/data"]),
    "ohms.*sensor.power_law": (lambda: [poses(), readings(kind="GasSensor", units=5)], []),
    "outside the area": (lambda: [poses(), readings()], ["field.origin=[500, 500]"]),
    "no sensor messages on /nose": (lambda: [poses(), readings()], ["sensor.topic=/nose"]),
    "'bravo', but it has alpha": (lambda: [poses(), readings()], ["bravo:sensor.lag=1"]),
    "sensor.lag must be 0": (lambda: [readings(kind="Readings")], ["sensor.lag=1"]),
    "clock jump": (lambda: [readings(kind="Readings"), readings(kind="Readings", lag=1e8)], []),
    "sensor.lga.*sensor.lag": (list, ["sensor.lga=1"]),
    "sensor.recovery: must": (list, ["sensor.recovery=-1"]),
    "R0 and a above 0": (list, ["sensor.power_law=[0, 1, 1]"]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_cause(replay, bag, cause):
    streams, overrides = REFUSED[cause]
    with pytest.raises(InputError, match=cause):
        replay(write_bag(bag, *streams()), *overrides)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "is empty"),
        (b"x,y,value\n", "not a bag"),
        (b"#ROSBAG V2.0\n", "ROS 1"),
        (b"\x89MCAP0\r\n" + b"\xff" * 99, "cut off or damaged"),
        (b"SQLite format 3\0" + b"\xff" * 99, "cut off or damaged"),
    ],
)
def test_another_kind_of_file_is_bad_input(tmp_path, capsys, content, cause):
    if content is not None:
        (tmp_path / "day.mcap").write_bytes(content)
    assert main(["replay", str(tmp_path / "day.mcap"), "--out", str(tmp_path / "out")]) == 2
    message = capsys.readouterr().err
    assert "day.mcap" in message and cause in message
    assert not (tmp_path / "out").exists()


def test_a_robots_bag_needs_no_scenario(bag):
    (source,) = Replay(write_bag(bag, poses(), readings())).run().trials[0].sources
    assert math.dist((source.x, source.y), LEAK) < 1
