"""The launch files under the real `ros2 launch`. test_launch_plans.py has what they decide."""

import importlib.util
import json
import math
import os
import re
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest
from support.parameters import values_of
from support.ros import CHECKOUT, PATIENCE, ros_node, spin_until, started
from support.stand_ins import after, calls, install_stand_ins
from support.workspace import ros_environment

from dkf_seek_ros.ros.launch.arguments import ARGUMENTS

# Not `launch`, which from the project's root is our own folder.
pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("launch_ros"), reason="launch_ros is not installed"
)

PEAK = (3.6, 1.4)
ROOM = f"""
steps: 40
step_period: 0.25
frame: room
field: {{size: [5, 4], resolution: 0.25, patches: [{{at: {list(PEAK)}, width: 0.8, peak: 10}}]}}
fleet: {{robots: 2, sensor_radius: 0.5, noise_variance: 0.01, max_speed: 1.0}}
filter: {{prior_std: 3}}
"""


@pytest.fixture
def launch(tmp_path, ros_env):
    """Starts `ros2 launch` in tmp_path, with the checkout as the installed package."""
    prefix = tmp_path / "prefix"
    index = prefix / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / "dkf_seek_ros").touch()
    install_stand_ins(prefix)
    (prefix / "lib/dkf_seek_ros").symlink_to(CHECKOUT / "scripts")
    (prefix / "share/dkf_seek_ros").symlink_to(CHECKOUT / "launch")
    (tmp_path / "room.yaml").write_text(ROOM)
    environment = ros_environment() | {"ROS_LOG_DIR": str(tmp_path / "log")}
    for name, first in (("AMENT_PREFIX_PATH", prefix), ("PATH", prefix / "bin"), ("PYTHONPATH", CHECKOUT)):
        environment[name] = os.pathsep.join(filter(None, [str(first), environment.get(name)]))

    def start(file, *arguments, failing=""):
        command = ["ros2", "launch", "dkf_seek_ros", f"{file}.launch.py", *arguments]
        return stack.enter_context(
            started(command, cwd=tmp_path, env=environment | {"FAILING": failing, "DISPLAY": ":99"})
        )

    with ExitStack() as stack:
        yield start


def process_ids(process, name):
    lines = (
        line for line in process.output().splitlines() if f"[{name}-" in line and "started with pid" in line
    )
    return [int(line.rpartition("[")[2].rstrip("]")) for line in lines]


@pytest.mark.parametrize("file", ARGUMENTS)
def test_every_argument_is_described(launch, file):
    process = launch(file, "--show-args")
    assert process.wait(PATIENCE) == 0
    for name, (_, about) in ARGUMENTS[file].items():
        assert f"'{name}':\n        {about}" in process.output()


def test_sim_finds_the_source_by_the_same_path_as_without_ros(launch, tmp_path):
    from dkf_seek_ros.cli.main import main

    process = launch("sim", "scenario:=room.yaml", "seed:=4", "overrides:={steps: 50}", "out:=2024")
    assert process.wait(PATIENCE) == 0
    source = json.loads((tmp_path / "2024/summary.json").read_text())["trials"][0]["sources"][0]
    assert math.dist((source["x"], source["y"]), PEAK) <= 0.5
    main(
        [
            "sim",
            str(tmp_path / "room.yaml"),
            "--seed",
            "4",
            "--set",
            "steps=50",
            "--out",
            str(tmp_path / "sim"),
        ]
    )
    assert (tmp_path / "2024/trajectory.csv").read_text() == (tmp_path / "sim/trajectory.csv").read_text()


