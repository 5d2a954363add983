"""`dkf-seek run --gazebo` on the real Gazebo, with no window. `make test-gazebo` runs this."""

import json
import math
import os
import signal
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest
import shapely
from support.room import summary_in
from support.ros import PATIENCE, dkf_seek, is_running, ros_node, spin_until, started, wait_until

from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.ros.launch.installed import find_gazebo

pytestmark = pytest.mark.gazebo

BAY = Path(__file__).with_name("bay.yaml")
LEAKS, HOMES = [(1.4, 3.1), (4.9, 0.9)], {"ann": (0.6, 0.6), "bob": (1.4, 0.6)}
KEEP_OUT, RADIUS = shapely.box(2.7, 0, 3.3, 2), 0.1


@pytest.fixture
def run(tmp_path, ros_env, monkeypatch):
    """Starts a run. In CI, a missing Gazebo or namespace is a failure."""
    refuse = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    try:
        find_gazebo()
    except RunError as error:
        refuse(str(error))
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        refuse("Gazebo is tested only in a network namespace: make test-gazebo")
    monkeypatch.setenv("GZ_PARTITION", tmp_path.name)
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    words = ["run", BAY, "--gazebo", "--headless", "--domain", ros_env, "--out", tmp_path]
    return lambda *more: started(dkf_seek(*words, *more))


def processes_in(partition):
    """Every process that a run has started, however indirectly, has its partition in its environment."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        try:
            if f"GZ_PARTITION={partition}".encode() in path.read_bytes().split(b"\0"):
                found.append(int(path.parent.name))
        except OSError:
            continue
    return list(filter(is_running, found))


def tracks_of(node):
    """Each robot's true [t, x, y, yaw], twenty times a second."""
    from geometry_msgs.msg import PoseStamped

    tracks = {name: [] for name in HOMES}
    for name, track in tracks.items():

        def hear(message, track=track):
            stamp, at, turn = message.header.stamp, message.pose.position, message.pose.orientation
            track.append((stamp.sec + stamp.nanosec / 1e9, at.x, at.y, 2 * math.atan2(turn.z, turn.w)))

        node.create_subscription(PoseStamped, f"/{name}/pose", hear, 1000)
    return tracks


def world_now():
    command = ["gz", "service", "-s", "/world/map/scene/info", "--req", "", "--timeout", "20000"]
    command += ["--reqtype", "gz.msgs.Empty", "--reptype", "gz.msgs.Scene"]
    return subprocess.run(command, capture_output=True, text=True).stdout


def test_a_fleet_finds_its_leaks_touches_nothing_goes_home_and_leaves_no_process(run, tmp_path):
    with run() as process, ros_node() as node:
        tracks = tracks_of(node)
        is_done = lambda: all(f"[{name}.seeker]: at home" in process.output() for name in HOMES)  # noqa: E731
        spin_until(node, is_done, "both robots to be home", 400, [process])
        assert len(processes_in(tmp_path.name)) >= 8
        models = ("the-true-leaks", "the-homes", "the-zones", "the-listed-leaks", *HOMES)
        wait_until(lambda: all(f'name: "{model}"' in world for world in [world_now()] for model in models))
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert processes_in(tmp_path.name) == []
    assert "Traceback" not in process.output() and "[ERROR]" not in process.output()

    leaks = sorted((leak["x"], leak["y"], leak["status"]) for leak in summary_in(tmp_path)["leaks"])
    assert [status for *_, status in leaks] == ["confirmed"] * 2
    assert max(math.dist(leak[:2], truth) for leak, truth in zip(leaks, LEAKS, strict=True)) < 0.5
    ann, bob = (np.array(tracks[name]) for name in HOMES)
    bob_then = np.column_stack([np.interp(ann[:, 0], bob[:, 0], bob[:, axis]) for axis in (1, 2)])
    assert np.hypot(*(ann[:, 1:3] - bob_then).T).min() > 2 * RADIUS + 0.01
    assert max(ann[:, 1].max(), bob[:, 1].max()) > 4.5  # so one did go round the keep-out
    for track, home in zip((ann, bob), HOMES.values(), strict=True):
        assert shapely.LineString(track[:, 1:3]).distance(KEEP_OUT) > RADIUS
        assert math.dist(track[-1, 1:3], home) < 0.45
        heading, velocity = np.exp(1j * track[:, 3]), np.diff(track[:, 1:3] @ (1, 1j)) / np.diff(track[:, 0])
        sideways = (velocity / (heading[1:] + heading[:-1]) * 2).imag
        skid = abs(np.convolve(sideways, np.full(10, 0.1))).max()  # m/s, over half a second
        assert skid < 0.02


def test_a_run_draws_a_new_zone_and_ends_after_its_last_step(run, tmp_path):
    zone = {"type": "Polygon", "coordinates": [[[5, 3], [5.5, 3], [5.25, 3.5], [5, 3]]]}
    (tmp_path / "new.geojson").write_text(json.dumps(zone))
    order = json.dumps([{"step": 2, "order": "zones", "zones": str(tmp_path / "new.geojson")}])
    with run("--set", "steps=40", "--set", f"mission.orders={order}") as process:
        wait_until(lambda: "x: 5.375" in world_now(), alive=[process])  # the middle of one of its sides
        assert process.wait(PATIENCE) == 0
        assert processes_in(tmp_path.name) == []
    assert summary_in(tmp_path)["steps"] == 40


def test_no_process_outlives_a_run_that_is_killed(run, tmp_path):
    with run() as process:
        wait_until(lambda: "poses and readings arrive" in process.output(), alive=[process])
        assert len(processes_in(tmp_path.name)) >= 8
        process.kill()
        wait_until(lambda: processes_in(tmp_path.name) == [])
