"""The seeker against a NavigateToPose server that this test plays on real rclpy."""

import math
import sys
import time
from types import SimpleNamespace

import pytest
from support.room import room, room_gas

from dkf_seek_ros.message_build import Interfaces, built, provide

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]

# Just the fields that the seeker uses.
ACTION = {"action/NavigateToPose.action": "geometry_msgs/PoseStamped pose\n---\nuint16 error_code\n---\n"}
NAV2 = Interfaces("nav2_msgs", ACTION, ("geometry_msgs", "action_msgs"))


@pytest.fixture
def nav2_msgs(monkeypatch):
    provide(NAV2)
    if str(built(NAV2) / "python") in sys.path:
        monkeypatch.setenv("PYTHONPATH", str(built(NAV2) / "python"), prepend=":")
        monkeypatch.setenv("LD_LIBRARY_PATH", str(built(NAV2) / "lib"), prepend=":")


class Server:
    """Rejects until it is active, and aborts a goal that a newer one pre-empts, as Nav2 does."""

    def __init__(self, node, robot, name=None):
        from nav2_msgs.action import NavigateToPose
        from rclpy.action import ActionServer, CancelResponse, GoalResponse
        from rclpy.callback_groups import ReentrantCallbackGroup
        from rclpy.task import Future

        self.robot, self.is_active, self.current, self.cancelled, self.goals = robot, False, None, 0, []

        async def execute(handle):
            self.end("abort")
            self.current, robot.goals[:] = (handle, Future()), [handle.request.pose]
            self.goals.append((handle.request.pose.pose.position.x, handle.request.pose.pose.position.y))
            return NavigateToPose.Result(error_code=await self.current[1])

        def watch():
            if self.current and self.current[0].is_cancel_requested:
                self.cancelled += 1
                self.end("canceled")

        node.create_timer(0.05, watch)
        self._server = ActionServer(
            node,
            NavigateToPose,
            name or f"/{robot.name}/navigate_to_pose",
            execute,
            goal_callback=lambda _: GoalResponse.ACCEPT if self.is_active else GoalResponse.REJECT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def end(self, how, code=0):
        if self.current:
            (handle, done), self.current, self.robot.goals[:] = self.current, None, []
            getattr(handle, how)()
            done.set_result(code)


@pytest.mark.parametrize("error", [208, 103], ids=["no valid path", "an empty path"])
def test_it_waits_tries_again_acts_on_an_abort_and_cancels(tmp_path, nav2_msgs, error):
    from std_msgs.msg import Bool
    from support.outside_robot import NavigatingRobot

    with room(tmp_path, ["solo"], "-p", "goal.type:=action") as run:
        robot = NavigatingRobot(run.node, "solo", (0.6, 3.4), room_gas(), speed=0)
        stop = run.node.create_publisher(Bool, "/solo/stop", 1)
        run.says("solo", "waiting for the action server /solo/navigate_to_pose")
        server = Server(run.node, robot)
        run.says("solo", "rejects goals")
        assert not robot.goals and "blocked" not in run.seekers["solo"].output()
        server.is_active = True
        run.until(lambda: server.current, "a goal")

        failed = server.goals[-1]
        server.end("abort", error)
        run.says("solo", "its way is blocked")
        assert math.dist(server.goals[-1], failed) > 0.5
        robot.speed = 1.0
        run.finds(robot)
        assert "1 goal given up" in str(run.statuses["solo"].values)  # pre-empted goals are no failures

        stop.publish(Bool(data=True))
        run.until(lambda: server.cancelled == 1, "the cancel on a stop")
        stop.publish(Bool(data=False))
        run.until(lambda: server.current, "the goal again")
        run.seekers.pop("solo").send_signal(2)
        run.until(lambda: server.cancelled == 2, "the cancel at the end")


def test_a_goal_outside_a_rolling_costmap_is_reached_by_nearer_ones(tmp_path, nav2_msgs):
    from support.outside_robot import NavigatingRobot

    with room(tmp_path, ["solo"], "-p", "goal.type:=action", "--set", "fleet.max_speed=10") as run:
        robot = NavigatingRobot(run.node, "solo", (0.3, 3.7), room_gas(), speed=0.0)
        server, refused = Server(run.node, robot), []

        def refuse_far_goals():
            if server.current and math.dist(server.goals[-1], robot.position) > 2.1:
                refused.append(server.goals[-1])
                server.end("abort", 204)

        server.is_active = True
        run.node.create_timer(0.02, refuse_far_goals)
        run.until(lambda: refused and server.current and server.goals[-1] != refused[-1], "a nearer goal")
        robot.speed = 1.0
        run.finds(robot)
        assert "blocked" not in run.seekers["solo"].output()


@pytest.mark.parametrize("how", ["abort", "succeed"])
def test_a_goal_that_ends_far_off_is_tried_once_more_on_a_nav2_with_no_namespace(tmp_path, nav2_msgs, how):
    from support.outside_robot import NavigatingRobot

    options = [
        "-p",
        "goal.type:=action",
        "-p",
        "goal.topic:=/navigate_to_pose",
        "--set",
        "fleet.patience=600",
    ]
    with room(tmp_path, ["solo"], *options) as run:
        robot = NavigatingRobot(run.node, "solo", (0.6, 3.4), lambda _: 0.0, speed=0)
        server = Server(run.node, robot, "/navigate_to_pose")
        server.is_active = True
        run.until(lambda: server.current, "a goal")
        server.end(how)
        run.until(lambda: server.current, "another try")
        assert "blocked" not in run.seekers["solo"].output()

        def fail_until_it_gives_up():
            server.end(how)
            return "its way is blocked" in run.seekers["solo"].output()

        run.until(fail_until_it_gives_up, "it to give up")


def test_a_goal_still_unanswered_at_the_end_is_cancelled_though_the_results_take_long(nav2_msgs):
    from support.ros import ros_node, spin_until

    from dkf_seek_ros.ros.pose_input import PoseInput
    from dkf_seek_ros.ros.seeker.goal_frame import GoalFrame
    from dkf_seek_ros.ros.seeker.nav2 import CLOSING_SECONDS, Nav2Client
    from dkf_seek_ros.sensing.poses import Pose

    with ros_node(namespace="solo") as node:
        frame = GoalFrame(node, "map", PoseInput(node, "map", 2.0), is_action=True)
        server, navigator = Server(node, SimpleNamespace(name="solo", goals=[])), Nav2Client(node, frame)
        server.is_active = True
        spin_until(node, lambda: navigator.problem is None)
        navigator.send_goal(Pose(0, 0))
        assert not navigator.close()
        time.sleep(CLOSING_SECONDS + 0.1)
        assert not navigator.close()
        spin_until(node, lambda: server.cancelled == 1, "the cancel")


def test_without_nav2_msgs_the_action_is_bad_input(monkeypatch):
    from support.ros import ros_node

    from dkf_seek_ros.common.errors import InputError
    from dkf_seek_ros.ros.seeker.nav2 import Nav2Client

    monkeypatch.setitem(sys.modules, "nav2_msgs.action", None)
    with ros_node() as node, pytest.raises(InputError, match=r"goal\.type.*nav2_msgs"):
        Nav2Client(node, None)
