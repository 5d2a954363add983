"""The fleet that gazebo.launch.py starts: its plan, and its nodes with this test in Gazebo's place."""

import itertools
import json
import math
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import yaml
from support.gz import fake_gz
from support.ros import node_command, ros_node, spin_until, started

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.ros.launch.gazebo import gazebo_plan, gazebo_setup
from dkf_seek_ros.ros.launch.installed import Gazebo
from dkf_seek_ros.ros.launch.plan import fleet_plan
from dkf_seek_ros.ros.launch.supervisor import ros_arguments
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import start_positions

TICK = 0.1  # simulated seconds; a follower answers each with one command


def planned(folder, overrides, scenario="gazebo", **own_files):
    site = load_site(load_scenario(scenario, overrides))
    return gazebo_setup(site, site.scenario.seed, folder, **own_files)


def nodes_of(setup):
    return gazebo_plan(setup, Gazebo("gz", ("bridge", "create")), setup.folder / "out").nodes


def flags(spawn):
    return dict(zip(spawn[::2], spawn[1::2], strict=True))


def test_each_robot_is_spawned_where_the_other_simulators_start_it(tmp_path):
    plan = planned(
        tmp_path, {"fleet.robots": [{"name": "world"}, {"name": "bob"}], "seed": 7, "frame": "site"}
    )
    spawns = [flags(spawn) for spawn in plan.spawns]
    positions = {spawn["-name"]: (float(spawn["-x"]), float(spawn["-y"])) for spawn in spawns}
    assert positions == start_positions(plan.site, 7)
    assert (
        {spawn["-world"] for spawn in spawns}
        == {ElementTree.parse(plan.world).find("world").get("name")}
        == {"site"}
    )
    assert [node.name for node in nodes_of(plan)[-2:]] == ["world.follower", "bob.follower"]


@pytest.mark.parametrize("resolution", [0.1, 0.5, 2.0])
def test_a_robot_fits_in_a_cell_and_its_follower_knows_its_size(tmp_path, resolution):
    plan = planned(tmp_path, {"field.resolution": resolution}, "demo")
    model = ElementTree.parse(flags(plan.spawns[0])["-file"])
    radius = float(model.findtext(".//collision[@name='body']//radius"))
    assert radius == nodes_of(plan)[-1].parameters["follower.radius"] < resolution / 2
    assert float(ElementTree.parse(plan.world).findtext(".//max_step_size")) == (
        0.01 if radius < 0.1 else 0.025
    )


def test_robots_that_would_jump_drive_instead(tmp_path):
    robots = [{"name": "a"}, {"name": "b", "max_speed": "unlimited"}, {"name": "c", "max_speed": 1}]
    plan = planned(tmp_path, {"fleet.max_speed": "unlimited", "fleet.robots": robots})
    parameters = nodes_of(plan)[-1].parameters
    for site in (
        plan.site,
        load_site(load_scenario(parameters["scenario"], json.loads(parameters["overrides"]))),
    ):
        assert [robot.max_speed for robot in site.robots] == [0.3, 0.3, 1]


@pytest.mark.parametrize("frame", ["world", "/map", "my map", "__site__", "a::b"])
def test_a_frame_that_cannot_name_a_world_becomes_map(tmp_path, frame):
    plan = planned(tmp_path, {"frame": frame})
    assert json.loads(nodes_of(plan)[-1].parameters["overrides"]) == {"frame": "map"}
    assert ElementTree.parse(plan.world).find("world").get("name") == plan.site.scenario.frame == "map"


def test_robots_may_not_start_inside_each_other(tmp_path):
    with pytest.raises(InputError, match=r"fleet\.robots.*robot1 and robot2 start inside each other"):
        planned(tmp_path, {"fleet.robots.1.start": [4.8, 0.75]})


def test_a_users_world_names_the_frame_and_a_users_robot_keeps_its_height(tmp_path):
    world, model = tmp_path / "depot.sdf", tmp_path / "rover.sdf"
    world.write_text('<sdf><world name="depot"/></sdf>')
    model.write_text('<sdf><model><pose>0 0 0.3 0 0 0</pose><plugin name="DiffDrive"/></model></sdf>')
    plan = planned(tmp_path, {}, world=world, model=model)
    spawn = flags(plan.spawns[1])
    assert (plan.world, plan.site.scenario.frame, spawn["-world"], spawn["-z"]) == (
        world,
        "depot",
        "depot",
        "0.3",
    )
    assert ElementTree.parse(spawn["-file"]).findtext(".//topic") == "/model/robot2/cmd_vel"


@contextmanager
def in_gazebos_place(plan):
    """The fleet's processes, our node, and a function that shows a pose and returns the command for it."""
    from geometry_msgs.msg import PoseStamped, Twist
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock

    nodes = [replace(node, parameters=node.parameters | {"marks": False}) for node in nodes_of(plan)]
    clock, pose, _, command = yaml.safe_load(plan.bridge.read_text())
    with ExitStack() as stack:
        commands = (node_command(entry.executable)[:-1] + ros_arguments(entry) for entry in nodes)
        processes = [stack.enter_context(started(words)) for words in commands]
        node = stack.enter_context(ros_node())
        clocks = node.create_publisher(Clock, clock["ros_topic_name"], 10)
        poses = node.create_publisher(PoseStamped, pose["ros_topic_name"], 10)
        twists = []
        node.create_subscription(Twist, command["ros_topic_name"], twists.append, 10)
        spin_until(
            node,
            lambda: clocks.get_subscription_count() == poses.get_subscription_count() == 3,
            alive=processes,
        )
        spin_until(node, lambda: node.count_publishers(command["ros_topic_name"]), alive=processes)
        for entry in (clock, pose, command):
            assert dict(node.get_topic_names_and_types())[entry["ros_topic_name"]] == [entry["ros_type_name"]]

        def show(tick, x, y, yaw):
            message = PoseStamped()
            message.header.stamp, message.header.frame_id = Time(nanoseconds=tick * 10**8).to_msg(), "map"
            message.pose.position.x, message.pose.position.y = x, y
            message.pose.orientation.z, message.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
            twists.clear()
            poses.publish(message)
            clocks.publish(Clock(clock=message.header.stamp))
            spin_until(node, lambda: twists, "a command", alive=processes)
            return twists[-1].linear.x, twists[-1].angular.z

        yield processes, node, show


