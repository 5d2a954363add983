"""The goal follower as a process: when it drives, and every reason for which it stops."""

import math
import signal
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from support.ros import PATIENCE, node_command, ros_node, spin_for, spin_until, started

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]

STILL = (0.0, 0.0)


@pytest.fixture
def scenario(tmp_path):
    file = tmp_path / "long.yaml"
    file.write_text("step_period: 0.2\nfield: {size: [400, 10], resolution: 1}\nfleet: {max_speed: 0.5}\n")
    return file


@contextmanager
def driving(scenario, parameters=None, kind="Twist"):
    """A robot on its way to a far goal. The test plays its base and its seeker."""
    import geometry_msgs.msg
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from support.outside_robot import WheeledRobot

    from dkf_seek_ros.msg import Report

    command = node_command("follower_node", "r1", {"scenario": scenario, **(parameters or {})})
    with started(command) as follower, ros_node() as node:
        robot = WheeledRobot(node, "r1", (2, 5), yaw=1.0, kind=getattr(geometry_msgs.msg, kind))
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        goals = node.create_publisher(geometry_msgs.msg.PoseStamped, "/r1/goal_pose", latched)
        reports = node.create_publisher(Report, "/r1/report", 1)
        heartbeat = node.create_timer(0.2, lambda: reports.publish(Report()))

        def send_goal(x, y, frame="map"):
            goal = geometry_msgs.msg.PoseStamped()
            goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = frame, x, y
            goals.publish(goal)

        def until(condition, what):
            spin_until(node, condition, what, alive=[follower])

        def moves():
            until(lambda: robot.command[0] > 0, "the robot to drive")

        def stands(reason):
            until(lambda: robot.command == STILL and reason in follower.output(), f"a stop for '{reason}'")
            count = len(robot.messages)
            until(lambda: len(robot.messages) > count + 2, "more commands")
            assert set(robot.commands[count:]) == {STILL}

        send_goal(390.0, 5.0)
        moves()
        yield SimpleNamespace(**locals())


def test_it_stops_for_each_reason_and_drives_on_when_that_is_gone(scenario):
    from std_msgs.msg import Bool

    with driving(scenario) as run:
        for topic in ("/r1/stop", "/fleet/stop"):
            stop = run.node.create_publisher(Bool, topic, 1)
            run.until(stop.get_subscription_count, "a subscriber")
            timer = run.node.create_timer(0.1, lambda stop=stop: stop.publish(Bool(data=True)))
            run.stands(f"stopped by {topic}")
            timer.cancel()
            stop.publish(Bool(data=False))
            run.moves()

        run.robot.localised = False
        run.stands("waiting for /r1/pose")
        run.robot.localised, run.robot.frame = True, "odom"
        run.stands("the pose is in the frame 'odom'")
        run.robot.frame = "map"
        run.moves()

        run.heartbeat.cancel()
        run.stands("waiting for the seeker's /r1/report")
        run.heartbeat.reset()
        run.moves()

        run.robot.y = 50.0
        run.stands("outside the area")
        run.robot.y = 5.0
        run.moves()

        run.send_goal(390.0, 5.0, "odom")
        run.stands("no place in 'map'")
        assert max(speed for speed, _ in run.robot.commands) <= 0.5


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_its_last_command_is_a_stop(scenario, ending):
    with driving(scenario) as run:
        run.follower.send_signal(ending)
        spin_until(run.node, lambda: run.follower.poll() is not None, "the follower to end")
        spin_for(run.node, 0.3)
        spin_until(run.node, lambda: run.robot.command == STILL, "the last command", timeout=10)
        assert "Traceback" not in run.follower.output()


def test_stamped_commands_keep_the_limits_and_reach_the_goal(scenario):
    limits = {"follower.stamped": "true", "follower.max_speed": 1, "follower.max_turn_rate": 0.8}
    with driving(scenario, limits, "TwistStamped") as run:
        run.send_goal(4.0, 5.0)
        run.until(
            lambda: math.dist(run.robot.position, (4, 5)) < 0.1 and run.robot.command == STILL, "arrival"
        )
        assert max(speed for speed, _ in run.robot.commands) <= 1
        assert max(abs(turn_rate) for _, turn_rate in run.robot.commands) == 0.8
        header = run.robot.messages[-1].header
        assert header.frame_id == "base_link" and header.stamp.sec > 0


def test_it_goes_round_a_robot_that_has_no_follower(scenario):
    from support.outside_robot import OutsideRobot

    with driving(scenario, {"follower.max_speed": 1}) as run:
        run.send_goal(2.0, 5.0)
        other = OutsideRobot(run.node, "r2", (3.5, 5))
        run.until(lambda: run.node.count_subscribers("/r2/pose"), "the follower to notice")
        spin_for(run.node, 0.5)
        run.send_goal(5.0, 5.0)
        distances = []
        run.until(
            lambda: distances.append(math.dist(run.robot.position, other.position)) or run.robot.x > 4.2, "it"
        )
        assert min(distances) > 0.4


@pytest.mark.parametrize(("name", "value"), [("follower.radius", 6), ("follower.max_speed", -1)])
def test_a_bad_parameter_is_bad_input(scenario, name, value):
    with started(node_command("follower_node", "r1", {"scenario": scenario, name: value})) as follower:
        assert follower.wait(PATIENCE) == 2
        assert name in follower.output() and "Traceback" not in follower.output()