def test_sim_brings_back_a_robot_that_an_event_restarts(launch, tmp_path):
    events = "[{step: 5, kill: robot2}, {step: 10, restart: robot2}]"
    process = launch("sim", "scenario:=room.yaml", f"overrides:={{network.events: {events}}}", "out:=out")
    assert process.wait(PATIENCE) == 0
    robots = json.loads((tmp_path / "out/summary.json").read_text())["trials"][0]["robots"]
    assert (robots["robot1"]["steps"], robots["robot2"]["steps"]) == (40, 35)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sim scenario:=nowhere.yaml", "nowhere.yaml: no such file"),
        ("gazebo params_file:=room.yaml", "params_file:=room.yaml: is not a ROS parameter file"),
        ("robot scenario:=gazebo", "missing required argument 'name'"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(launch, tmp_path, arguments, message):
    process = launch(*arguments.split())
    assert process.wait(PATIENCE) == 1
    assert message in process.output()
    assert "process started" not in process.output() and "Traceback" not in process.output()
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("arguments", [["sim"], ["robot", "name:=robot1"]], ids=["sim", "robot"])
def test_a_setting_that_the_seeker_refuses_ends_the_launch(launch, tmp_path, arguments):
    (tmp_path / "bad.yaml").write_text("/**: {ros__parameters: {filter.gamma: 1.5}}")
    process = launch(*arguments, "scenario:=room.yaml", "params_file:=bad.yaml")
    assert process.wait(PATIENCE) == 1
    assert re.search(r"dkf-seek: error: .*filter\.gamma", process.output())


def test_robot_drives_to_the_source_and_outlives_a_crash(launch, tmp_path):
    from support.outside_robot import WheeledRobot

    (tmp_path / "own.yaml").write_text("/**/seeker: {ros__parameters: {planner.beta: 1.5}}")
    process = launch("robot", "scenario:=room.yaml", "name:=solo", "follow:=true", "params_file:=own.yaml")
    with ros_node() as node:
        from dkf_seek_ros.msg import Sources

        assert values_of(node, "/solo/seeker", "planner.beta") == [1.5]
        os.kill(process_ids(process, "solo.seeker")[0], signal.SIGKILL)
        robot = WheeledRobot(
            node, "solo", (0.6, 3.4), lambda position: 10 * math.exp(-(math.dist(position, PEAK) ** 2) / 1.28)
        )
        robot.frame, heard = "room", []
        node.create_subscription(Sources, "/solo/sources", heard.append, 1)

        def has_found_it():
            positions = [robot.position, (heard[-1].x[0], heard[-1].y[0])] if heard and heard[-1].x else []
            return positions and all(math.dist(position, PEAK) <= 0.5 for position in positions)

        spin_until(node, has_found_it, "the source", 300, [process])
        process.end()
        spin_until(node, lambda: robot.command == (0, 0), "the robot to stand", 10)
    assert len(process_ids(process, "solo.seeker")) == 2 and process.returncode == 0


def test_a_follower_that_died_is_not_started_again(launch):
    process = launch("robot", "scenario:=room.yaml", "name:=solo", "follow:=true")
    with ros_node() as node:
        spin_until(node, lambda: process_ids(process, "solo.follower"), alive=[process])
    os.kill(process_ids(process, "solo.follower")[0], signal.SIGKILL)
    assert process.wait(PATIENCE) == 1 and len(process_ids(process, "solo.follower")) == 1


def test_robot_leaves_the_driving_to_nav2(launch):
    process = launch("robot", "scenario:=room.yaml", "name:=solo", "use_sim_time:=true", "out:=2024")
    with ros_node() as node:
        assert values_of(node, "/solo/seeker", "use_sim_time", "out") == [True, "2024"]
    assert "follower" not in process.output()


def test_gazebo_gets_its_world_its_robots_and_its_bridge(launch, tmp_path):
    (tmp_path / "real.yaml").write_text(
        "/**/seeker: {ros__parameters: {sensor.type: float32, planner.beta: 1}}"
    )
    options = ["headless:=true", "rviz:=true", "robot:=robot2", "params_file:=real.yaml"]
    process = launch("gazebo", "scenario:=room.yaml", *options)
    with ros_node() as node:
        assert values_of(node, "/robot2/seeker", "sensor.type", "planner.beta") == ["readings", 1]
        for name in ("/field", "/robot1/seeker", "/robot1/follower", "/robot2/follower"):
            assert values_of(node, name, "use_sim_time") == [True]
        assert values_of(node, "/view", "robot") == ["robot2"]
        counts = {
            "gz": 1,
            "create": 2,
            **dict.fromkeys(("parameter_bridge", "rviz2", "static_transform_publisher"), 1),
        }
        spin_until(
            node, lambda: {name: len(calls(tmp_path, name)) for name in counts} == counts, alive=[process]
        )
    *command, world = calls(tmp_path, "gz")[0]
    assert command == ["sim", "-r", "-s"] and '<world name="room">' in Path(world).read_text()
    spawned = {(after(words, "-world"), after(words, "-name")) for words in calls(tmp_path, "create")}
    assert spawned == {("room", "robot1"), ("room", "robot2")}
    config = after(calls(tmp_path, "parameter_bridge")[0], "-p").removeprefix("config_file:=")
    assert "/robot2/cmd_vel" in Path(json.loads(config)).read_text()
    assert "Fixed Frame: room" in Path(after(calls(tmp_path, "rviz2")[0], "-d")).read_text()
    assert after(calls(tmp_path, "static_transform_publisher")[0], "--frame-id") == "room"
    partitions = {
        (tmp_path / f"{name}.partition").read_text() for name in ("gz", "create", "parameter_bridge")
    }
    assert len(partitions) == 1 and f"export GZ_PARTITION={partitions.pop()}\n" in process.output()
    process.end()
    assert process.returncode == 0 and "Traceback" not in process.output() and not Path(world).exists()


@pytest.mark.parametrize("failing", ["gz", "create"])
def test_the_fleet_does_not_wait_for_a_gazebo_that_failed(launch, failing):
    process = launch("gazebo", "scenario:=room.yaml", failing=failing)
    assert process.wait(PATIENCE) == 1
    assert "ended with status 3" in process.output()


def test_nothing_outlives_a_launch_that_is_killed(launch, tmp_path):
    import psutil  # launch needs it too

    process = launch("gazebo", "scenario:=room.yaml", "rviz:=true")
    with ros_node() as node:
        values_of(node, "/field", "seed")
        spin_until(
            node, lambda: len(calls(tmp_path, "gz")) == 2, "the server and the window", alive=[process]
        )
    children = psutil.Process(process.pid).children()
    process.kill()
    assert len(children) >= 11 and psutil.wait_procs(children, timeout=PATIENCE)[1] == []
