"""A robot's poses and readings, over real topics."""

import math
import sys
import time
from contextlib import contextmanager
from dataclasses import astuple

import numpy as np
import pytest
from support.ros import ros_node, spin_until

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.scenario import load_scenario

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]
DATUM = (-33.9, 151.2)


@contextmanager
def robot(parameters=None, keys=None):
    """The inputs of a robot named r1, and a function that sends them messages until a condition holds."""
    from rclpy.qos import qos_profile_sensor_data

    from dkf_seek_ros.ros.seeker.inputs import RobotInputs

    with ros_node(namespace="r1", parameters=parameters) as node:
        publishers = {}

        def publish(messages):
            for topic, make in messages.items():
                message = make()
                if topic not in publishers:
                    publishers[topic] = node.create_publisher(type(message), topic, qos_profile_sensor_data)
                publishers[topic].publish(message)

        def send(until, **messages):
            timer = node.create_timer(0.02, lambda: publish(messages))
            try:
                return spin_until(node, until)
            finally:
                node.destroy_timer(timer)

        yield (
            RobotInputs(node, load_scenario("outdoor", {"field.datum": list(DATUM)} | (keys or {})), 1.0),
            send,
        )


def pose(x, y, frame="map", stamp=0.0, kind="pose"):
    from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry

    message = {"pose": PoseStamped, "pose_with_covariance": PoseWithCovarianceStamped, "odometry": Odometry}[
        kind
    ]()
    position = (message.pose if kind == "pose" else message.pose.pose).position
    position.x, position.y, message.header.frame_id = float(x), float(y), frame
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(stamp * 1e9), 10**9)
    return message


def number(value, kind="Float64"):
    import std_msgs.msg

    return getattr(std_msgs.msg, kind)(data=float(value))


def disk(frame="map", **fields):
    from dkf_seek_ros.msg import Readings

    message = Readings(**{"x": [1.0, 2.0], "y": [3.0, 4.0], "values": [5.0, 6.0], **fields})
    message.header.frame_id = frame
    return message


def taken(inputs):
    return lambda: np.column_stack(astuple(inputs.take())[:3]).tolist()


@pytest.mark.parametrize(
    ("kind", "topic", "sensor"),
    [
        ("pose", "pose", "Float64"),
        ("pose_with_covariance", "pose", "Float32"),
        ("odometry", "odom", "Float64"),
    ],
)
def test_each_type_gives_calibrated_readings_at_the_robots_position(kind, topic, sensor):
    parameters = {
        "pose.type": kind,
        "sensor.type": sensor.lower(),
        "sensor.scale": 2,
        "sensor.offset": "1e-1",
    }
    with robot(parameters) as (inputs, send):
        assert inputs.waiting_for() == [f"/r1/{topic}", "/r1/concentration"]
        assert (inputs.position(), inputs.pose.feed.age, inputs.sensor_age) == (None, None, None)
        messages = {topic: lambda: pose(3, 4, kind=kind), "concentration": lambda: number(5, sensor)}
        assert send(taken(inputs), **messages)[0] == [3, 4, 10.1, 0]
        send(lambda: inputs.position() == (3, 4) and not inputs.waiting_for(), **messages)
        assert inputs.problems() == []


@pytest.mark.parametrize("offset", [[10.0, 20.0, math.pi / 2], f"[10, 20, {math.pi / 2}]"])
def test_odometry_is_moved_by_its_offset(offset):
    with robot({"pose.type": "odometry", "pose.offset": offset}) as (inputs, send):
        position = send(inputs.position, odom=lambda: pose(1, 2, "odom", kind="odometry"))
    assert position == pytest.approx((8, 21))


@pytest.mark.parametrize(
    ("kind", "message", "cause"),
    [
        ("pose", lambda: pose(1, 2, "odom"), "frame 'odom', but the world frame is 'map'"),
        ("pose", lambda: pose(1, 2, ""), "frame ''"),
        ("pose", lambda: pose(math.nan, 2), "NaN"),
        ("odometry", lambda: pose(1, 2, "odom", kind="odometry"), "set pose.offset"),
    ],
)
def test_a_bad_pose_is_an_error_and_is_not_used(kind, message, cause):
    with robot({"pose.type": kind, "pose.topic": "where"}) as (inputs, send):
        (problem,) = send(inputs.problems, where=message)
        assert problem.startswith("/r1/where: ") and cause in problem
        assert inputs.position() is None


def test_a_topic_of_another_type_is_named():
    from std_msgs.msg import Float32

    with robot({"sensor.type": "float64"}) as (inputs, send), ros_node("driver") as driver:
        driver.create_publisher(Float32, "/r1/concentration", 1)
        assert "published as std_msgs/msg/Float32" in send(inputs.problems)[0]


@pytest.mark.parametrize("kind", ["Float32", "UInt16", "Int32"])
def test_any_number_is_read_with_no_parameter(kind):
    import std_msgs.msg

    with robot() as (inputs, send), ros_node("driver") as driver:
        message = getattr(std_msgs.msg, kind)(data=7.0 if kind == "Float32" else 7)
        publisher = driver.create_publisher(type(message), "/r1/concentration", 1)
        take = taken(inputs)
        assert send(lambda: publisher.publish(message) or take(), pose=lambda: pose(3, 4))[0] == [3, 4, 7, 0]
        assert inputs.problems() == []


def test_a_sensor_is_not_used_while_it_is_known_to_warm_up():
    with robot({"sensor.warmup": 2}) as (inputs, send):
        messages = {"pose": lambda: pose(3, 4), "concentration": lambda: number(5)}
        assert "warming up" in send(inputs.problems, **messages)[0] and not taken(inputs)()
        assert send(taken(inputs), **messages)[0] == [3, 4, 5, 0]


