"""A Lagrangian stochastic model of gas in the surface layer, sharing nothing with our plume or our puffs.

The wind and the vertical mixing follow Monin-Obukhov similarity, with the Businger-Dyer functions.
Each particle's eddy velocity follows a Langevin equation, and its gas is spread by a small Gaussian kernel.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.report.results import TrueLeak

TICK_SECONDS = 0.5  # between two particles of a leak, and between two samples
LIFE_TICKS = 400  # in which the slowest particles cross a site
KARMAN = 0.4
LOWEST_HEIGHT = 0.3  # metres; a particle below it meets the wind and the eddies of this height
# Standard deviations of velocity, as multiples of the friction velocity, and correlation times in seconds.
EDDY_SPEED, HORIZONTAL_EDDY_SECONDS = 1.25, 5.0
MEANDER_SPEED, UNSTABLE_MEANDER_SPEED, MEANDER_SECONDS = 1.5, 2.5, 60.0
SHARED_EDDY_SECONDS = 3.0  # particles that leave this close together meet the same eddies
KERNEL_METRES = 0.25  # its standard deviation at the leak
KERNEL_GROWTH = 0.3, 0.15  # horizontal and vertical, as shares of the eddies' speed
PPM_M3_A_SECOND = 409.5  # in 1 kg/h of methane at 15 °C and 1 atm


@dataclass(frozen=True)
class Air:
    """The mean state of the surface layer. Lengths are in metres."""

    mast_speed: float  # m/s
    mast_height: float
    angle: float  # radians from the x axis to where the air goes
    roughness: float
    obukhov_length: float  # negative in unstable air, and infinite in neutral air

    @property
    def downwind(self) -> Floats:
        return np.array([math.cos(self.angle), math.sin(self.angle)])

    @property
    def friction_velocity(self) -> float:
        return KARMAN * self.mast_speed / float(self._profile(np.array(self.mast_height)))

    def speed(self, heights: Floats) -> Floats:
        """Return the mean wind in m/s at these heights."""
        return self.friction_velocity / KARMAN * self._profile(np.maximum(heights, LOWEST_HEIGHT))

    def diffusivity(self, heights: Floats) -> Floats:
        """Return the vertical eddy diffusivity in m²/s at these heights."""
        heights = np.maximum(heights, LOWEST_HEIGHT)
        zeta = heights / self.obukhov_length
        phi = 1 / np.sqrt(1 - 16 * zeta) if self.obukhov_length < 0 else 1 + 5 * zeta
        return KARMAN * self.friction_velocity * heights / phi

    def _profile(self, heights: Floats) -> Floats:
        zeta = heights / self.obukhov_length
        if self.obukhov_length > 0:
            return np.log(heights / self.roughness) + 5 * zeta
        x = np.sqrt(np.sqrt(1 - 16 * zeta))
        psi = np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + math.pi / 2
        return np.log(heights / self.roughness) - psi


def sample(
    air: Air, leaks: list[TrueLeak], track: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the ppm of methane above the background along a track, and the wind at the mast in m/s.

    The track is [tick, xyz], or [sensor, tick, xyz]. The wind is [tick, xy].
    """
    ticks, eddy_speed = track.shape[-2], EDDY_SPEED * air.friction_velocity
    meander_speed = UNSTABLE_MEANDER_SPEED if air.obukhov_length < 0 else MEANDER_SPEED
    # Tick 0 of the track is LIFE_TICKS after the first particle left, so that the plumes are full grown.
    meander = _red_noise(random, (2, ticks + 2 * LIFE_TICKS), MEANDER_SECONDS)
    wind = air.mast_speed * air.downwind[:, None] + meander_speed * air.friction_velocity * meander
    gas = np.zeros(track.shape[:-1])
    for leak in leaks:
        gas += leak.rate * _gas_of_unit_leak(air, leak, wind, np.moveaxis(track, -1, 0), random)
    gusts = eddy_speed * _red_noise(random, (2, ticks), SHARED_EDDY_SECONDS)
    return gas, (wind[:, LIFE_TICKS:-LIFE_TICKS] + gusts).T


def _gas_of_unit_leak(
    air: Air, leak: TrueLeak, wind: Floats, track: Floats, random: np.random.Generator
) -> Floats:
    """Return the ppm from 1 kg/h. All particles pass through each age together, though at different times."""
    ticks, eddy_speed = track.shape[-1], EDDY_SPEED * air.friction_velocity
    count = ticks + LIFE_TICKS
    positions = np.tile([[leak.x], [leak.y], [leak.height]], count).astype(float)
    eddies = eddy_speed * _red_noise(random, positions.shape, SHARED_EDDY_SECONDS)
    kept = np.full(positions.shape, math.exp(-TICK_SECONDS / HORIZONTAL_EDDY_SECONDS))
    # The kernel spans the gap between two particles, or a plume would be a row of beads near its leak.
    initial_width = max(KERNEL_METRES, float(air.speed(np.array(leak.height))) * TICK_SECONDS / 2)
    gas = np.zeros(track.shape[1:])
    for age in range(LIFE_TICKS):
        grown = np.multiply(KERNEL_GROWTH, eddy_speed * age * TICK_SECONDS)
        width, depth = np.hypot((initial_width, KERNEL_METRES), grown)
        present = positions[:, LIFE_TICKS - age : count - age]
        gas += _kernel(track, present, width, depth)
        # The eddies' speed is the same at every height, so well-mixed gas stays so without a drift term.
        kept[2] = np.exp(-TICK_SECONDS * eddy_speed**2 / air.diffusivity(positions[2]))
        forcing = eddy_speed * _red_noise(random, positions.shape, SHARED_EDDY_SECONDS)
        eddies = kept * eddies + np.sqrt(1 - kept**2) * forcing
        # A particle on the ground moves with its kernel's gas, whose mean height is 0.8 of the depth.
        speeds = air.speed(np.maximum(positions[2], 0.8 * depth))
        positions[:2] += TICK_SECONDS * wind[:, age : age + count] * speeds / air.mast_speed
        positions += TICK_SECONDS * eddies
        eddies[2] *= np.where(positions[2] < 0, -1, 1)  # the ground reflects
        positions[2] = np.abs(positions[2])
    return gas * PPM_M3_A_SECOND * TICK_SECONDS


def _kernel(points: Floats, centres: Floats, width: float, depth: float) -> Floats:
    """Return the density in 1/m³ of Gaussians that the ground reflects. Both arrays begin with xyz."""
    aside = ((points[0] - centres[0]) ** 2 + (points[1] - centres[1]) ** 2) / width**2
    squares = (aside + ((points[2] + sign * centres[2]) / depth) ** 2 for sign in (-1, 1))
    # Capped, since exponentials that underflow are slow.
    return sum(np.exp(-0.5 * np.minimum(square, 200)) for square in squares) / (
        math.tau**1.5 * width**2 * depth
    )


def _red_noise(random: np.random.Generator, shape: tuple[int, ...], seconds: float) -> Floats:
    """Return Gaussian noise of variance 1, with this correlation time along the last axis of ticks."""
    kept = math.exp(-TICK_SECONDS / seconds)
    noise = random.standard_normal(shape)
    noise[..., 1:] *= math.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], noise)
