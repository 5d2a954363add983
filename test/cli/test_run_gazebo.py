"""How `dkf-seek run --gazebo` looks after Gazebo's processes. test/gazebo runs the real ones."""

import os
import signal

import pytest
from support.ros import PATIENCE, children_of, dkf_seek, is_running, started, wait_until
from support.stand_ins import calls, install_stand_ins

from dkf_seek_ros.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    install_stand_ins(tmp_path / "prefix")
    for name, folder in (("PATH", "prefix/bin"), ("AMENT_PREFIX_PATH", "prefix")):
        monkeypatch.setenv(name, str(tmp_path / folder), prepend=os.pathsep)
    monkeypatch.setenv("DISPLAY", ":99")
    return lambda: started(dkf_seek("run", "--gazebo", "--set", "fleet.robots=1"), cwd=tmp_path)


@pytest.mark.ros
def test_it_uses_ros_gz_opens_the_window_last_and_ends_when_that_is_closed(run, tmp_path):
    with run() as process:
        wait_until(lambda: "waiting for /clock: nothing" in process.output(), alive=[process])
        wait_until(lambda: len(calls(tmp_path, "all")) == 4, alive=[process])
        children, (window,) = children_of(process), (call for call in calls(tmp_path, "all") if "-g" in call)
        order = ["window" if call == window else call[0] for call in calls(tmp_path, "all")]
        assert "parameter_bridge" in order and order.index("create") < order.index("window")
        os.kill(window[-1], signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert len(children) == 6 and not any(map(is_running, children)) and "Traceback" not in process.output()


@pytest.mark.ros
@pytest.mark.parametrize(("failing", "name"), [("gz", "gazebo"), ("create", "create")])
def test_the_fleet_does_not_wait_for_a_program_that_failed(run, monkeypatch, failing, name):
    monkeypatch.setenv("FAILING", failing)
    monkeypatch.delenv("DISPLAY")
    with run() as process:
        assert process.wait(PATIENCE) == 1
    assert f"error: {name} ended with status 3" in process.output()


@pytest.mark.parametrize(
    ("flag", "status", "message"), [("--gazebo", 1, "Gazebo is not installed"), ("--headless", 2, "--gazebo")]
)
def test_it_refuses_before_it_makes_a_folder(tmp_path, monkeypatch, capsys, flag, status, message):
    monkeypatch.setenv("PATH", "")
    assert main(["run", flag, "--out", str(tmp_path / "out")]) == status
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()
