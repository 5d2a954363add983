"""`dkf-seek robot --check`. The tutorial's test covers a healthy robot, and a topic with another name."""

import pytest
from support.ros import dkf_seek, ros_node, spin_until, started

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]


def test_it_finds_the_wrong_twist_and_commands_nothing(tmp_path):
    from geometry_msgs.msg import TwistStamped
    from support.outside_robot import WheeledRobot

    (tmp_path / "robot.yaml").write_text("/**/seeker: {ros__parameters: {sensor: {scale: 10.0}}}")
    words = ["robot", "demo", "--name", "solo", "--follow", "--check", "--out", tmp_path / "out"]
    command = dkf_seek(*words, "--ros-args", "--params-file", tmp_path / "robot.yaml")
    with started(command) as check, ros_node() as node:
        WheeledRobot(node, "solo", (3, 4), lambda _: 5.0, kind=TwistStamped)
        published = set()

        def has_ended():
            published.update(
                name for name, _ in node.get_topic_names_and_types() if node.count_publishers(name)
            )
            return check.poll() is not None

        spin_until(node, has_ended)
    assert check.returncode == 1
    assert "follower.stamped" in check.output() and "filter.prior_mean to 50" in check.output()
    assert published - {"/rosout", "/parameter_events"} == {"/solo/pose", "/solo/concentration"}
    assert not (tmp_path / "out").exists()


def test_a_misspelt_parameter_is_refused_at_once():
    with started(dkf_seek("robot", "demo", "--name", "solo", "--check", "-p", "sensor.lagg:=2")) as check:
        assert check.wait(120) == 2
    assert "sensor.lag" in check.output() and "Listening" not in check.output()
