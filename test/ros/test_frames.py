"""Robots whose navigator, sensors and transforms have frames of their own, on real rclpy."""

import math
import subprocess
import sys

import pytest
from support.room import SOURCE, room, room_gas
from support.ros import CHECKOUT, dkf_seek, spin_for, started

from dkf_seek_ros.area.geodesy import to_degrees

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]

DATUM = (47.0, 8.0)
ON_FIXES = ["--set", f"field.datum={list(DATUM)}", "-p", "pose.type:=nav_sat_fix"]
MAP_ORIGIN = (20.0, -15.0)  # 25 m from the datum


def gps_robot(node, source, frame="map"):
    """Its `map` starts where it was switched on, as navsat_transform's does. It shows that on `source`."""
    from geometry_msgs.msg import TransformStamped
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import NavSatFix, NavSatStatus
    from support.outside_robot import NavigatingRobot

    from dkf_seek_ros.ros.transforms import tf_message

    class Robot(NavigatingRobot):
        @property
        def true(self):
            return self.x + MAP_ORIGIN[0], self.y + MAP_ORIGIN[1]

    gas = room_gas()
    robot = Robot(node, "solo", (1.0 - MAP_ORIGIN[0], 3.0 - MAP_ORIGIN[1]), lambda _: gas(robot.true), 1.0)
    robot.localised, robot.path = False, []
    fixes = node.create_publisher(NavSatFix, "/solo/fix", 10)
    poses = node.create_publisher(tf_message() if "tf" in source else Odometry, source, 10)

    def publish():
        fix = NavSatFix(status=NavSatStatus(status=NavSatStatus.STATUS_FIX))
        fix.header.stamp, (fix.latitude, fix.longitude) = (
            node.get_clock().now().to_msg(),
            to_degrees(DATUM, *robot.true),
        )
        fixes.publish(fix)
        robot.path.append(robot.true)
        message = TransformStamped(child_frame_id="base_link") if "tf" in source else Odometry()
        message.header.stamp, message.header.frame_id = fix.header.stamp, frame
        place = message.transform.translation if "tf" in source else message.pose.pose.position
        place.x, place.y = robot.position
        poses.publish(tf_message()(transforms=[message]) if "tf" in source else message)

    node.create_timer(0.05, publish)
    return robot


@pytest.mark.parametrize("source", ["/tf", "/solo/odometry/global"])
def test_a_robot_whose_map_starts_25_m_off_stays_in_the_area_and_reaches_the_source(tmp_path, source):
    with room(tmp_path, ["solo"], *ON_FIXES) as run:
        robot = gps_robot(run.node, source)
        run.until(
            lambda: len(robot.path) > 60 and all(math.dist(at, SOURCE) < 0.5 for at in robot.path[-60:]),
            "the source",
        )
        assert "starts 20.0 m east and -15.0 m north of the datum" in run.seekers["solo"].output()
    assert all(0 < x < 6 and 0 < y < 4 for x, y in robot.path)


def test_a_robot_that_our_goals_lead_out_of_the_area_is_stopped_and_told_why(tmp_path):
    with room(tmp_path, ["solo"], *ON_FIXES, "-p", "goal.frame:=datum") as run:
        robot = gps_robot(run.node, "/tf")

        def obey_a_goal_in_its_own_frame():
            if robot.goals and robot.goals[-1].header.frame_id == "base_link":
                robot.speed = 0.0

        run.node.create_timer(0.02, obey_a_goal_in_its_own_frame)
        assert run.says("solo", "stopped, since it left the area") == 2
        spin_for(run.node, 2)
    last = robot.goals[-1]
    assert (last.header.frame_id, last.pose.position.x, last.pose.position.y) == ("base_link", 0, 0)
    assert robot.true[0] < 6 + 3 and robot.true[1] > -3


def test_frames_that_cannot_be_related_give_no_goal_and_fail_the_check(tmp_path):
    with room(tmp_path, ["solo"], *ON_FIXES) as run:
        robot = gps_robot(run.node, "/tf", frame="odom")
        run.says("solo", "no goal is sent, since no pose of 'base_link' in 'map' has come")
        run.seekers.pop("solo").end()
        with started(
            dkf_seek("robot", tmp_path / "room.yaml", "--name", "solo", "--check", *ON_FIXES)
        ) as check:
            run.until(lambda: check.poll() is not None, "the check")
    assert not robot.goals and check.returncode == 1 and "no goal is sent" in check.output()


def test_the_anemometer_and_the_inlet_are_where_tf_puts_them(tmp_path):
    from geometry_msgs.msg import TransformStamped, TwistStamped
    from support.outdoors import yard_file
    from support.outside_robot import OutsideRobot
    from support.ros import ros_node, spin_until

    from dkf_seek_ros import load_scenario
    from dkf_seek_ros.ros.seeker.inputs import RobotInputs
    from dkf_seek_ros.ros.transforms import STATIC_QOS, tf_message

    links = [TransformStamped(child_frame_id=frame) for frame in ("sonic", "nose")]
    links[0].header.frame_id = links[1].header.frame_id = "base_link"
    links[0].transform.rotation.z, links[0].transform.rotation.w = 1.0, 0.0  # it faces backwards
    links[1].transform.translation.x, links[1].transform.translation.z = 0.5, 1.8
    wind = TwistStamped()
    wind.header.frame_id, wind.twist.linear.x = "sonic", 2.0
    with ros_node(namespace="solo", parameters={"sensor.frame": "nose"}) as node, ros_node() as driver:
        inputs = RobotInputs(node, load_scenario(yard_file(tmp_path)), 1.0)
        OutsideRobot(node, "solo", (5, 5), lambda _: 3.0, yaw=math.pi / 2)
        node.create_publisher(tf_message(), "/tf_static", STATIC_QOS).publish(tf_message()(transforms=links))
        winds = driver.create_publisher(TwistStamped, "/solo/wind", 10)
        node.create_timer(0.05, lambda: winds.publish(wind))

        def is_placed():
            spin_for(node, 0.3)
            readings = inputs.take()
            found = (
                len(readings)
                and readings.wind
                and [*readings.points[-1], readings.heights[-1], *readings.wind]
            )
            return found == pytest.approx([5, 5.5, 1.8, 0, -2], abs=1e-6)

        spin_until(node, is_placed, "the inlet's place and the true wind")


def test_humble_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    for command in (
        dkf_seek("robot", "demo", "--name", "solo"),
        [sys.executable, CHECKOUT / "scripts/seeker_node"],
    ):
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
        assert ended.returncode == 1 and "Humble is too old: the nodes need Jazzy" in ended.stderr
