"""`dkf-seek robot` through the faults of a day in the field."""

import csv
import json
import math
import random
import resource
import time

import numpy as np
import pytest
from support.outdoors import textbook_plume, yard_file
from support.room import is_the_source, room, room_gas, summary_in
from support.ros import dkf_seek, ros_node, spin_for, spin_until, started

from dkf_seek_ros.area.geodesy import to_degrees, to_metres
from dkf_seek_ros.scenario.schema import UnmappedBox
from dkf_seek_ros.simulation.faults import free_share

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]
OK, WARN, ERROR = range(3)


def base(run, name, start=(0.6, 3.4), gas=None):
    from support.outside_robot import NavigatingRobot

    return NavigatingRobot(run.node, name, start, gas or room_gas(), speed=1.0)


def test_a_spike_is_set_aside_and_counted_and_a_kill_leaves_the_findings(tmp_path):
    with room(tmp_path, ["solo"]) as run:
        gas, spikes = room_gas(), []
        robot = base(run, "solo", gas=lambda position: spikes.pop() if spikes else gas(position))
        run.until(lambda: robot.goals, "a goal")
        spikes.append(65535.0)
        assert run.says("solo", "solo: 1 reading set aside as a spike") == WARN
        run.finds(robot)
        spin_for(run.node, 15)
        run.seekers["solo"].kill()
    summary = summary_in(tmp_path / "solo")
    assert is_the_source([(source["x"], source["y"]) for source in summary["sources"]])
    assert "spike" in summary["notes"][0]
    with np.load(tmp_path / "solo/result.npz") as arrays, (tmp_path / "solo/trajectory.csv").open() as file:
        assert np.nanmax(arrays["mean"]) < 30 and len(list(csv.DictReader(file))) > 20
    assert (tmp_path / "solo/report.html").read_text().rstrip().endswith("</html>")


def test_a_stuck_sensor_stops_counting_on_every_robot_and_still_relays(tmp_path):
    names = ["ann", "bad", "far"]
    line = ["--set", f"fleet.robots={[{'name': name} for name in names]}", "--set", "network.topology=line"]
    with room(tmp_path, names, *line) as run:
        robot = base(run, "ann", (0.6, 1.0))
        base(run, "bad", gas=lambda _: 60.0)
        assert run.says("bad", "bad: its sensor is stuck at 60") == ERROR
        run.finds(robot)
        run.until(lambda: all(is_the_source(run.sources[name]) for name in names), "all to agree")
        run.notes("ann", "bad: its sensor is stuck at 60")
        assert run.statuses["ann"].level[0] != ERROR


def test_an_unmapped_box_is_driven_round_and_the_fleet_hears_of_it(tmp_path):
    box = UnmappedBox(at=[3, 1.9], size=[0.5, 1.2])
    with room(tmp_path, ["solo", "post"]) as run:
        robot = base(run, "solo", (2.6, 1.9))
        move = robot.move

        def move_until_stopped(seconds):
            before = robot.position
            move(seconds)
            if free_share(before, robot.position, [box]) < 1:
                robot.x, robot.y = before

        robot.move = move_until_stopped
        assert run.says("solo", "solo: its way is blocked near x") == WARN
        run.until(lambda: "solo: its way is blocked" in run.seekers["post"].output(), "the fleet to hear")
        run.finds(robot)
        run.notes("solo", "given up")


def test_a_goal_that_a_starting_navigator_drops_is_sent_again(tmp_path):
    with room(tmp_path, ["solo"]) as run:
        robot = base(run, "solo")
        robot.speed = 0
        run.until(lambda: robot.goals, "a goal")
        active = time.monotonic() + 8
        assert run.says("solo", "solo: its base does not set off") == WARN
        run.until(lambda: time.monotonic() > active, "the navigator to be active")
        robot.goals.clear()
        robot.speed = 1.0
        run.finds(robot)
        run.notes("solo", "sent again")
        assert "blocked" not in run.seekers["solo"].output()


