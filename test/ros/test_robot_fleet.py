"""`dkf-seek robot` among other robots, which the test plays with real packets."""

import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from support.ros import dkf_seek, ros_node, spin_for, spin_until, started
from support.scenarios import scenario_file, small_site

from dkf_seek_ros.consensus.messages import Evidence, Packet

pytestmark = pytest.mark.usefixtures("ros_env")

PERIOD = 0.25


def robot(tmp_path, name, *words):
    return started(
        dkf_seek("robot", scenario_file(tmp_path), "--name", name, "--set", f"step_period={PERIOD}", *words)
    )


class ParkedRobot:
    """Holds a robot in one place with one reading, and keeps what its seeker last said."""

    def __init__(self, node, name, position, reading):
        from diagnostic_msgs.msg import DiagnosticArray
        from geometry_msgs.msg import PoseStamped
        from std_msgs.msg import Float64

        from dkf_seek_ros.msg import Maps

        self.maps, self.figures, self.message = None, {}, ""
        pose = PoseStamped()
        pose.header.frame_id = "map"
        pose.pose.position.x, pose.pose.position.y = position
        poses = node.create_publisher(PoseStamped, f"/{name}/pose", 10)
        readings = node.create_publisher(Float64, f"/{name}/concentration", 10)
        node.create_timer(0.1, lambda: (poses.publish(pose), readings.publish(Float64(data=reading))))
        node.create_subscription(Maps, f"/{name}/maps", lambda maps: setattr(self, "maps", maps), 1)

        def on_diagnostics(diagnostics):
            for status in diagnostics.status:
                if status.hardware_id == name:
                    self.figures, self.message = {kv.key: kv.value for kv in status.values}, status.message

        node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 10)

    def believes(self, cell, value):
        return self.maps is not None and abs(self.maps.mean[cell] - value) < 0.5


def test_bad_messages_and_wrong_clocks_are_named_and_spoil_nothing(tmp_path):
    from dkf_seek_ros import msg
    from dkf_seek_ros.ros import conversions, qos

    checksum = small_site(tmp_path, {"step_period": PERIOD}).checksum
    with robot(tmp_path, "me") as seeker, ros_node() as node:
        me, ahead = ParkedRobot(node, "me", (0.5, 0.5), 7.0), [0.9 * PERIOD]
        publisher = node.create_publisher(msg.Packet, qos.PACKET_TOPIC, qos.PACKETS)

        def send():
            stamp = time.time() + ahead[0]
            good = Evidence(
                "other", 5, int(stamp / PERIOD), np.array([100]), np.array([900.0]), np.array([100.0])
            )
            packet = Packet("other", 5, good.round, checksum, [good], stamp=stamp)
            changes = [
                {"values": np.array([np.nan])},
                {"weights": -np.ones(1)},
                {"keys": np.array([999])},
                {"values": np.ones(2)},
            ]
            for variant in [
                packet,
                *(replace(packet, evidence=[replace(good, sequence=1, **change)]) for change in changes),
                *(
                    replace(packet, **change)
                    for change in ({"format": 9}, {"site": 1}, {"sender": "me"}, {"round": 2**60})
                ),
            ]:
                publisher.publish(conversions.packet_message(variant))

        node.create_timer(0.1, send)
        spin_until(
            node,
            lambda: sum(key.startswith("dropped") for key in me.figures) == 8,
            "eight causes",
            alive=[seeker],
        )
        assert "NaN or infinity, from other" in me.message
        spin_until(
            node, lambda: me.believes(0, 7) and me.believes(100, 9), "the good evidence", alive=[seeker]
        )
        assert np.isfinite(me.maps.mean).all()
        spin_until(node, lambda: float(me.figures["clock offset (s)"]) > 0.6 * PERIOD, "the rounds to align")
        assert me.figures["neighbours"] == "other"
        flood, dropped = (
            conversions.packet_message(Packet("loud", 6, 0, 1)),
            "dropped: another grid or other settings",
        )
        flooding = node.create_timer(0.01, lambda: [publisher.publish(flood) for _ in range(50)])
        first = me.maps.round
        spin_until(
            node,
            lambda: int(me.figures[dropped]) > 2000 and me.maps.round > first + 4,
            "its rounds to go on through a flood",
            alive=[seeker],
        )
        flooding.cancel()
        ahead[0] = 30.0
        spin_until(
            node, lambda: "clocks differ by more than a round" in me.message, "the warning", alive=[seeker]
        )


