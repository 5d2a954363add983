"""The field node's warnings when Gazebo's clock or poses do not reach it, with where to look."""

from __future__ import annotations

import os
import shlex
from collections.abc import Sequence

from rclpy.node import Node

from dkf_seek_ros.simulation.gazebo.bridge import pose_topics


def about_clock(node: Node, has_run: bool) -> str:
    """Return the warning for a /clock that is missing or, if it `has_run`, stands still."""
    if not node.count_publishers("/clock"):
        return f"waiting for /clock: nothing publishes it in {_domain()}. Is the bridge running?"
    state = "/clock stands still" if has_run else "waiting for /clock"
    causes = "Gazebo is loading, is paused, or is out of the bridge's reach"
    return f"{state}: {causes}. Look with {_gz('-e -n 1 -t /clock')}"


def about_poses(names: Sequence[str], world: str) -> str:
    """Return the warning for robots whose poses do not arrive."""
    return (
        f"waiting for {', '.join(f'/{name}/pose' for name in names)}: the clock runs, but no pose comes. "
        f"{_gz('-l')} should list {' or '.join(pose_topics(names[0]))}. "
        f"If it does not, the robot is not in the world '{world}': see Gazebo's errors above"
    )


def about_extra_clocks(node: Node) -> str | None:
    """Return a warning if several nodes publish /clock, and else None."""
    if (count := node.count_publishers("/clock")) < 2:
        return None
    return f"{count} nodes publish /clock in {_domain()}: give each simulation a ROS_DOMAIN_ID of its own"


def _domain() -> str:
    return f"ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}"


def _gz(options: str) -> str:
    partition = os.environ.get("GZ_PARTITION")
    return f"`{f'GZ_PARTITION={shlex.quote(partition)} ' if partition else ''}gz topic {options}`"
