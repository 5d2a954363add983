"""All that the launch files decide, which needs no `ros2 launch`."""

import os
import signal
import sys
from pathlib import Path

import pytest
from support.ros import CHECKOUT
from support.stand_ins import after, install_stand_ins

from dkf_seek_ros.common.errors import InputError, RunError
from dkf_seek_ros.ros.launch.arguments import ARGUMENTS, Arguments
from dkf_seek_ros.ros.launch.installed import program_environment
from dkf_seek_ros.ros.launch.launch_plans import PLANS
from dkf_seek_ros.ros.launch.plan import Reaction, Role

pytestmark = pytest.mark.ros  # which checks the parameter files


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Gives the plan of a line such as "sim seed:=3", in which ~ is a space."""
    install_stand_ins(tmp_path / "prefix")
    (tmp_path / "room.yaml").write_text(
        "steps: 40\nframe: room\nfield: {size: [5, 4], resolution: 0.5}\nfleet: {robots: 2}"
    )
    (tmp_path / "own.yaml").write_text("/**/seeker: {ros__parameters: {planner.beta: 1.5}}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / "prefix/bin"))
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "prefix"), prepend=os.pathsep)
    monkeypatch.setenv("DISPLAY", ":99")
    for name in ("WAYLAND_DISPLAY", "GZ_PARTITION"):
        monkeypatch.delenv(name, raising=False)

    def plan(line):
        file, *words = (word.replace("~", " ") for word in line.split())
        defaults = {name: default for name, (default, _) in ARGUMENTS[file].items()}
        return PLANS[file](Arguments(defaults | dict(word.split(":=") for word in words)), tmp_path)

    return plan


def by_name(plan):
    return {process.name: process for process in (*plan.nodes, *plan.programs)}


def roles(plan):
    return {name: process.role.name for name, process in by_name(plan).items()}


@pytest.mark.parametrize("file", ARGUMENTS)
def test_a_launch_file_only_names_its_plan(file):
    lines = (CHECKOUT / f"launch/{file}.launch.py").read_text().splitlines()
    assert [line for line in lines if line.startswith(" ")] == [f'    return description("{file}")']
    assert file in PLANS


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sim scenario:=nowhere.yaml", "nowhere.yaml: no such file"),
        ("sim overrides:={filter.gama:~1}", "did you mean 'gamma'"),
        ("sim overrides:=steps=3", "overrides:=steps=3: must be a mapping"),
        ("sim seed:=-1", "seed:=-1"),
        ("sim rviz:=maybe", "rviz:=maybe: must be true or false"),
        ("sim params_file:=nowhere.yaml", "params_file:=nowhere.yaml: no such file"),
        ("sim out:=room.yaml", "it is not a folder. Choose another out:="),
        ("gazebo params_file:=room.yaml", "params_file:=room.yaml: is not a ROS parameter file"),
        ("gazebo robot:=robot9", "robot:=robot9"),
        ("gazebo world:=room.yaml", "room.yaml, line 1: not XML"),
        ("gazebo model:=nowhere.sdf", "nowhere.sdf: no such file"),
        ("sim map:=estmate", "map:=estmate"),
        ("robot scenario:=gazebo name:=robto1", "no robot is named 'robto1'"),
        ("view scenario:=demo robot:=a-b", "cannot be a ROS namespace"),
    ],
)
def test_bad_input_is_refused_before_the_output_folder_is_made(planned, tmp_path, line, message):
    with pytest.raises(InputError) as refusal:
        planned(line)
    assert message in str(refusal.value) and not (tmp_path / "runs").exists()


def test_more_robots_than_ros_is_sure_to_find_on_localhost_start_with_a_warning(planned):
    plan = planned("gazebo scenario:=outdoor headless:=true overrides:={fleet.robots:~10}")
    assert len(plan.nodes) == 21 and "only 9 robots in Gazebo, not 10" in plan.warnings[0]


def test_sim_passes_on_its_arguments_and_restarts_only_a_robot_that_an_event_needs(planned, tmp_path):
    events = "{network.events:~[{step:~5,~kill:~robot2},~{step:~9,~restart:~robot2}]}"
    plan = planned(f"sim scenario:=room.yaml seed:=4 out:=2024 params_file:=own.yaml overrides:={events}")
    assert roles(plan) == {"field": "ESSENTIAL", "robot1.seeker": "EXPENDABLE", "robot2.seeker": "RESTARTED"}
    field, seeker, _ = plan.nodes
    assert field.parameters.items() >= {"seed": 4, "out": str(tmp_path / "2024"), "realtime": False}.items()
    assert (field.parameter_files, seeker.parameter_files) == ((), [str(tmp_path / "own.yaml")])
    assert plan.is_tethered


def test_rviz_makes_a_run_keep_pace_and_is_framed_on_the_site(planned):
    processes = by_name(planned("sim scenario:=room.yaml rviz:=true robot:=robot2 map:=uncertainty"))
    assert processes["field"].parameters["realtime"] and processes["rviz2"].role is Role.ESSENTIAL
    assert processes["view"].parameters.items() >= {"robot": "robot2", "map": "uncertainty"}.items()
    assert "Fixed Frame: room" in Path(after(processes["rviz2"].command, "-d")).read_text()
    assert after(processes["anchor"].command, "--frame-id") == "room"
    assert not planned("sim rviz:=true realtime:=false").nodes[0].parameters["realtime"]
    assert roles(planned("view scenario:=demo rviz:=false")) == {"view": "EXPENDABLE"}


def test_a_robots_seeker_is_restarted_and_its_follower_is_not(planned):
    plan = planned("robot scenario:=room.yaml name:=solo follow:=true")
    assert roles(plan) == {"solo.seeker": "RESTARTED", "solo.follower": "ESSENTIAL"} and not plan.is_tethered
    assert plan.nodes[0].parameters.keys() == {"scenario", "overrides"}  # the rest is the parameter file's
    (seeker,) = planned("robot scenario:=room.yaml name:=solo use_sim_time:=true out:=2024").nodes
    assert seeker.parameters.items() >= {"use_sim_time": True, "out": "2024"}.items()


def test_gazebo_gets_its_world_and_ros_gz_and_opens_its_window_once_the_robots_are_in(planned):
    plan = planned("gazebo scenario:=room.yaml params_file:=own.yaml")
    processes = by_name(plan)
    *command, world = processes["gazebo"].command[1:]
    assert command == ["sim", "-r", "-s"] and '<world name="room">' in Path(world).read_text()
    assert processes["bridge"].command[0].endswith("ros_gz_bridge/parameter_bridge")
    spawners = [program.command for program in plan.programs if program.role is Role.SETUP]
    assert [after(command, "-name") for command in spawners] == ["robot1", "robot2"]
    assert all(node.parameters["use_sim_time"] for node in plan.nodes)
    assert all(node.parameter_files for node in plan.nodes[1:])
    assert processes["robot2.seeker"].parameters["sensor.type"] == "readings"
    assert processes["robot2.follower"].role is Role.RESTARTED
    assert len(plan.due(0)) == 9 and plan.due(1) == [] and plan.due(2) == [processes["gazebo_window"]]
    assert f"GZ_PARTITION={plan.environment['GZ_PARTITION']}" in plan.notes[0] and not plan.warnings


def test_gazebo_has_no_window_if_headless_or_with_no_display(planned, monkeypatch):
    assert "gazebo_window" not in by_name(planned("gazebo headless:=true"))
    monkeypatch.delenv("DISPLAY")
    plan = planned("gazebo")
    assert "gazebo_window" not in by_name(plan) and "there is no display" in plan.warnings[0]


def test_each_launch_has_its_own_partition_unless_the_user_chose_one(planned, monkeypatch):
    assert len({planned("gazebo").environment["GZ_PARTITION"] for _ in range(3)}) == 3
    monkeypatch.setenv("GZ_PARTITION", "mine")
    assert planned("gazebo").environment == {"GZ_PARTITION": "mine"}


def test_a_users_world_gets_no_marks_and_a_users_robot_no_radius(planned, tmp_path):
    (tmp_path / "depot.sdf").write_text('<sdf><world name="depot"/></sdf>')
    (tmp_path / "rover.sdf").write_text('<sdf><model><plugin name="DiffDrive"/></model></sdf>')
    plan, ours = planned("gazebo world:=depot.sdf model:=rover.sdf"), planned("gazebo")
    assert ours.nodes[0].parameters["marks"] and not plan.nodes[0].parameters["marks"]
    assert "follower.radius" in ours.nodes[-1].parameters.keys() - plan.nodes[-1].parameters.keys()
    assert "every 1 ms" in plan.warnings[0]


def test_without_ros_gz_our_bridge_runs_on_the_python_beside_gz(planned, tmp_path, monkeypatch):
    monkeypatch.setenv("AMENT_PREFIX_PATH", "")
    (python := tmp_path / "prefix/bin/python3").write_text("#!/bin/sh\necho ready")
    python.chmod(0o755)
    processes = by_name(planned("gazebo"))
    assert f'python:="{python}"' in processes["bridge"].command
    assert processes["create"].command[0] == str(python)


@pytest.mark.parametrize(
    ("line", "variables", "message"),
    [
        ("gazebo", {"PATH": ""}, "Gazebo is not installed.*apt install.*make demo-gazebo"),
        ("gazebo", {"GZ_SIM_VERSION": "7.9.0"}, "no Gazebo Harmonic or later"),
        ("gazebo", {"GZ_SIM_VERSION": "Invalid arguments"}, "no Gazebo Harmonic or later"),
        ("gazebo", {"AMENT_PREFIX_PATH": "", "PYTHONPATH": "broken"}, "has no bridge to ROS"),
        ("sim rviz:=true", {"AMENT_PREFIX_PATH": ""}, "apt install ros-.ROS_DISTRO-rviz2"),
    ],
)
def test_what_is_not_installed_is_named(planned, tmp_path, monkeypatch, line, variables, message):
    (tmp_path / "broken/gz").mkdir(parents=True)
    (tmp_path / "broken/gz/__init__.py").touch()
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(RunError, match=message):
        planned(line)
    assert not (tmp_path / "runs").exists()


def test_other_programs_do_not_get_the_libraries_of_the_wheels(monkeypatch):
    monkeypatch.setattr(sys, "prefix", "/venv")
    monkeypatch.setenv("LD_LIBRARY_PATH", "/venv/lib:/opt/ros/lib")
    monkeypatch.setenv("AMENT_PREFIX_PATH", "/opt/ros")
    assert program_environment() == {"LD_LIBRARY_PATH": "/opt/ros/lib"}
    monkeypatch.setenv("AMENT_PREFIX_PATH", "/ws/install:/venv")  # they were built against the wheels
    assert program_environment() == {}


@pytest.mark.parametrize(
    ("role", "reactions"),
    [
        (Role.ESSENTIAL, "END FAIL FAIL FAIL"),
        (Role.SETUP, "NOTHING FAIL FAIL FAIL"),
        (Role.RESTARTED, "NOTHING RESTART FAIL RESTART"),
        (Role.EXPENDABLE, "NOTHING NOTHING FAIL NOTHING"),
    ],
)
def test_what_an_end_a_crash_bad_input_and_a_kill_call_for(role, reactions):
    statuses = (0, 1, 2, -signal.SIGKILL)
    assert list(map(role.reaction, statuses)) == [Reaction[name] for name in reactions.split()]