@pytest.mark.parametrize("consensus", ["flooding", "average"])
def test_robots_on_the_wall_clock_share_their_evidence(tmp_path, consensus):
    words = ["--set", f"network={{consensus: {consensus}, exchanges: 2}}"]
    with (
        robot(tmp_path, "one", *words) as first,
        robot(tmp_path, "two", *words) as second,
        ros_node() as node,
    ):
        west = ParkedRobot(node, "one", (0.5, 0.5), 7.0)
        east = ParkedRobot(node, "two", (15.5, 11.5), 12.0)
        spin_until(
            node,
            lambda: west.believes(191, 12) and east.believes(0, 7),
            "the exchange",
            alive=[first, second],
        )
        spin_until(node, lambda: west.figures.get("fleet") == "one, two", "the roster")
        second.kill()
        spin_until(node, lambda: west.figures["fleet"] == "one", "the dead robot to leave", alive=[first])


def test_a_robot_goes_on_from_its_checkpoint_and_takes_a_new_beta(tmp_path):
    from rclpy.parameter import Parameter
    from rclpy.parameter_client import AsyncParameterClient

    kept = tmp_path / "kept"
    with robot(tmp_path, "me", "--checkpoint", kept) as seeker, ros_node() as node:
        me = ParkedRobot(node, "me", (0.5, 0.5), 7.0)
        spin_until(node, lambda: me.believes(0, 7) and kept.exists(), "a checkpoint", alive=[seeker])
        spin_for(node, 12 * PERIOD)
        seeker.kill()
    with robot(tmp_path, "me", "--checkpoint", kept) as seeker, ros_node() as node:
        me = ParkedRobot(node, "me", (15.5, 11.5), 0.0)
        spin_until(node, lambda: me.believes(0, 7), "the evidence of its last life", alive=[seeker])

        def beta():
            return (me.maps.score[50] - me.maps.mean[50]) / me.maps.std[50]

        assert beta() == pytest.approx(2)
        client = AsyncParameterClient(node, "/me/seeker")
        spin_until(node, client.services_are_ready, "the parameter services")
        for value, is_taken in [(-1.0, False), (5, True)]:
            answer = client.set_parameters([Parameter("planner.beta", value=value)])
            spin_until(node, answer.done, "the answer")
            assert answer.result().results[0].successful == is_taken
        spin_until(node, lambda: beta() == pytest.approx(5), "the new beta")


def test_a_subscriber_that_joins_late_gets_the_goal(tmp_path):
    from geometry_msgs.msg import PoseStamped

    from dkf_seek_ros.ros.qos import LATCHED

    # With one goal and no end of patience, only the late subscriber can be why it is sent again.
    (tmp_path / "stay.py").write_text(
        "class P:\n def __init__(self, s): pass\n def choose(self, v): return 17\n"
    )
    words = "--set", "planner.policy=stay.py:P", "--set", "fleet.patience=unlimited"
    with robot(tmp_path, "me", *words) as seeker, ros_node() as node:
        early, goals = [], []
        node.create_subscription(PoseStamped, "/me/goal_pose", early.append, LATCHED)
        ParkedRobot(node, "me", (0.5, 0.5), 7.0)
        spin_until(node, lambda: early, "the goal to be sent", alive=[seeker])
        node.create_subscription(PoseStamped, "/me/goal_pose", goals.append, 10)
        spin_until(node, lambda: goals, "the goal")
        spin_for(node, 6 * PERIOD)
    assert [(goal.pose.position.x, goal.pose.position.y) for goal in goals] == [(1.5, 1.5)]


@pytest.mark.parametrize(
    "words, message",
    [
        (["-p", "sensor.lagg:=1"], "did you mean 'sensor.lag'"),
        (["-p", "filter.wind:=[1,2.5,0]"], "must be two numbers"),
        (["--ros-args", "--nonsense"], "--nonsense"),
        (["--ros-args", "--params-file", "missing.yaml"], "missing.yaml"),
    ],
)
def test_a_wrong_parameter_is_refused(tmp_path, words, message):
    with robot(tmp_path, "me", *words) as seeker:
        assert seeker.wait(120) == 2
        assert message in seeker.output() and "Traceback" not in seeker.output()


def test_a_physical_robot_loads_nothing_of_the_simulator(tmp_path):
    program = (
        "import sys; from dkf_seek_ros.cli.main import main; main();"
        "print('loaded:', sorted({name.split('.')[1] for name in sys.modules if 'dkf_seek_ros.' in name}))"
    )
    words = ["robot", scenario_file(tmp_path), "--name", "robot1", "--set", "network.topology=line"]
    with ros_node() as node, started([sys.executable, "-c", program, *words]) as process:
        parked = ParkedRobot(node, "robot1", (0.5, 0.5), 7.0)
        spin_until(node, lambda: parked.maps, "a round", alive=[process])
    loaded = process.output().partition("loaded:")[2]
    assert "'consensus'" in loaded and "'simulation'" not in loaded
