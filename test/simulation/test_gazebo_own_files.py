"""A user's own world and robot."""

from xml.etree import ElementTree

import pytest

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.simulation.gazebo.own_files import OwnRobot, OwnWorld, read_world

PLUGINS = """
  <plugin filename="gz-sim-diff-drive-system" name="gz::sim::systems::DiffDrive">
    <topic>cmd_vel</topic><wheel_radius>0.1</wheel_radius>
  </plugin>
  <plugin filename="x" name="gz::sim::systems::PosePublisher">
    <publish_link_pose>true</publish_link_pose>
  </plugin>
"""
SDF = f"""<?xml version="1.0" encoding="utf-8"?>
<!-- gz sim --verbose -->
<sdf version="1.9"><model name="rover"><pose>0 0 0.3 0 0 0</pose>
  <link name="base"><uri>meshes/body.dae</uri><uri>model://other/wheel.dae</uri></link>{PLUGINS}
</model></sdf>"""
URDF = f"""<robot name="rover">
  <link name="base"><mesh filename="meshes/body.dae"/><mesh filename="model://other/wheel.dae"/></link>
  <gazebo>{PLUGINS}</gazebo>
</robot>"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "own.sdf").write_text(text, encoding=encoding)
        return tmp_path / "own.sdf"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("text", "height", "holder"), [(SDF, 0.3, "model"), (URDF, 0, "gazebo")])
def test_each_copy_has_its_own_commands_one_pose_and_its_meshes(
    saved, tmp_path, text, height, holder, encoding
):
    (tmp_path / "meshes").mkdir()
    (tmp_path / "meshes/body.dae").touch()
    robot = OwnRobot(saved(text, encoding))
    assert robot.height == height
    for name in ("ann", "bob"):
        drive, pose = ElementTree.fromstring(robot.text(name)).findall(f"{holder}/plugin")
        assert [topic.text for topic in drive.findall("topic")] == [f"/model/{name}/cmd_vel"]
        assert drive.findtext("wheel_radius") == "0.1"
        assert (pose.findtext("publish_model_pose"), pose.findtext("publish_link_pose")) == ("true", "false")
        assert f"{tmp_path}/meshes/body.dae" in robot.text(name) and "model://other/" in robot.text(name)


def test_a_prefix_that_nobody_declared_is_kept(saved):
    friction = '<fdir1 gz:expressed_in="base">1 1 0</fdir1>'
    assert friction in OwnRobot(saved(SDF.replace("</link>", f"{friction}</link>"))).text("ann")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SDF.replace("DiffDrive", "AckermannSteering"), "needs one of these Gazebo systems: DiffDrive"),
        (SDF.replace("</link>", ""), "line 12: not XML: mismatched tag"),
        (SDF.replace("0 0 0.3", "0 0 high"), "<model/pose> must hold numbers"),
        (URDF.replace("<gazebo>", "<xacro:wheel/><gazebo>"), "give the output of `xacro own.sdf`"),
        ('<sdf><world name="a"/></sdf>', "no SDF <model> or URDF <robot>"),
        ("", "the file is empty"),
    ],
)
def test_a_robot_that_cannot_be_driven_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=f"own.sdf.*{cause}"):
        OwnRobot(saved(text))


def test_a_world_gives_its_name_its_step_and_the_systems_that_it_lacks(saved):
    assert read_world(saved('<sdf><world name="depot"/></sdf>')) == OwnWorld("depot", 0.001, [])
    body = '<physics><max_step_size>0.02</max_step_size></physics><plugin name="gz::sim::systems::Physics"/>'
    assert read_world(saved(f'<sdf><world name="a">{body}</world></sdf>')) == OwnWorld(
        "a", 0.02, ["UserCommands"]
    )
    with pytest.raises(InputError, match="no <world> with a name"):
        read_world(saved(SDF))