def test_a_full_disk_is_a_warning_and_a_restart_keeps_the_earlier_results(tmp_path):
    with room(tmp_path, ["solo"]) as run:
        robot = base(run, "solo")
        run.until(lambda: (tmp_path / "solo/map.png").exists(), "the first results")
        # No file may now grow beyond this. The log stays below it.
        resource.prlimit(run.seekers["solo"].pid, resource.RLIMIT_FSIZE, (6000, 6000))
        assert run.says("solo", "the results are not being kept") == WARN
        run.finds(robot)
        run.seekers["solo"].kill()
        run.seekers["solo"].wait()
        before = summary_in(tmp_path / "solo")
        run.start("solo")
        run.until(lambda: summary_in(tmp_path / "solo/earlier1") and summary_in(tmp_path / "solo"), "both")
    assert summary_in(tmp_path / "solo/earlier1") == before


def test_a_robot_that_expects_others_and_hears_none_says_why(tmp_path):
    with room(tmp_path, ["solo"], "--set", "fleet.robots=2") as run:
        run.says("solo", "hears no other robot")
        assert "ROS_AUTOMATIC_DISCOVERY_RANGE" in run.statuses["solo"].message
        run.start("mate")
        run.until(lambda: "hears no" not in run.statuses["solo"].message, "the warning to go")


def test_a_robot_with_satellite_fixes_and_integers_gives_its_leak_in_degrees(tmp_path):
    from geometry_msgs.msg import Vector3, Vector3Stamped
    from sensor_msgs.msg import NavSatFix, NavSatStatus
    from std_msgs.msg import Header, UInt16
    from support.outside_robot import PERIOD, NavigatingRobot

    datum, leak, wind, noise = (-33.9, 151.2), (9.0, 9.0), (3.0, 0.5), random.Random(0)
    field = {"size": [24, 18], "resolution": 2, "datum": datum}
    words = ["--name", "solo", "--set", "fleet.max_speed=5", "--out", tmp_path / "out"]
    words += ["-p", "pose.type:=nav_sat_fix", "-p", "sensor.scale:=0.1", "-p", "sensor.topic:=counts"]
    site = yard_file(tmp_path, step_period=0.2, field=field)
    with started(dkf_seek("robot", site, *words), cwd=tmp_path) as seeker, ros_node() as node:
        robot, ticks = NavigatingRobot(node, "solo", (21, 1), None, speed=5.0), iter(range(10**9))
        robot.localised = False
        topics = {"fix": NavSatFix, "counts": UInt16, "wind": Vector3Stamped}
        fixes, counts, winds = (
            node.create_publisher(kind, f"/solo/{name}", 10) for name, kind in topics.items()
        )

        def sense():
            phase = next(ticks) % 100
            latitude, longitude = to_degrees(datum, robot.x, (robot.y + 9 * (phase in (50, 51, 52))) % 18)
            status = NavSatStatus(status=-1 if phase > 95 else 0)
            fixes.publish(NavSatFix(status=status, latitude=latitude, longitude=longitude))
            gas = 2 + textbook_plume(robot.position, leak, 0.5, wind) + noise.gauss(0, 0.1)
            counts.publish(UInt16(data=round(10 * gas)))
            winds.publish(Vector3Stamped(header=Header(frame_id="map"), vector=Vector3(x=wind[0], y=wind[1])))

        def is_confirmed():
            return "confirmed" in str((summary_in(tmp_path / "out") or {}).get("leaks"))

        node.create_timer(PERIOD, sense)
        spin_until(node, is_confirmed, "a confirmed leak", 300, [seeker])
    (found,) = json.loads((tmp_path / "out/leaks.geojson").read_text())["features"]
    longitude, latitude = found["geometry"]["coordinates"]
    assert (
        math.dist(to_metres(datum, latitude, longitude), leak) < 3 and 0.25 < found["properties"]["rate"] < 1
    )
    assert f"{latitude:.6f}" in seeker.output() and "jumped" in seeker.output()
    assert {goal.header.frame_id for goal in robot.goals} == {"map"}
