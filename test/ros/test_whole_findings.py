"""Ended leaks, the total and the warnings reach every output, from findings that a plug-in makes up."""

import json
import math
from contextlib import ExitStack
from dataclasses import asdict, replace
from datetime import datetime

import numpy as np
import pytest
from support.outdoors import yard_file
from support.results import eventful_findings
from support.ros import CHECKOUT, PATIENCE, dkf_seek, node_command, ros_node, spin_until, started

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]

# Its ended leak emitted from three rounds ago until the last.
PLUGIN = f"""
import sys
from dataclasses import replace

import numpy as np

sys.path.append({str(CHECKOUT / "test")!r})
from support.results import ENDED, eventful_findings

from dkf_seek_ros.seeker.seeker import Seeker

def findings(seeker, _fitted):
    now = seeker.belief.round or 0
    ended = replace(ENDED, step=now, first=now - 3, last=now - 1)
    return replace(eventful_findings(), ended=[ended], smallest_seen=np.full(24 * 16, np.nan))

Seeker.annotated = findings

class Stay:
    def __init__(self, setting):
        pass

    def choose(self, view):
        return view.me.cell
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "made_up.py").write_text(PLUGIN)
    fleet = {"robots": [{"name": "solo", "start": [5, 5]}]}
    return yard_file(tmp_path, steps=30, step_period=0.2, fleet=fleet, planner={"policy": "made_up.py:Stay"})


def whole_trial(folder, output):
    """Return the folder's trial, once it and the command's output are seen to hold all the findings."""
    (trial,) = json.loads((folder / "summary.json").read_text())["trials"]
    found = eventful_findings()
    assert trial["warnings"] == list(map(asdict, found.warnings)) and trial["total"] == asdict(found.total)
    assert [(leak["intermittent"], leak["height"]) for leak in trial["leaks"][:2]] == [
        (False, None),
        (True, 3.5),
    ]
    (ended,) = trial["ended"]
    assert ended["last"] - ended["first"] == 2 and 0 < ended["last"] < ended["step"] <= trial["steps"]
    assert not any(note.startswith(("warning", "total")) for note in trial["notes"])
    assert output.index("warning unexplained_gas") < output.index("2 leaks confirmed, 1 suspected, 1 ended")
    assert "Nothing can be ruled out" in output
    return trial


def test_the_messages_hold_the_findings():
    from rclpy.serialization import deserialize_message, serialize_message

    from dkf_seek_ros import msg
    from dkf_seek_ros.report.verdict import warning_line
    from dkf_seek_ros.ros import findings_messages as convert

    found = eventful_findings()
    found.leaks[0] = replace(found.leaks[0], x=np.float64(1 / 3), step=np.int64(2**40), intermittent=np.True_)
    sent = deserialize_message(serialize_message(convert.findings_message(found)), msg.Findings)
    assert convert.findings_of(sent, np.ones(4)) == found
    public = convert.leaks_message([], None, notes=[*map(warning_line, found.warnings), "slow radio"])
    assert convert.public_findings_of(public) == replace(found, leaks=[], ended=[], total=None)


def test_run_gives_what_sim_gives(site, tmp_path):
    trials = []
    for command in ("sim", "run"):
        with started(dkf_seek(command, site, "--out", tmp_path / command)) as process:
            assert process.wait(PATIENCE) == 0
        trials.append(whole_trial(tmp_path / command, process.output()) | {"robots": None})
    assert all(trials[0][key] == trials[1][key] for key in ("leaks", "ended", "total", "warnings", "notes"))


def test_the_field_node_on_a_clock_gets_them_in_its_own_steps(site, tmp_path):
    from geometry_msgs.msg import PoseStamped
    from std_msgs.msg import Header

    field = node_command(
        "field_node", parameters={"scenario": site, "lockstep": False, "out": tmp_path / "out"}
    )
    seeker = node_command("seeker_node", "solo", {"scenario": site, "sensor.type": "readings"})
    with started(field) as simulator, started(seeker) as robot, ros_node() as node:
        poses = node.create_publisher(PoseStamped, "/solo/pose", 1)
        node.create_timer(0.05, lambda: poses.publish(PoseStamped(header=Header(frame_id="map"))))
        spin_until(node, lambda: simulator.poll() is not None, "the last step", alive=[robot])
    whole_trial(tmp_path / "out", simulator.output())


def test_a_robot_gives_them_to_its_topic_rviz_its_folder_and_its_terminal(site, tmp_path):
    from support.outside_robot import NavigatingRobot
    from visualization_msgs.msg import MarkerArray

    from dkf_seek_ros.msg import Leaks, Report
    from dkf_seek_ros.ros import qos

    commands = (
        dkf_seek("robot", site, "--name", "solo", "--out", tmp_path / "out"),
        node_command("view_node", parameters={"scenario": site}),
    )
    with ExitStack() as stack:
        processes = [stack.enter_context(started(command, cwd=tmp_path)) for command in commands]
        node, lists, reports, drawn = stack.enter_context(ros_node()), [], [], set()
        NavigatingRobot(node, "solo", (5, 5), lambda _: 2 + 0.1 * math.sin(len(reports)), speed=1.0)
        node.create_subscription(Leaks, "/solo/leaks", lists.append, qos.NEWEST)
        node.create_subscription(Report, "/solo/report", reports.append, qos.QUEUED)
        node.create_subscription(
            MarkerArray,
            "/view/leaks",
            lambda picture: drawn.update(m.ns for m in picture.markers),
            qos.LATCHED,
        )
        wanted = {"warnings", "total", "ended"}
        spin_until(node, lambda: lists and len(reports) > 10 and wanted <= drawn, wanted, alive=processes)
    kinds = [note.split()[0] for note in lists[-1].notes]
    assert kinds == ["warning", "warning", "ended", "intermittent", "total", "slow"]
    whole_trial(tmp_path / "out", processes[0].output())
    (row,) = (line.split() for line in processes[0].output().splitlines() if "E1" in line)
    first, last = (datetime.strptime(text, "%H:%M:%S") for text in row[-2:])
    assert (last - first).seconds <= 1  # two rounds of 0.2 s
