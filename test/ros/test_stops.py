"""A stop holds over restarts, and for robots that start later."""

import time

import pytest
from support.room import room, room_gas
from support.ros import spin_for

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]


def say_once(run, stops):
    """As `ros2 topic pub --once` does, but with a publisher that remembers nothing."""
    from std_msgs.msg import Bool

    publisher = run.node.create_publisher(Bool, "/fleet/stop", 1)
    run.until(lambda: publisher.get_subscription_count() >= 2, "a seeker and its follower")
    spin_for(run.node, 0.5)
    publisher.publish(Bool(data=stops))
    spin_for(run.node, 1)
    run.node.destroy_publisher(publisher)


def stays(run, robot):
    robot.messages.clear()
    run.until(lambda: "stopped by /fleet/stop" in run.seekers[robot.name].output(), "the follower's reason")
    run.until(lambda: len(robot.messages) > 50, "five seconds of commands")
    assert set(robot.commands) == {(0, 0)}


def test_a_robot_that_restarts_alone_or_starts_later_stays_stopped(tmp_path):
    from support.outside_robot import WheeledRobot

    with room(tmp_path, ["ann"], "--follow", "--set", "fleet.patience=1") as run:
        ann, bob = (
            WheeledRobot(run.node, name, (0.6, y), room_gas()) for name, y in (("ann", 1), ("bob", 3))
        )
        say_once(run, True)
        run.seekers["ann"].end()
        run.start("ann")
        stays(run, ann)
        run.start("bob")
        stays(run, bob)
        assert not any("blocked" in seeker.output() for seeker in run.seekers.values())
        say_once(run, False)
        run.until(lambda: ann.command[0] > 0 and bob.command[0] > 0, "both to drive")


def test_a_base_that_reads_goals_obeys_a_remembered_stop_and_one_while_its_pose_is_lost(tmp_path):
    from std_msgs.msg import Bool
    from support.outside_robot import NavigatingRobot

    from dkf_seek_ros.ros.qos import LATCHED

    with room(tmp_path, []) as run:
        stop = run.node.create_publisher(Bool, "/fleet/stop", LATCHED)
        stop.publish(Bool(data=True))
        robot = NavigatingRobot(run.node, "solo", (0.6, 3.4), room_gas(), speed=0.2)
        run.start("solo")
        run.until(lambda: "solo" in run.statuses and "stopped by" in run.statuses["solo"].message, "the stop")
        spin_for(run.node, 3)
        assert not robot.goals
        stop.publish(Bool(data=False))
        run.until(lambda: robot.position != (0.6, 3.4), "it to drive")
        robot.localised = False
        run.says("solo", "waiting for /solo/pose")
        stop.publish(Bool(data=True))
        spin_for(run.node, 0.5)
        robot.localised = True
        spin_for(run.node, 3)
        position = robot.position
        spin_for(run.node, 1)
        assert robot.position == pytest.approx(position)


@pytest.mark.parametrize("words", [[], ["--follow"]], ids=["goals", "follower"])
def test_the_wait_for_a_stop_is_not_used_up_before_the_network_is_there(tmp_path, words):
    from support.outside_robot import NavigatingRobot, WheeledRobot

    with room(tmp_path, ["solo"], *words) as run:
        run.says("solo", "waiting for /solo/pose")
        spin_for(run.node, 2)
        connected, start = time.monotonic(), (0.6, 3.4)
        robot = (
            WheeledRobot(run.node, "solo", start, room_gas())
            if words
            else NavigatingRobot(run.node, "solo", start, room_gas(), speed=0.2)
        )
        run.until(lambda: robot.position != start, "it to drive")
        assert time.monotonic() - connected >= 2
