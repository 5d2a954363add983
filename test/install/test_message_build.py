"""The messages build themselves, once, where colcon has not built them."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from support.ros import started
from support.workspace import CHECKOUT

from dkf_seek_ros.message_build import ros_available

BUILD = [sys.executable, "-m", "dkf_seek_ros.message_build"]
ROUND_TRIP = """
from dkf_seek_ros.msg import Tiny
from rclpy.serialization import deserialize_message, serialize_message
print(list(deserialize_message(serialize_message(Tiny(values=[1.5])), Tiny).values))
"""


@pytest.fixture
def small(tmp_path):
    """The options for running in a copy of the package that has one message, and an empty cache."""
    copy = tmp_path / "a copy"
    shutil.copytree(CHECKOUT / "dkf_seek_ros", copy / "dkf_seek_ros")
    shutil.copytree(CHECKOUT / "msg", copy / "msg", ignore=shutil.ignore_patterns("*.msg"))
    shutil.copy(CHECKOUT / "package.xml", copy)
    (copy / "msg" / "Tiny.msg").write_text("std_msgs/Header header\nfloat64[] values\n")
    (tmp_path / "a scratch").mkdir()
    folders = {"XDG_CACHE_HOME": str(tmp_path / "a cache"), "TMPDIR": str(tmp_path / "a scratch")}
    return {"cwd": copy, "env": {**os.environ, **folders}}


def failure(command, options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    return done.stderr


@pytest.mark.ros
def test_two_programs_share_one_build_until_a_message_changes(small, tmp_path):
    with ExitStack() as stack:
        programs = [stack.enter_context(started([sys.executable, "-c", ROUND_TRIP], **small)) for _ in "ab"]
        assert [program.wait(600) for program in programs] == [0, 0]
        outputs = [program.output() for program in programs]
    assert all(output.endswith("[1.5]\n") for output in outputs)
    assert sum("Building" in output for output in outputs) == 1

    (small["cwd"] / "msg" / "Tiny.msg").write_text("float64 Not A Field\n")
    assert "building the ROS messages failed" in failure(BUILD, small)
    assert len([path for path in (tmp_path / "a cache" / "dkf_seek_ros").iterdir() if path.is_dir()]) == 1
    assert not any((tmp_path / "a scratch").iterdir())


@pytest.mark.ros
def test_missing_tools_are_named(small, tmp_path):
    (tmp_path / "gcc").symlink_to(shutil.which("cc"))
    small["env"] = {name: value for name, value in small["env"].items() if name not in ("CC", "CXX")}
    small["env"]["PATH"] = str(tmp_path)
    message = failure(BUILD, small)
    assert "a C++ compiler, CMake" in message and "a C compiler" not in message


@pytest.mark.ros
def test_a_cache_that_cannot_be_made_is_named(small, tmp_path):
    (tmp_path / "a cache").write_text("a file is in the way")
    assert "XDG_CACHE_HOME" in failure(BUILD, small)


def test_without_ros_the_extra_is_named(small):
    without_packages = ["-S", "-E"] if ros_available() else []
    assert '".[ros]"' in failure([BUILD[0], *without_packages, *BUILD[1:]], small)
