"""Where a robot keeps what must outlast a restart: its stops and its orders."""

from __future__ import annotations

import os
import zlib
from pathlib import Path

from rclpy.node import Node

from dkf_seek_ros.common.resources import PACKAGE


def state_file(node: Node, kind: str, subject: str, scenario: Path) -> Path | None:
    """Return the file, or None on simulated time.

    Each robot, site and ROS domain has its own, so that no other search is affected.
    """
    if node.get_parameter("use_sim_time").value:
        return None
    folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / PACKAGE
    key = repr((node.get_namespace(), subject, str(scenario.resolve()), node.context.get_domain_id()))
    return folder / f"{kind}-{zlib.crc32(key.encode()):08x}.json"
