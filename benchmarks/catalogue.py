"""The list of benchmarks. Each has the name of its function, and of its table in the docs."""

from __future__ import annotations

import importlib
import importlib.util
import os
import shutil
import sys
from dataclasses import dataclass

from benchmarks.data.fetching import is_there
from benchmarks.data.sources import SOURCES
from benchmarks.lab import Lab

FIELDS = ("two_plumes", "wind_tunnel", "flexpart")


@dataclass(frozen=True)
class Measure:
    """One benchmark. `needs` names data sets, Python modules, "linux", "chromium" and "root"."""

    module: str
    name: str
    needs: tuple[str, ...] = ()
    is_quick: bool = False

    def run(self, lab: Lab) -> str:
        """Draw the benchmark's plots, and return its table."""
        return getattr(importlib.import_module(f"benchmarks.{self.module}"), self.name)(lab)

    def lacks(self) -> str | None:
        """Return the first requirement that is missing, in words, or None."""
        return next(filter(None, map(_lack, self.needs)), None)


def _lack(need: str) -> str | None:
    if need in SOURCES:
        return None if is_there(need) else f"its data, from `python -m benchmarks.data {need}`"
    if need == "linux":
        return None if sys.platform == "linux" else "Linux"
    if need == "chromium":
        return None if shutil.which(need) else "Chromium"
    if need == "root":
        is_able = os.geteuid() == 0 and shutil.which("ip") and shutil.which("nft")
        return None if is_able else "root, iproute2 and nftables"
    extra = {"pyelq": "peers", "rclpy": "ros"}[need]
    return None if importlib.util.find_spec(need) else f"{need}, from `pip install '.[{extra}]'`"


MEASURES = [
    Measure("leaks.surveys", "sites", is_quick=True),
    Measure("leaks.surveys", "lawnmower", is_quick=True),
    Measure("leaks.surveys", "changes"),
    Measure("leaks.surveys", "clearance", is_quick=True),
    Measure("leaks.hard_sites", "hard_sites"),
    Measure("leaks.indoor", "indoor"),
    Measure("leaks.missions", "missions"),
    Measure("leaks.flights", "flights"),
    Measure("leaks.metec", "metec", ("metec",), is_quick=True),
    Measure("leaks.metec", "van", ("metec",)),
    Measure("sensors", "slow_sites"),
    Measure("sensors", "slow_lab"),
    Measure("sensors", "slow_regret", ("two_plumes",)),
    Measure("experiments.data_sets", "data_sets", FIELDS, is_quick=True),
    Measure("experiments.data_sets", "filters"),
    Measure("experiments.loss", "loss", ("two_plumes",)),
    Measure("experiments.paper", "paper", is_quick=True),
    Measure("experiments.claims", "claims"),
    Measure("experiments.growth", "growth"),
    Measure("experiments.models", "weights"),
    Measure("experiments.models", "wrong_wind"),
    Measure("experiments.models", "diffusion"),
    Measure("faults", "ducb_faults"),
    Measure("faults", "survey_faults"),
    Measure("faults", "healthy", ("two_plumes", "wind_tunnel", "metec")),
    Measure("floor_plans", "floor_plans", ("nav2_maps",), is_quick=True),
    Measure("network.simulated", "traffic", is_quick=True),
    Measure("network.simulated", "averaging"),
    Measure("network.simulated", "memory", ("linux",)),
    Measure("network.simulated", "flood", ("rclpy",)),
    Measure("network.hosts", "hosts", ("linux", "root", "rclpy")),
    Measure("fleet", "fleet_size"),
    Measure("fleet", "processes", ("rclpy",)),
    Measure("long_log", "long_log"),
    Measure("leaks.speed", "survey_speed"),
    Measure("speed.long_watch", "long_watch"),
    Measure("leaks.peer", "against_pyelq", ("metec", "pyelq")),
    Measure("speed.tables", "speed", ("linux",)),
    Measure("pictures.animation", "animation"),
    Measure("pictures.example_log", "example_log"),
    Measure("pictures.tutorials", "tutorials", ("rclpy", "chromium")),
]
