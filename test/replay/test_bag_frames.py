"""Bags whose sensors, winds and maps have frames of their own, as real drivers give them."""

import math

import numpy as np
import pytest
import zstandard
from mcap.writer import Writer
from scipy.spatial.transform import Rotation
from support.bags import header, new, write_bag
from support.walks import DATUM, assert_the_leak, assert_the_walk, replayed, saved, walk

from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.replay.replay import Replay


def each(topic, message, rows=None):
    return [(topic, row.t, message(row)) for row in rows or walk()]


def turn(yaw, roll=0.0):
    return new("Quaternion", *Rotation.from_euler("ZX", [yaw, roll]).as_quat())


def poses(topic="/pose", z=lambda row: 0.0, origin=0j, angle=0.0):
    """In a frame that has this origin, and is turned by this angle."""

    def message(row):
        place = (complex(row.x, row.y) - origin) * np.exp(-1j * angle)
        pose = new("Pose", new("Point", place.real, place.imag, z(row)), turn(row.yaw - angle))
        return new("PoseStamped", header(row.t, "map"), pose)

    return each(topic, message)


def fixes(error=lambda row: 0.5, kind=2, arm=0.0):
    def message(row):
        degrees = to_degrees(DATUM, row.x + arm * math.cos(row.yaw), row.y + arm * math.sin(row.yaw))
        covariance = np.eye(3).ravel() * error(row) ** 2
        return new(
            "NavSatFix", header(row.t, "gps"), new("NavSatStatus", 0, 1), *degrees, 0.0, covariance, kind
        )

    return each("/gps/fix", message)


def imu(yaw=0.0):
    still, none = new("Vector3", 0.0, 0.0, 0.0), np.zeros(9)
    return each(
        "/imu/data",
        lambda row: new("Imu", header(row.t, "imu"), turn(row.yaw + yaw), none, still, none, still, none),
    )


def gas(rows=None):
    return each("/ch4", lambda row: new("Float64", row.gas), rows)


def sensor(row, raw, units):
    return new("GasSensor", header(row.t, "nose"), 0, 0, 0, raw, units, 0.0, 0.0, 0.0)


def wind(frame="map", air=lambda row: row.wind):
    def message(row):
        return new("Vector3Stamped", header(row.t, frame), new("Vector3", air(row).real, air(row).imag, 0.0))

    return each("/wind", message)


def felt(row):
    return (row.wind - row.velocity) * np.exp(-1j * row.yaw)


def mounts(**frames):
    links = [
        new(
            "TransformStamped",
            header(0, "base_link"),
            frame,
            new("Transform", new("Vector3", *shift), rotation),
        )
        for frame, (shift, rotation) in frames.items()
    ]
    return [("/tf_static", 0, new("TFMessage", links))]


