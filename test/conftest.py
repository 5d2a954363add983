"""Settings and fixtures for all tests."""

import os

# Before NumPy loads: its threads only fight each other on matrices this small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dkf_seek_ros.message_build import ros_available
from dkf_seek_ros.ros.entry import ensure_messages

CHECKOUT = Path(__file__).resolve().parents[1]
BESIDE = CHECKOUT.parent / "shared"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "ros_env" in item.fixturenames:
            item.add_marker("ros")
        if "browser" in item.fixturenames:
            item.add_marker("browser")
    # Files that wait on ROS take turns with those that compute, and end well before them.
    waiting = dict.fromkeys(item.path for item in items if item.get_closest_marker("ros"))
    computing = dict.fromkeys(item.path for item in items if item.path not in waiting)
    turns = {path: 0.6 * index / len(waiting) for index, path in enumerate(waiting)}
    turns |= {path: index / len(computing) for index, path in enumerate(computing)}
    items.sort(key=lambda item: turns[item.path])


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and not ros_available():
        if os.environ.get("CI") == "true":
            pytest.fail("rclpy is not installed, and CI must run the ROS tests", pytrace=False)
        pytest.skip("rclpy is not installed")


@pytest.fixture
def ros_env(monkeypatch, tmp_path_factory):
    """A ROS domain of this test's own, for this process and its children. Yields its id."""
    from dkf_seek_ros.ros.launch.domains import free_domain

    ensure_messages()
    with free_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield domain


@pytest.fixture(scope="session")
def shared():
    """Users' cases, which some developers keep beside the checkout."""
    if not (BESIDE / "cases").is_dir():
        pytest.skip("../shared/cases is not beside the checkout")
    return BESIDE


@pytest.fixture(scope="session")
def data_set():
    """Gives the folder of a public data set, by its name."""

    def folder(name):
        found = [path for path in (CHECKOUT / "data" / name, BESIDE / "data" / name) if path.is_dir()]
        return found[0] if found else pytest.skip(f"`make data ARGS={name}` gets the data for this test")

    return folder
