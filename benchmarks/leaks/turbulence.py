"""Sites whose gas comes from pompy, a puff model that shares nothing with our plume or our simulator."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from pompy.models import PlumeModel, Rectangle, WindModel
from pompy.processors import ConcentrationValueCalculator

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.report.results import TrueLeak

SIZE, CELL, SECONDS = np.array([100.0, 80.0]), 2.0, 600
SPIN_UP_SECONDS = 70  # before the first frame, in which the plumes cross the site
RIM = 10.0  # metres of air round the site
SPEED, WIND_STEP = 1.6, 0.25  # m/s and s
GUSTS = {"noise_gain": 6.0, "noise_damp": 0.3, "noise_bandwidth": 0.04}
PUFFS = {
    "puff_release_rate": 2,
    "puff_init_rad": 0.7,
    "puff_spread_rate": 0.15,
    "centre_rel_diff_scale": 0.6,
    "init_num_puffs": 0,
    "model_z_disp": False,
}
# ppm × m³ in a puff from 1 kg/h of methane at 15 °C and 1 atm, and as much again that the ground reflects.
PUFF_GAS = 2 * 409.5 / PUFFS["puff_release_rate"]


@dataclass(frozen=True)
class TurbulentSite:
    leaks: list[TrueLeak]
    frames: Floats  # [second, row, column], in ppm above the background
    winds: Floats  # [second, xy], in the middle


class _Air(WindModel):
    def velocity_at_pos(self, x: float, y: float) -> Floats:
        """Return the wind as pompy does, without its cast of an array to a float, which NumPy 2.4 refuses."""
        if not self._interp_set:
            self._set_interpolators()
        return np.concatenate([spline(x, y)[0] for spline in (self._interp_u, self._interp_v)])


def turbulent_site(seed: int, count: int, seconds: int = SECONDS) -> TurbulentSite:
    """Simulate a site with `count` leaks, in a wind from a random side."""
    random = np.random.RandomState(seed)  # the kind that pompy takes
    leaks, angle = _leaks(random, count), random.uniform(0, math.tau)
    region = Rectangle(-RIM, SIZE[0] + RIM, -RIM, SIZE[1] + RIM)
    air = _Air(region, 11, 11, SPEED * np.cos(angle), SPEED * np.sin(angle), rng=random, **GUSTS)
    plumes = {leak: PlumeModel(region, (leak.x, leak.y, 0.0), air, rng=random, **PUFFS) for leak in leaks}

    def pass_a_second() -> None:
        for _ in range(round(1 / WIND_STEP)):
            air.update(WIND_STEP)
        for plume in plumes.values():
            plume.update(1.0)

    for _ in range(SPIN_UP_SECONDS):
        pass_a_second()
    centres = np.meshgrid(*(np.arange(CELL / 2, side, CELL) for side in SIZE))
    site = TurbulentSite(leaks, np.zeros((seconds, *centres[0].shape), np.float32), np.zeros((seconds, 2)))
    for frame, wind in zip(site.frames, site.winds, strict=True):
        pass_a_second()
        wind[:] = air.velocity_at_pos(*SIZE / 2)
        for leak, plume in plumes.items():
            if plume.puffs:
                gas = ConcentrationValueCalculator(PUFF_GAS * leak.rate)
                frame += gas.calc_conc_grid(plume.puff_array, *centres, 0)
    return site


def _leaks(random: np.random.RandomState, count: int) -> list[TrueLeak]:
    """Draw leaks of 0.1 to 1.5 kg/h, more than 15 m apart and away from the edge."""
    positions: list[list[float]] = []
    while len(positions) < count:
        drawn = random.uniform(0.12 * SIZE, 0.88 * SIZE).tolist()
        if min((math.dist(drawn, position) for position in positions), default=math.inf) > 15:
            positions.append(drawn)
    rates = np.exp(random.uniform(math.log(0.1), math.log(1.5), count)).tolist()
    return [TrueLeak(x, y, rate, height=0.0) for (x, y), rate in zip(positions, rates, strict=True)]
