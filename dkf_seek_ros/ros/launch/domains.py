"""DDS discovery settings: a free ROS domain for each run, and our Fast DDS profiles."""

import glob
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.common.resources import share_path

# Above the ids that people pick by hand, and below those whose ports Linux hands out at random.
DOMAIN_IDS = range(101, 43, -1)
PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
DISCOVERY_VARIABLES = ("ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "FASTDDS_ENVIRONMENT_FILE")


@contextmanager
def free_domain() -> Iterator[int]:
    """Hold a domain id that no other run holds and no ROS process on this machine uses."""
    for domain in DOMAIN_IDS:
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        # The lock is a port that DDS leaves unused: every user sees it, and it goes with the process.
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as lock:
            first_port = 7400 + 250 * domain
            if _bind(lock, first_port + 9) and all(_is_free(first_port + offset) for offset in range(10, 20)):
                yield domain
                return
    raise RunError(f"every ROS domain from {DOMAIN_IDS[-1]} to {DOMAIN_IDS[0]} is in use on this machine")


def _bind(probe: socket.socket, port: int) -> bool:
    try:
        probe.bind(("127.0.0.1", port))
    except OSError:
        return False
    return True


def _is_free(port: int) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        return _bind(probe, port)


def robot_environment() -> dict[str, str]:
    """Return the variables to add for a physical robot: our Fast DDS profile, unless it has DDS settings."""
    return _profile_environment("fastdds.xml")


def node_environment() -> dict[str, str]:
    """Return the variables to add for any other node of ours."""
    return _profile_environment("fastdds_local.xml")


def _profile_environment(profile: str) -> dict[str, str]:
    if any(name in os.environ for name in PROFILE_VARIABLES) or glob.glob("DEFAULT_FAST*_PROFILES.xml"):
        return {}
    if any(map(os.environ.get, DISCOVERY_VARIABLES)) or "fast" not in _middleware():
        return {}
    since_kilted, before = PROFILE_VARIABLES  # Kilted warns of the old name
    is_old = os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")
    return {before if is_old else since_kilted: str(share_path("config") / profile)}


def is_kept_local() -> bool:
    """Return whether the environment keeps ROS's discovery to this machine."""
    discovery_range = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "").upper()
    return discovery_range in ("LOCALHOST", "OFF") or os.environ.get("ROS_LOCALHOST_ONLY") == "1"


def likely_causes() -> str:
    """Return what to check when a robot hears no others, given its environment."""
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    causes = ["that they run", f"that all have ROS_DOMAIN_ID={domain} and {_middleware()}"]
    if servers := os.environ.get("ROS_DISCOVERY_SERVER"):
        causes.append(f"that ROS_DISCOVERY_SERVER ({servers}) lists a server that the others list too")
    elif is_kept_local() and not os.environ.get("ROS_STATIC_PEERS"):
        causes.append("ROS_AUTOMATIC_DISCOVERY_RANGE, which keeps this robot to its own computer")
    else:
        causes.append("that the network passes multicast, or else ROS_STATIC_PEERS")
    return ", ".join([*causes, "and the access point's client isolation"])


def _middleware() -> str:
    return os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"