HERE = (0.0, 0.0, 0.0)
KINDS = {
    "a true wind with no frame": lambda: [poses(), gas(), wind("")],
    "a felt wind with no frame": lambda: [poses(), gas(), wind("", felt)],
    "an anemometer that hangs sideways and upside down": lambda: [
        poses(),
        gas(),
        wind("sonic", lambda row: (felt(row) / 1j).conjugate()),
        mounts(sonic=(HERE, turn(math.pi / 2, math.pi))),
    ],
    "a turned IMU and an antenna on an arm": lambda: [
        fixes(arm=1.5),
        imu(2.5),
        gas(),
        wind("base_link", felt),
        mounts(imu=(HERE, turn(2.5)), gps=((1.5, 0.0, 1.0), turn(0))),
    ],
    "a compass that points to the magnetic north": lambda: [
        fixes(),
        imu(0.3),
        gas(),
        wind("base_link", felt),
    ],
    "a covariance of no known type": lambda: [fixes(lambda row: math.nan, 0), gas(), wind()],
    "a covariance from HDOP": lambda: [fixes(lambda row: 4 * 1.4, 1), gas(), wind()],
    "an array with a thermometer": lambda: [
        poses(),
        each(
            "/nose",
            lambda row: new(
                "GasSensorArray", header(row.t, ""), [sensor(row, 21.0, 100), sensor(row, row.gas, 3)]
            ),
        ),
        wind(),
    ],
    "a map that starts elsewhere": lambda: [poses(origin=20 - 15j), fixes(), gas(), wind()],
    "a map that is turned": lambda: [
        poses(origin=20 - 15j, angle=1.0),
        fixes(),
        gas(),
        wind("map", lambda row: row.wind * np.exp(-1j)),
    ],
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_read_as_the_same_walk_with_no_warning(tmp_path, kind):
    replay = Replay(write_bag(tmp_path / "bag", *KINDS[kind]()))
    assert_the_walk(replay, wind_error=0.05)
    assert not replay._fleet_log.remarks.warnings


@pytest.mark.parametrize("keys", [[], [f"field.datum={list(DATUM)}"]])
def test_fixes_give_a_turned_map_its_latitudes_and_its_scenario_repeats_that(tmp_path, keys):
    bag = write_bag(tmp_path / "bag", *KINDS["a map that is turned"]())
    assert_the_leak(first := replayed(bag, *keys))
    again = Replay(bag, *saved(tmp_path, {"scenario.yaml": first.scenario})).run(all_frames=False)
    assert first.datum == again.datum and first.trials[0].leaks == again.trials[0].leaks


@pytest.mark.parametrize(
    "air, words, setting",
    [
        (lambda row: row.wind * np.exp(-1j * row.yaw), "does not feel its motion", "wind.frame=turning"),
        (lambda row: row.wind, "is the true wind", "wind.frame=world"),
        (lambda row: -felt(row), "points the opposite way", "wind.convention=from"),
    ],
)
def test_a_wind_that_the_robots_motion_contradicts_is_warned_of(tmp_path, air, words, setting):
    bag = write_bag(tmp_path / "bag", poses(), gas(), wind("base_link", air))
    assert_the_walk(guessed := Replay(bag))
    (warning,) = guessed._fleet_log.remarks.warnings
    assert (
        warning.code == "wind_frame" and words in warning.text and setting.replace("=", ": ") in warning.text
    )
    assert_the_walk(stated := Replay(bag, None, [setting]))
    assert not stated._fleet_log.remarks.warnings


def test_a_wind_with_no_frame_is_not_used_while_the_robot_has_not_turned(tmp_path):
    replay = Replay(write_bag(tmp_path / "bag", poses()[:30], gas()[:30], wind("")[:30]))
    assert np.isnan(replay._logs["robot"].winds[:, 1:]).all()
    assert "set wind.frame" in replay._fleet_log.remarks.warnings[0].text


@pytest.mark.parametrize(
    "z, nose, height",
    [(lambda row: 4.0, 0.0, 4), (lambda row: 0.0, 2.5, 2.5), (lambda row: row.y / 8, 0.5, 0.5)],
    ids=["a flight", "a mast", "a slope"],
)
def test_the_inlet_has_its_place_and_height(tmp_path, z, nose, height):
    readings = each("/gas", lambda row: sensor(row, row.gas, 3))
    bag = write_bag(tmp_path / "bag", poses(z=z), readings, mounts(nose=((0.8, 0.0, nose), turn(0))))
    read = Replay(bag, None, ["sensor.lag=0"])._logs["robot"].readings
    np.testing.assert_allclose(read.heights, height)
    np.testing.assert_allclose(read.points[5], (3, 5.8))


def test_readings_beside_poor_fixes_are_dropped_for_that_cause(tmp_path):
    bag = write_bag(tmp_path / "bag", fixes(lambda row: 30 if 100 <= row.t < 150 else 1), gas())
    assert Replay(bag)._logs["robot"].dropped == {"the fix is too poor for pose.max_error, which is 5 m": 50}


def test_an_array_of_several_gas_sensors_asks_which(tmp_path):
    array = each(
        "/nose",
        lambda row: new("GasSensorArray", header(row.t, ""), [sensor(row, 7.0, 3), sensor(row, row.gas, 3)]),
    )
    with pytest.raises(InputError, match=r"gas sensors are 0, 1; choose one with sensor.index"):
        Replay(bag := write_bag(tmp_path / "bag", poses(), array, wind()))
    assert_the_walk(Replay(bag, None, ["sensor.index=1"]))


def test_parts_named_by_count_and_time_are_one_bag_but_two_with_one_count_are_not(tmp_path):
    (folder := tmp_path / "day").mkdir()
    for count in range(11):
        streams = (stream[25 * count : 25 * count + 25] for stream in (poses(), gas(), wind()))
        (part,) = write_bag(tmp_path / str(count), *streams).glob("*.mcap")
        last = part.rename(folder / f"{count}_day_2_2026_06_17-10_{count:02}_00.mcap")
    assert_the_walk(Replay(folder))
    (folder / "0_day_2_2026_06_18-09_00_00.mcap").write_bytes(last.read_bytes())
    with pytest.raises(InputError, match="several recordings"):
        Replay(folder)


@pytest.mark.parametrize("what", ["the file", "a chunk", "a message"])
def test_a_bag_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, what):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BAG_BYTES", 100_000)
    path, zeros = tmp_path / "bag.mcap", bytes(1_000_000)
    with path.open("wb") as file:
        (writer := Writer(file)).start()
        channel = writer.register_channel(
            "/ch4", "cdr", writer.register_schema("std_msgs/msg/Float64", "ros2msg", b"")
        )
        writer.add_message(channel, 0, zeros if what == "a chunk" else zstandard.compress(zeros), 0)
        writer.finish()
    if what == "the file":
        (path,) = saved(tmp_path, {"bag.mcap.zstd": zstandard.compress(zeros)})
    with pytest.raises(InputError, match=f"{what} unpacks to more than the limit of 100,000 bytes"):
        Replay(path)