def test_a_pose_comes_from_tf_with_no_tf2_ros():
    from geometry_msgs.msg import TransformStamped

    from dkf_seek_ros.ros.qos import LATCHED

    def link(parent, child, x, turn=0.0, stamp=0.0):
        message = TransformStamped(header=pose(0, 0, parent, stamp).header, child_frame_id=child)
        message.transform.translation.x = x
        message.transform.rotation.z, message.transform.rotation.w = math.sin(turn / 2), math.cos(turn / 2)
        return message

    with robot({"pose.type": "tf", "pose.topic": "tf"}) as (inputs, send), ros_node("driver") as driver:
        from tf2_msgs.msg import TFMessage

        def moving():
            now = time.time()
            return TFMessage(
                transforms=[link("map", "odom", 1.0, math.pi / 2, now + 1), link("odom", "foot", 2.0, 0, now)]
            )

        assert "no transform from 'base_link' to 'map'" in send(inputs.problems, tf=moving)[0]
        fixed = driver.create_publisher(TFMessage, "/r1/tf_static", LATCHED)
        fixed.publish(TFMessage(transforms=[link("foot", "base_link", 0.5)]))
        assert send(inputs.position, tf=moving) == pytest.approx((1, 2.5))


def test_a_fix_gives_a_position_and_an_imu_its_heading():
    from geometry_msgs.msg import Quaternion
    from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus

    def fix(status):
        return lambda: NavSatFix(status=NavSatStatus(status=status), latitude=-33.8999, longitude=151.2)

    with robot({"pose.type": "nav_sat_fix", "pose.imu": "imu"}) as (inputs, send):
        assert "no fix" in send(inputs.problems, fix=fix(-1))[0] and inputs.position() is None
        north = Imu(orientation=Quaternion(z=1.0, w=1.0))
        send(
            lambda: inputs.pose.latest and inputs.pose.latest.yaw == pytest.approx(math.pi / 2),
            fix=fix(0),
            imu=lambda: north,
        )
        assert inputs.position() == pytest.approx((0, 11.09), abs=0.01)


@pytest.mark.parametrize("clock_error", [-3600, 3600])
def test_poses_from_a_clock_that_is_off_still_pair(clock_error):
    with robot() as (inputs, send):
        messages = {
            "pose": lambda: pose(3, 4, stamp=time.time() + clock_error),
            "concentration": lambda: number(5),
        }
        assert send(taken(inputs), **messages)[0] == [3, 4, 5, 0]


def test_a_pose_goes_stale_in_silence_and_when_only_repeated():
    with robot({"pose.timeout": 0.5}) as (inputs, send):
        send(inputs.position, pose=lambda: pose(1, 2))
        send(lambda: inputs.position() is None)
        assert "/r1/pose" in inputs.waiting_for()
        frozen = pose(3, 4, stamp=time.time())
        assert "same stamp" in send(inputs.problems, pose=lambda: frozen)[0]
        assert inputs.position() is None


def test_a_lagging_reading_is_put_where_the_robot_was():
    """The robot drives at 1 m/s and reads its own x, which arrives 1 s late."""
    start = time.time()

    def moving():
        now = time.time()
        return pose(now - start, 0, stamp=now)

    rows = []
    with robot({"sensor.lag": 1}) as (inputs, send):
        send(
            lambda: rows.extend(taken(inputs)()) or len(rows) > 20,
            pose=moving,
            concentration=lambda: number(time.time() - start - 1),
        )
    assert abs(np.median([x - value for x, _, value, _ in rows])) < 0.25


def test_readings_bring_their_own_positions_and_lose_only_their_nans():
    with robot({"sensor.type": "readings"}) as (inputs, send):
        rows = send(taken(inputs), readings=lambda: disk(values=[math.nan, 6.0], noise_variance=0.5))
        assert rows == [[2, 4, 6, 0.5]]
        assert "NaN" in inputs.problems()[0]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"frame": "odom"}, "frame 'odom'"), ({"x": [1.0]}, "length"), ({"noise_variance": -1.0}, "positive")],
)
def test_malformed_readings_are_refused(fields, cause):
    with robot({"sensor.type": "readings"}) as (inputs, send):
        assert cause in send(inputs.problems, readings=lambda: disk(**fields))[0]
        assert taken(inputs)() == []


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"pose.type": "odom"}, "pose.type.*odometry"),
        ({"pose.timeout": 0}, "pose.timeout.*greater than 0"),
        ({"pose.topic": "a b"}, "pose.topic.*not a valid topic"),
        ({"pose.type": "nav_sat_fix", "pose.offset": [1, 2, 0]}, "pose.offset.*not for satellite fixes"),
        ({"pose.type": "odometry", "pose.offset": [1, 2]}, "pose.offset.*three numbers"),
        ({"sensor.lag": "soon"}, "sensor.lag.*number"),
        ({"sensor.lag": 1, "sensor.type": "readings"}, "sensor.lag.*own places"),
        ({"wind.convention": "compass"}, "wind.convention.*a vector is to or from"),
        ({"wind.type": "anemometer"}, "wind.convention must be set"),
        ({"sensor.scale": 0}, "sensor.scale"),
        ({"sensor.power_law": [1.0, -1.0, 1.0]}, "sensor.power_law.*above 0"),
    ],
)
def test_a_bad_parameter_is_named(parameters, message):
    with pytest.raises(InputError, match=message), robot(parameters):
        pass


@pytest.mark.parametrize(
    ("parameter", "value", "package"),
    [("sensor.type", "gas_sensor", "olfaction_msgs")],
)
def test_a_type_whose_package_is_missing_is_bad_input(parameter, value, package, monkeypatch):
    for module in (package, f"{package}.msg"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"{parameter}.*{package}"), robot({parameter: value}):
        pass
