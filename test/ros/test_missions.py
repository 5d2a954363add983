"""Orders, batteries, zones, live maps and an observer, with robots that are played from outside."""

import json
import math
import os
import signal
import time
from contextlib import ExitStack

import numpy as np
import pytest
from support.outdoors import YARD, textbook_plume, yard_file
from support.room import SOURCE, room, room_gas, summary_in
from support.ros import dkf_seek, ros_node, spin_for, spin_until, started

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]

ROUND_THE_SOURCE = {"type": "Polygon", "coordinates": [[[3.6, 0.4], [5.6, 0.4], [5.6, 2.4], [3.6, 2.4]]]}


def command(node, scenario, *words):
    """Return the exit status and the output of `dkf-seek command`."""
    with started(dkf_seek("command", scenario, *words)) as process:
        spin_until(node, lambda: process.poll() is not None, "the command")
    return process.returncode, process.output()


def call(node, robot, **fields):
    from dkf_seek_ros.srv import Order

    client = node.create_client(Order, f"/{robot}/order")
    spin_until(node, client.service_is_ready, "the service")
    answer = client.call_async(Order.Request(**fields))
    spin_until(node, answer.done, "its answer")
    return answer.result()


def latched(node, kind, topic):
    from dkf_seek_ros.ros.qos import LATCHED

    node.create_subscription(kind, topic, (messages := []).append, LATCHED)
    return messages


def stands(node, *robots):
    spin_for(node, 1)
    before = [robot.position for robot in robots]
    spin_for(node, 1.5)
    return all(math.dist(at, robot.position) < 0.05 for at, robot in zip(before, robots, strict=True))


def test_each_order_reaches_the_robots_and_outlasts_a_restart(tmp_path):
    from geometry_msgs.msg import Point, PointStamped
    from nav_msgs.msg import OccupancyGrid
    from support.outside_robot import NavigatingRobot

    (zones := tmp_path / "zones.geojson").write_text(json.dumps(ROUND_THE_SOURCE))
    homes, options = {"a": (1, 1), "b": (1, 3)}, ["--set", "mission.wait=true", "-p", "goal.height:=1.5"]
    with room(tmp_path, list(homes), *options) as lab:
        node, site = lab.node, tmp_path / "room.yaml"
        a, b = robots = [NavigatingRobot(node, name, home, room_gas(), 1.0) for name, home in homes.items()]
        masks = latched(node, OccupancyGrid, "/b/keepout_mask")
        lab.says("a", "waiting for an order"), lab.says("b", "waiting for an order")
        assert not a.goals and not b.goals

        assert command(node, site, "resume", "--timeout", "60") == (0, "resume: taken by a, b\n")
        lab.until(lambda: min(math.dist(robot.position, SOURCE) for robot in robots) < 0.5, "the source")
        assert a.goals[-1].pose.position.z == 1.5

        assert command(node, site, "zones", zones, "--timeout", "60")[0] == 0
        is_out = lambda: all(max(abs(r.x - 4.6), abs(r.y - 1.4)) > 1 for r in robots)  # noqa: E731
        lab.until(lambda: is_out() and masks[-1].data[5 * 24 + 18] == 100, "them to leave the zone")
        assert masks[0].data[5 * 24 + 18] == masks[-1].data[0] == 0

        clicks = node.create_publisher(PointStamped, "/clicked_point", 10)
        lab.until(lambda: clicks.get_subscription_count() == 2, "them to listen")
        click = PointStamped(point=Point(x=0.6, y=3.4))
        click.header.frame_id = "map"
        clicks.publish(click)
        lab.until(lambda: "looking" in map(lab.activity, "ab"), "a look")
        lab.until(lambda: min(math.dist(robot.position, (0.6, 3.4)) for robot in robots) < 0.4, "the place")

        refusal = call(node, "a", order="look", x=50.0, y=1.0)
        assert not refusal.success and "outside the area" in refusal.message
        assert call(node, "a", order="pause").success
        lab.says("b", "paused")
        assert stands(node, a, b) and is_out()

        assert command(node, site, "home", "--robot", "b", "--timeout", "60") == (0, "home: taken by b\n")
        lab.says("b", "at home")
        assert math.dist(b.position, homes["b"]) < 0.45 and lab.activity("a") == "paused"

        for seeker in lab.seekers.values():
            os.kill(seeker.pid, signal.SIGKILL)
        lab.seekers.clear()
        spin_for(node, 1)
        lab.statuses.clear(), masks.clear()
        with started(dkf_seek("robot", site, "--name", "a")) as alone:
            masks = latched(node, OccupancyGrid, "/a/keepout_mask")
            spin_until(node, lambda: "paused" in alone.output(), "its saved order", alive=[alone])
            spin_until(node, lambda: masks and masks[-1].data[5 * 24 + 18] == 100, "its saved zones")
            assert stands(node, a)


def test_an_order_that_nobody_takes_is_an_error():
    with ros_node() as node:
        status, output = command(node, "demo", "pause", "--timeout", "2")
    assert status == 1 and "no robot took the order pause: no robot is heard" in output


