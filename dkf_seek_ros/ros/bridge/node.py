"""The ROS half of our bridge to Gazebo. It carries the clock, poses and commands, and nothing else."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import FAILED
from dkf_seek_ros.common.processes import die_with_parent
from dkf_seek_ros.formats.yaml_file import read_yaml
from dkf_seek_ros.ros import qos
from dkf_seek_ros.ros.launch.installed import program_environment
from dkf_seek_ros.ros.parameters import declare
from dkf_seek_ros.ros.spin import run_node
from dkf_seek_ros.simulation.gazebo import relay

KINDS = {"rosgraph_msgs/msg/Clock": Clock, "geometry_msgs/msg/PoseStamped": PoseStamped}


class BridgeNode(Node):
    """Starts the relay in Gazebo's Python, and turns its lines into messages and back."""

    def __init__(self) -> None:
        super().__init__("bridge")
        config = declare(self, "config_file", "", values.text, "The topics, as ros_gz_bridge reads them")
        python = declare(self, "python", "", values.text, "A Python that has Gazebo's transport")
        entries, _ = read_yaml(Path(config))
        self.exit_status: int | None = None
        self._relay = subprocess.Popen(
            [python, relay.__file__, "carry", json.dumps(entries)],
            env=os.environ | program_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=1,
            text=True,
            start_new_session=True,
            preexec_fn=partial(die_with_parent, signal.SIGKILL),
        )
        self._outputs: dict[str, Any] = {}
        for entry in entries:
            topic = entry["ros_topic_name"]
            if entry["direction"] == "ROS_TO_GZ":
                self.create_subscription(Twist, topic, partial(self._send, topic), qos.QUEUED)
            elif topic not in self._outputs:
                self._outputs[topic] = self.create_publisher(KINDS[entry["ros_type_name"]], topic, qos.QUEUED)
        self._reader = threading.Thread(target=self._publish_lines, daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._relay.kill()
        self._reader.join()
        self._relay.wait()

    def _send(self, topic: str, twist: Any) -> None:
        velocities = [[part.x, part.y, part.z] for part in (twist.linear, twist.angular)]
        with suppress(BrokenPipeError):  # the reader ends the node
            print(json.dumps([topic, *velocities]), file=self._relay.stdin)

    def _publish_lines(self) -> None:
        try:
            for line in self._relay.stdout or ():
                topic, seconds, nanoseconds, *pose = json.loads(line)
                stamp = Time(sec=seconds, nanosec=nanoseconds)
                self._outputs[topic].publish(_pose(stamp, *pose) if pose else Clock(clock=stamp))
        finally:
            self.exit_status = FAILED


def _pose(stamp: Time, frame: str, position: list[float], orientation: list[float]) -> PoseStamped:
    message = PoseStamped()
    message.header.stamp, message.header.frame_id = stamp, frame
    at, turn = message.pose.position, message.pose.orientation
    (at.x, at.y, at.z), (turn.x, turn.y, turn.z, turn.w) = position, orientation
    return message


def main() -> int:
    return run_node(BridgeNode)