ANN = {"fleet.robots": [{"name": "ann", "start": [9.75, 6.25]}], "steps": 100_000}


@pytest.mark.ros
def test_on_simulated_time_a_robot_drives_to_the_source_through_the_bridges_topics(ros_env, tmp_path):
    with in_gazebos_place(planned(tmp_path, ANN)) as (processes, _, show):
        x, y, yaw, ticks_at_source = 9.75, 6.25, 0.0, 0
        for tick in range(1, 3000):
            speed, turn_rate = show(tick, x, y, yaw)
            assert abs(speed) <= 0.3 + 1e-9
            x, y, yaw = (
                x + TICK * speed * math.cos(yaw),
                y + TICK * speed * math.sin(yaw),
                yaw + TICK * turn_rate,
            )
            ticks_at_source = ticks_at_source + 1 if math.dist((x, y), (9.75, 7.75)) < 0.75 else 0
            if ticks_at_source * TICK > 10:
                break
        else:
            pytest.fail("the robot never stayed at the source")
        processes[0].end()
    source = json.loads((tmp_path / "out/summary.json").read_text())["trials"][0]["sources"][0]
    assert math.dist((source["x"], source["y"]), (9.75, 7.75)) <= 1.0


@pytest.mark.ros
def test_on_simulated_time_a_robot_learns_the_wind_from_its_anemometer_whichever_way_it_faces(
    ros_env, tmp_path
):
    from dkf_seek_ros.msg import Leaks
    from dkf_seek_ros.ros import qos

    windy = {"field.wind": [1.5, -0.5], "fleet.wind_noise": 0.05, "filter.wind": "measured"}
    with in_gazebos_place(planned(tmp_path, ANN | windy)) as (_, node, show):
        lists = []
        node.create_subscription(Leaks, "/ann/leaks", lists.append, qos.NEWEST)
        for tick in range(1, 3000):
            show(tick, 9.75, 6.25, 2.0)
            if lists and lists[-1].wind_x > 0:
                break
    assert (lists[-1].wind_x, lists[-1].wind_y) == pytest.approx((1.5, -0.5), abs=0.2)


@pytest.mark.ros
def test_on_simulated_time_a_slow_sensor_keeps_its_gas_after_the_robot_has_left(ros_env, tmp_path):
    from dkf_seek_ros.msg import Readings

    slow = {"fleet.sensor_radius": 0, "fleet.noise_variance": 1e-6, "fleet.response": {"recovery": 10}}
    still = {"field": {"size": [12, 9], "patches": [{"at": [9.75, 6.25], "width": 0.5, "peak": 20}]}}
    plan = planned(tmp_path, still | {"field.resolution": 0.5} | ANN | slow)
    with in_gazebos_place(plan) as (_, node, show):
        values = []
        node.create_subscription(Readings, "/ann/readings", lambda read: values.extend(read.values), 100)
        for tick in range(1, 3000):
            show(tick, 9.75 if len(values) < 2 else 2.25, 6.25, 0.0)
            if len(values) >= 10:
                break
    assert values[0] == pytest.approx(20, abs=0.1)
    assert values[9] / values[5] == pytest.approx(
        math.exp(-4 * plan.site.scenario.step_period / 10), abs=0.01
    )


@pytest.mark.ros
def test_the_field_node_says_what_does_not_arrive_and_places_the_boxes(ros_env, tmp_path, monkeypatch):
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock

    monkeypatch.setenv("GZ_PARTITION", "mine")
    calls = fake_gz(tmp_path, monkeypatch)
    site = planned(tmp_path, ANN | {"field.unmapped": [{"at": [4, 1], "size": [1, 1]}]}).site
    command = node_command("field_node")[:-1] + ros_arguments(
        fleet_plan(site, 0, tmp_path / "out", tmp_path, lockstep=False)[0]
    )
    with started(command) as field, ros_node() as node:

        def until_it_says(words):
            spin_until(node, lambda: words in field.output(), words, alive=[field])

        until_it_says("waiting for /clock: nothing publishes it")
        clocks, ticks = node.create_publisher(Clock, "/clock", 10), itertools.count(1)
        until_it_says("Look with `GZ_PARTITION=mine gz topic -e -n 1 -t /clock`")
        timer = node.create_timer(
            0.05, lambda: clocks.publish(Clock(clock=Time(seconds=next(ticks)).to_msg()))
        )
        until_it_says("waiting for /ann/pose: the clock runs, but no pose comes")
        spin_until(node, calls, "the box", alive=[field])
        timer.cancel()
        until_it_says("/clock stands still")
        node.create_publisher(Clock, "/clock", 10)
        until_it_says("2 nodes publish /clock")
    assert [service for service, _ in calls()] == ["/world/map/create"]
