"""`colcon build`, and the executables that it installs."""

import importlib.util
import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest
from support.ros import ros_node, spin_until, started
from support.workspace import colcon_build, copy_of_checkout, sourced

pytestmark = pytest.mark.ros

NODES = ("field_node", "follower_node", "seeker_node", "view_node")


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    if importlib.util.find_spec("colcon") is None and os.environ.get("CI") != "true":
        pytest.skip("colcon is not installed")
    folder = tmp_path_factory.mktemp("workspace")
    source = copy_of_checkout(folder / "src" / "dkf_seek_ros")
    # After `make test` there is a venv in the checkout, full of other packages' manifests.
    (source / ".venv" / "share" / "other").mkdir(parents=True)
    shutil.copy(source / "package.xml", source / ".venv" / "share" / "other")
    return folder


@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["copied", "symlinked"])
def test_colcon_builds_executables_that_start(workspace, options, ros_env, tmp_path):
    # ament cannot switch these two between copies and links. The rest stays, to spare the compiler.
    for folder in ("install", "build/dkf_seek_ros/ament_cmake_python/dkf_seek_ros/dkf_seek_ros"):
        shutil.rmtree(workspace / folder, ignore_errors=True)
    before = snapshot(workspace / "src")
    colcon_build(workspace, *options)
    assert snapshot(workspace / "src") == before

    prefix = workspace / "install" / "dkf_seek_ros"
    inside = {"cwd": tmp_path, "env": {**sourced(workspace), "XDG_CACHE_HOME": str(tmp_path / "cache")}}
    ask = "import dkf_seek_ros.msg as m, dkf_seek_ros as d; print(m.__file__, d.__version__)"
    assert subprocess.check_output(["python3", "-c", ask], text=True, **inside).startswith(str(prefix))
    assert shutil.which("dkf-seek", path=inside["env"]["PATH"]) == str(prefix / "bin" / "dkf-seek")
    subprocess.run(["dkf-seek", "sim", "demo", "--set", "steps=2", "--out", "out"], check=True, **inside)
    assert (tmp_path / "out" / "report.html").is_file()
    assert (prefix / "share" / "dkf_seek_ros" / "launch" / "sim.launch.py").is_file()

    with ExitStack() as stack:
        tester, running = stack.enter_context(ros_node()), []
        for name in NODES:
            arguments = ["--ros-args", "-p", "scenario:=demo", "-r", f"__node:={name}"]
            arguments += ["-r", "__ns:=/robot1"] if name in ("follower_node", "seeker_node") else []
            running.append(
                stack.enter_context(started([prefix / "lib/dkf_seek_ros" / name, *arguments], **inside))
            )
        spin_until(tester, lambda: set(NODES) <= set(tester.get_node_names()), "the nodes", alive=running)
    assert not any("Traceback" in process.output() for process in running)
    assert not (tmp_path / "cache" / "dkf_seek_ros").exists()
