"""The scenario file: its schema, loading and checks."""

from dkf_seek_ros.scenario.loading import load_scenario
from dkf_seek_ros.scenario.schema import Scenario

__all__ = ["Scenario", "load_scenario"]
