"""`dkf-seek robot` with robots played from outside, in a gas that only this test knows."""

import math
import random
import time
from contextlib import ExitStack
from itertools import combinations

import numpy as np
import pytest
from support.outdoors import textbook_plume, yard_file
from support.ros import dkf_seek, ros_node, spin_until, started

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]

CELL, SIDE, PEAK = 0.25, 5.0, (3.6, 1.4)
RADIUS = 0.2
STAY_SECONDS = 2.0  # seconds for which a robot must stay at the peak: passing over it is not finding it
SCENARIO = f"""
step_period: 0.25
field: {{size: [{SIDE}, {SIDE}], resolution: {CELL}}}
fleet: {{noise_variance: 0.01, max_speed: 1.0}}
filter: {{prior_std: 3}}
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "room.yaml").write_text(SCENARIO)
    return tmp_path / "room.yaml"


@pytest.fixture
def gas():
    noise = random.Random(0)
    return lambda position: (
        10 * math.exp(-(math.dist(position, PEAK) ** 2) / (2 * 0.8**2)) + noise.gauss(0, 0.1)
    )


def until_one_stays_at_the_peak(node, robots, processes):
    from support.outside_robot import PERIOD

    ticks = dict.fromkeys(robots, 0)

    def count():
        for robot in robots:
            ticks[robot] = ticks[robot] + 1 if math.dist(robot.position, PEAK) <= 2 * CELL else 0

    node.create_timer(PERIOD, count)
    spin_until(
        node, lambda: max(ticks.values()) > STAY_SECONDS / PERIOD, "a robot at the peak", 300, processes
    )


def test_one_robot_that_follows_its_goals_ends_at_the_peak(scenario, gas):
    from support.outside_robot import NavigatingRobot

    with (
        started(dkf_seek("robot", scenario, "--name", "solo"), cwd=scenario.parent) as seeker,
        ros_node() as node,
    ):
        spin_until(
            node, lambda: "/solo/pose" in seeker.output(), "it to say what it waits for", alive=[seeker]
        )
        robot = NavigatingRobot(node, "solo", (0.6, 4.4), gas, speed=1.0)
        until_one_stays_at_the_peak(node, [robot], [seeker])
    goals = [(goal.pose.position.x, goal.pose.position.y) for goal in robot.goals]
    assert {goal.header.frame_id for goal in robot.goals} == {"map"}
    assert len(set(goals)) > 1
    assert seeker.returncode == 130 and "Traceback" not in seeker.output()


def test_three_wheeled_robots_find_the_peak_and_never_touch(scenario, gas):
    from support.outside_robot import PERIOD, WheeledRobot

    starts = {"ann": (0.5, 4.5), "bob": (1.2, 4.5), "cyd": (0.5, 3.8)}
    with ExitStack() as stack:
        node = stack.enter_context(ros_node())
        robots = [WheeledRobot(node, name, start, gas) for name, start in starts.items()]
        # With no separation all three want the peak, and only their followers keep them apart.
        options = ["--follow", "--set", "planner.separation=0"]
        commands = [dkf_seek("robot", scenario, "--name", name, *options) for name in starts]
        processes = [stack.enter_context(started(command, cwd=scenario.parent)) for command in commands]
        snapshots = []
        node.create_timer(PERIOD, lambda: snapshots.append([robot.position for robot in robots]))
        spin_until(
            node, lambda: all(math.dist(robot.position, PEAK) < 1.3 for robot in robots), "all three", 300
        )
        until_one_stays_at_the_peak(node, robots, processes)
        for process in processes:
            process.end()
        spin_until(node, lambda: all(robot.command == (0, 0) for robot in robots), "the robots to stand", 10)
    closest = min(
        (pair for positions in snapshots for pair in combinations(positions, 2)),
        key=lambda pair: math.dist(*pair),
    )
    assert math.dist(*closest) > 2 * RADIUS
    assert all(
        RADIUS < value < SIDE - RADIUS
        for positions in snapshots
        for position in positions
        for value in position
    )


def test_a_robot_with_an_anemometer_gets_its_leak_and_rate(tmp_path):
    """It faces north, drives sideways, and feels its own motion in the wind."""
    from geometry_msgs.msg import Vector3, Vector3Stamped
    from support.outside_robot import PERIOD, NavigatingRobot

    from dkf_seek_ros.msg import Leaks

    leak, wind, noise, heard = (9.0, 9.0), (3.0, 0.5), random.Random(0), []
    site = yard_file(tmp_path, step_period=0.2, field={"size": [24, 18], "resolution": 2})
    words = ["--name", "solo", "--set", "fleet.max_speed=5", "--set", "filter.prior_mean=auto"]
    with started(dkf_seek("robot", site, *words), cwd=tmp_path) as seeker, ros_node() as node:
        gas = lambda position: 7 + textbook_plume(position, leak, 0.5, wind) + noise.gauss(0, 0.1)  # noqa: E731
        robot = NavigatingRobot(node, "solo", (21, 1), gas, speed=5.0)
        robot.yaw, anemometer = math.pi / 2, node.create_publisher(Vector3Stamped, "/solo/wind", 10)
        last = [time.monotonic(), *robot.position]

        def feel():
            seconds, east, north = np.subtract([time.monotonic(), *robot.position], last)
            last[:] = time.monotonic(), *robot.position
            message = Vector3Stamped(vector=Vector3(x=wind[1] - north / seconds, y=east / seconds - wind[0]))
            message.header.frame_id = "base_link"
            anemometer.publish(message)

        node.create_timer(PERIOD, feel)
        node.create_subscription(Leaks, "/solo/leaks", heard.append, 1)
        spin_until(node, lambda: heard and any(heard[-1].confirmed), "a confirmed leak", 300, [seeker])
    found = heard[-1]
    assert math.dist((found.x[0], found.y[0]), leak) < 3 and sum(found.confirmed) == 1
    assert found.rate_unit == "kg/h" and 0.25 < found.rate[0] < 1
    assert math.dist((found.wind_x, found.wind_y), wind) < 0.7
    assert "1 leak confirmed" in seeker.output() and "kg/h" in seeker.output()
