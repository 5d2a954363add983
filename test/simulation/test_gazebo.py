"""The world, the robot and the bridge's topics that gazebo.launch.py generates."""

import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.schema import UnmappedBox
from dkf_seek_ros.simulation.gazebo import marks
from dkf_seek_ros.simulation.gazebo.boxes import box_sdf
from dkf_seek_ros.simulation.gazebo.bridge import bridge_entries
from dkf_seek_ros.simulation.gazebo.robot import robot_sdf
from dkf_seek_ros.simulation.gazebo.world import obstacle_blocks, world_sdf

FLOOR_PLANS = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=9), fill=st.nothing())


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def footprint(box):
    (x, y, *_), (width, height, _) = numbers(box, "pose"), numbers(box, "geometry/box/size")
    return x - width / 2, x + width / 2, y - height / 2, y + height / 2


def sdf_verdict(text, folder):
    """What Gazebo's own checker says, warnings included."""
    tool = shutil.which("gz") or shutil.which("ign")
    if tool is None:
        pytest.skip("neither gz nor ign is installed to check SDF")
    path = folder / "checked.sdf"
    path.write_text(text)
    done = subprocess.run([tool, "sdf", "-k", path], capture_output=True, text=True)
    lines = (done.stdout + done.stderr).splitlines()
    return "\n".join(line for line in lines if "backtrace" not in line)  # about the tool's own install


@pytest.fixture(scope="module")
def yard():
    return load_site(load_scenario("gazebo")).grid


def test_the_world_and_the_robot_are_valid_sdf(yard, tmp_path):
    box = box_sdf(UnmappedBox(at=(1, 2), size=(3, 4)), "unmapped-0")
    job = marks.sources(yard, [(1, 2)]) + marks.homes(yard, [(3, 4)])
    worlds = world_sdf(yard, "map", job), world_sdf(Grid.open(1, 1), "a&b")
    for text in (*worlds, robot_sdf(0.1, "#38d6f5", mark=1), box):
        assert sdf_verdict(text, tmp_path) == "Valid."


def test_the_checker_does_notice_a_broken_robot(tmp_path):
    broken = robot_sdf(0.1, "#38d6f5").replace("<child>left_wheel", "<child>no_wheel")
    assert "no_wheel" in sdf_verdict(broken, tmp_path)


def test_nothing_is_downloaded(yard):
    for text in (world_sdf(yard, "map"), robot_sdf(0.1, "#38d6f5")):
        assert not {"uri", "include", "mesh"} & {
            element.tag for element in ElementTree.fromstring(text).iter()
        }


def test_the_world_lies_on_the_area_and_in_its_frame():
    grid = Grid.open(4, 10, 0.5, (-7.0, 100.0))
    world = ElementTree.fromstring(world_sdf(grid, "site")).find("world")
    assert world.get("name") == "site"
    assert footprint(world.find(".//visual[@name='area']")) == pytest.approx((-7, -2, 100, 102))
    left, right, bottom, top = footprint(world.find(".//collision[@name='ground']"))
    assert left < -7 and right > -2 and bottom < 100 and top > 102


def test_the_clock_ticks_at_most_100_times_a_second(yard):
    assert numbers(ElementTree.fromstring(world_sdf(yard, "map")), ".//max_step_size")[0] >= 0.01


@given(FLOOR_PLANS)
def test_one_box_stands_on_each_obstacle_and_none_elsewhere(free):
    grid = Grid(free, 0.3, (-1.0, 2.0))
    x, y = grid.centres(np.arange(grid.size)).T
    boxes, area = np.zeros(grid.size, int), 0.0
    for box in ElementTree.fromstring(world_sdf(grid, "map")).iter("collision"):
        if box.get("name") != "ground":
            left, right, bottom, top = footprint(box)
            boxes += (left < x) & (x < right) & (bottom < y) & (y < top)
            area += (right - left) * (top - bottom)
    assert boxes.tolist() == (~free).ravel().astype(int).tolist()
    assert area == pytest.approx(0.3**2 * (~free).sum())


def test_a_building_is_one_box(yard):
    assert len(list(obstacle_blocks(~yard.free))) == 3


@pytest.mark.parametrize("radius", [0.03, 0.1, 0.4])
def test_the_drive_knows_its_own_wheels(radius):
    model = ElementTree.fromstring(robot_sdf(radius, "#ffffff")).find("model")
    drive = model.find("plugin[@name='gz::sim::systems::DiffDrive']")
    track, wheel = numbers(drive, "wheel_separation")[0], numbers(drive, "wheel_radius")[0]
    for side, y in (("left", track / 2), ("right", -track / 2)):
        child = model.findtext(f"joint[@name='{drive.findtext(f'{side}_joint')}']/child")
        link = model.find(f"link[@name='{child}']")
        assert numbers(link, "pose")[:3] == pytest.approx([0, y, wheel])
        assert numbers(link, "collision/geometry/sphere/radius") == [wheel]
    assert numbers(model, "link/collision[@name='body']/geometry/cylinder/radius") == [radius]


def test_the_bridge_carries_the_topics_of_the_robots_plugins():
    model = ElementTree.fromstring(robot_sdf(0.1, "#ffffff")).find("model")
    drive = model.find("plugin[@filename='gz-sim-diff-drive-system']")
    pose = model.find("plugin[@filename='gz-sim-pose-publisher-system']")
    # The model's own pose, and no link's, must be all that the topic carries.
    assert (pose.findtext("publish_model_pose"), pose.findtext("publish_link_pose")) == ("true", "false")
    pose_type = {"true": "gz.msgs.Pose_V", "false": "gz.msgs.Pose"}[pose.findtext("use_pose_vector_msg")]
    in_gazebo = {("/clock", "gz.msgs.Clock", "GZ_TO_ROS")}
    for name in ("alpha", "bravo"):  # without <topic>, Gazebo names a topic after the model
        in_gazebo.add((drive.findtext("topic", f"/model/{name}/cmd_vel"), "gz.msgs.Twist", "ROS_TO_GZ"))
        in_gazebo.add((pose.findtext("topic", f"/model/{name}/pose"), pose_type, "GZ_TO_ROS"))
        in_gazebo.add((f"/{name}/pose", pose_type, "GZ_TO_ROS"))  # as Ionic names it
    entries = bridge_entries(["alpha", "bravo"])
    bridged = {(entry["gz_topic_name"], entry["gz_type_name"], entry["direction"]) for entry in entries}
    assert bridged == in_gazebo
    assert len({entry["ros_topic_name"] for entry in entries}) == 5
    assert {entry["gz_topic_name"] for entry in entries if entry["ros_topic_name"] == "/alpha/pose"} == {
        "/model/alpha/pose",
        "/alpha/pose",
    }
