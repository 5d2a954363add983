"""Made-up readings in a wind, and robots that take them in through the production code."""

import math
from pathlib import Path

import numpy as np

from dkf_seek_ros.scenario.assembly import make_seeker
from dkf_seek_ros.scenario.loading import load_site, scenario_from_data
from dkf_seek_ros.seeker.session import Session
from dkf_seek_ros.sensing.readings import Readings
from support.outdoors import textbook_plume

WIND = (2.5, 0.0)


def site_of(**keys):
    data = {
        "field": {"size": [60, 40], "resolution": 2},
        "fleet": {"robots": 1, "noise_variance": 0.01, "max_speed": 2, "check_sensors": False},
        "filter": {"wind": "measured", "prior_std": 30, "correlation_length": 0, "method": "sparse"},
        "plume": {"gas": "methane"},
    }
    overrides = {key.replace("__", "."): value for key, value in keys.items()}
    return load_site(scenario_from_data(data, Path("site.yaml"), overrides))


def lanes(height=1.0, spacing=6):
    """[x, y, z] for each second of a sweep across the wind, at a cell a second."""
    ys = np.arange(1, 40, 2)
    return [(x, y, height) for lane, x in enumerate(range(3, 60, spacing)) for y in ys[:: (-1) ** lane]]


def loops(leak, count):
    """A loop round a leak: just downwind of it, and across the air upwind."""
    x, y = leak
    corners = [(2, 0), (0, 0), (-2, 2), (-4, 2), (-4, 0), (-4, -2), (-2, -2), (0, 0)]
    return [(x + east, y + north, 1.0) for east, north in corners] * count


class Robot:
    """One robot's session, which is told where it reads. Leaks are (x, y, height, kg/h)."""

    def __init__(self, site, seed=0, checkpoint=None, round=0):
        self.site, self.checkpoint, self.round = site, checkpoint, round
        self.random = np.random.default_rng(seed)
        self.seeker = make_seeker(site, "robot1", round + 1)
        self.session = Session(self.seeker, checkpoint)

    def follow(self, path, leaks, wind=WIND, burstiness=4.0):
        for *position, height in path:
            angle = self.random.normal(0, 0.15)
            gust = math.hypot(*wind) * np.exp(1j * (math.atan2(wind[1], wind[0]) + angle))
            gust = gust.real, gust.imag
            gas = sum(textbook_plume(position, (x, y), rate, gust, height, z) for x, y, z, rate in leaks)
            value = gas * self.random.gamma(burstiness, 1 / burstiness) + self.random.normal(0, 0.1)
            self.step(
                tuple(position),
                Readings(np.array([position], float), np.array([value]), heights=height, wind=gust),
            )
        return self

    def step(self, position=None, readings=None):
        empty = Readings(np.zeros((0, 2)), np.zeros(0))
        self.session.begin(self.round, position, empty if readings is None else readings)
        self.seeker.update(self.seeker.gather())
        self.round += 1
        return self

    def restarted(self, rounds_later):
        """A new session that has only the checkpoint."""
        self.session.save()
        return Robot(self.site, 1, self.checkpoint, self.round + rounds_later).step()

    def findings(self):
        return self.seeker.findings()