def test_a_follower_goes_round_a_zone_and_a_growing_map_and_home_on_a_low_battery(tmp_path):
    from nav_msgs.msg import OccupancyGrid
    from sensor_msgs.msg import BatteryState
    from support.outside_robot import WheeledRobot

    from dkf_seek_ros.ros.qos import LATCHED

    def wall_map(metres):
        """A wall along x = 3.05 m, from the lower edge to so many metres."""
        cells = np.zeros((round(metres / 0.1), 60), dtype=np.int8)
        cells[:, 30] = 100
        message = OccupancyGrid(data=cells.ravel().tolist())
        message.header.frame_id, message.info.resolution = "map", 0.1
        message.info.height, message.info.width = cells.shape
        return message

    zone = ["--set", "mission.keep_out=[[[1.5, 0], [2, 0], [2, 1.5], [1.5, 1.5]]]"]
    with room(tmp_path, ["a"], "--follow", "-p", "map.topic:=map", *zone) as lab:
        node, path = lab.node, []
        maps = node.create_publisher(OccupancyGrid, "/a/map", LATCHED)
        batteries = node.create_publisher(BatteryState, "/a/battery_state", 1)
        lab.says("a", "waiting for /a/map")
        maps.publish(wall_map(1.0))
        robot = WheeledRobot(node, "a", (0.6, 0.6), room_gas())
        node.create_timer(0.05, lambda: path.append(robot.position))
        lab.until(lambda: math.dist(robot.position, SOURCE) < 0.5, "the source")
        assert not any(2.9 < x < 3.2 and y < 1.1 for x, y in path)
        maps.publish(wall_map(3.0))
        spin_for(node, 1)
        setting_off = len(path)
        node.create_timer(0.2, lambda: batteries.publish(BatteryState(percentage=0.15)))
        lab.says("a", "at home: its battery fell to 15 %")
        assert math.dist(robot.position, (0.6, 0.6)) < 0.45 and stands(node, robot)
    assert not any(2.9 < x < 3.2 and y < 3.1 for x, y in path[setting_off:])
    assert not any(1.35 < x < 2.15 and y < 1.65 for x, y in path)


def test_a_stopped_robots_leak_is_confirmed_by_the_other_and_a_late_observer_gets_it_all(tmp_path):
    from std_msgs.msg import Bool
    from support.outside_robot import NavigatingRobot

    from dkf_seek_ros.msg import Leaks

    leak, wind, heard, began = (9.0, 9.0), (3.0, 0.5), [], time.time()
    field, belief = {"size": [32, 24], "resolution": 2}, YARD["filter"] | {"wind": wind}
    fleet, mission = YARD["fleet"] | {"max_speed": 5}, {"gas_limit": 5000}
    site = yard_file(tmp_path, step_period=0.2, field=field, filter=belief, fleet=fleet, mission=mission)
    noise, burst = np.random.default_rng(0), [0.0]
    gas = lambda at: 2 + textbook_plume(at, leak, 0.5, wind) + noise.normal(0, 0.1)  # noqa: E731
    with ExitStack() as stack:
        node = stack.enter_context(ros_node())
        seekers = [stack.enter_context(started(dkf_seek("robot", site, "--name", name))) for name in "ab"]
        stop, alarms = node.create_publisher(Bool, "/a/stop", 10), latched(node, Bool, "/a/alarm")
        spin_until(node, stop.get_subscription_count, "a to listen", alive=seekers)
        stop.publish(Bool(data=True))
        near = NavigatingRobot(node, "a", (13, 9.5), lambda at: gas(at) + burst[0], speed=5.0)
        NavigatingRobot(node, "b", (29, 21), gas, speed=5.0)
        node.create_subscription(Leaks, "/a/leaks", heard.append, 1)
        spin_until(node, lambda: heard and any(heard[-1].confirmed), "a confirmed leak", 200, seekers)
        assert near.position == (13, 9.5) and not alarms[-1].data
        assert command(node, site, "home", "--timeout", "60")[0] == 0
        spin_until(node, lambda: "at home" in seekers[1].output(), "b to be home", alive=seekers)
        spin_until(node, lambda: time.time() > began + 30, "early evidence to be summed up", alive=seekers)

        watch = stack.enter_context(started(dkf_seek("watch", site, "--out", tmp_path / "out")))
        spin_until(node, lambda: "1 leak confirmed" in watch.output(), "the table", alive=[*seekers, watch])
        assert "stopped" in watch.output() and "at home" in watch.output()
        watch.send_signal(signal.SIGINT)
        spin_until(node, lambda: watch.poll() is not None, "its end")
        burst[0] = 9000.0
        spin_until(node, lambda: alarms[-1].data and "no safety system" in seekers[0].output(), "the alarm")
    trial = summary_in(tmp_path / "out")
    assert math.dist((trial["leaks"][0]["x"], trial["leaks"][0]["y"]), leak) < 4
    assert list(trial["robots"]) == ["a", "b"] and trial["robots"]["b"]["distance"] > 40
    assert trial["started"][:4] == time.strftime("%Y", time.localtime(began + 15)) and trial["steps"] > 100
    assert (tmp_path / "out/report.html").exists() and "Files:" in watch.output()


def test_a_simulated_fleet_takes_orders_too(tmp_path, ros_env):
    words = [
        "run",
        "plant",
        "--realtime",
        "--domain",
        ros_env,
        "--set",
        "step_period=0.25",
        "--out",
        tmp_path,
    ]
    with started(dkf_seek(*words)) as run, ros_node() as node:
        spin_until(node, lambda: (tmp_path / "processes.json").exists(), "the fleet", alive=[run])
        answer = command(node, "plant", "pause", "--set", "step_period=0.25", "--timeout", "60")
        assert answer == (0, "pause: taken by alpha, bravo, charlie\n")
        spin_until(node, lambda: run.output().count("paused") == 3, "them to pause", alive=[run])
        status, output = command(node, "plant", "pause", "--timeout", "8")
        assert status == 1 and "runs another scenario" in output
