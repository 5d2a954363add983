"""examples/walk.csv: a simulated walk with a hand-held analyser, written as a logger would."""

from __future__ import annotations

import math
from collections import deque
from datetime import datetime, timedelta

import numpy as np

from benchmarks.lab import CHECKOUT, Lab
from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.simulation.assembly import make_world

CORNER, START = (52.1, 5.2), datetime(2025, 5, 14, 9, 30)
LEAKS = [{"at": [16, 27], "rate": 0.9}, {"at": [38, 12], "rate": 0.4}]
SITE = {"field.size": [60, 40], "field.resolution": 1, "field.releases": LEAKS, "fleet.robots": 1}
LAG = 3  # seconds in the analyser's tube


def example_log(_lab: Lab) -> str:
    """Write the log, and return where its leaks are."""
    lanes = [(x + 0.5, y + 0.5) for n, x in enumerate(range(2, 60, 4)) for y in range(40)[:: (-1) ** n]]
    path = [*lanes, *reversed(lanes)]
    world, random = make_world(load_site(load_scenario("outdoor", SITE)), 0), np.random.default_rng(0)
    (name,), tube = world.names, deque([2.0] * LAG)
    lines = ["Time,Latitude,Longitude,CH4 (ppm),CO2 (ppm),WindSpeed (m/s),WindDir\n"]
    for corner in path:
        while world.positions[name] != corner:
            if len(lines) == 1:
                world.place(name, corner, is_first=True)
            world.drive(name, corner)
            world.advance()
            read = world.read(name)
            assert read.wind is not None
            tube.append(float(read.values[0]))
            latitude, longitude = to_degrees(CORNER, *world.positions[name])
            compass = math.degrees(math.atan2(-read.wind[0], -read.wind[1])) % 360
            lines.append(
                f"{START + timedelta(seconds=world.step)},{latitude:.6f},{longitude:.6f},"
                f"{tube.popleft():.2f},{random.normal(425, 2):.0f},"
                f"{math.hypot(*read.wind):.1f},{compass:.0f}\n"
            )
    (CHECKOUT / "examples" / "walk.csv").write_text("".join(lines))
    positions = (to_degrees(CORNER, *leak["at"]) for leak in LEAKS)
    return "The leaks are at " + " and ".join(f"{north:.6f}, {east:.6f}" for north, east in positions) + "."
