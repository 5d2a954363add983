"""What a robot adds to its middleware's settings, and what it says when it hears nobody."""

import pytest

from dkf_seek_ros.ros.launch.domains import PROFILE_VARIABLES, likely_causes, robot_environment


@pytest.mark.parametrize(
    "name, value",
    [
        ("ROS_DISCOVERY_SERVER", "127.0.0.1:11811"),
        ("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp"),
        ("FASTRTPS_DEFAULT_PROFILES_FILE", "mine.xml"),
    ],
)
def test_a_users_own_settings_are_left_alone(monkeypatch, name, value):
    for variable in (*PROFILE_VARIABLES, "RMW_IMPLEMENTATION"):
        monkeypatch.delenv(variable, raising=False)
    assert robot_environment()
    monkeypatch.setenv(name, value)
    assert robot_environment() == {}


def test_a_discovery_server_is_named_as_a_likely_cause(monkeypatch):
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", "127.0.0.1:11811")
    assert "ROS_DISCOVERY_SERVER (127.0.0.1:11811)" in likely_causes()
