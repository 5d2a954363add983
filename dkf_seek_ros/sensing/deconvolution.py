"""Undoes a slow sensor's response with an interacting multiple-model filter, one model for each level of gas.

The plain inverse would multiply the noise by the recovery time over the reading's interval, often by 30.
"""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.sensing.response import Response

STEPS = np.append(0, 0.5 * 1.3 ** np.arange(50))  # of gas, in standard deviations of the sensor
LEVELS = np.tile(STEPS, 2)  # once for gas that comes in bursts, and once for steady gas
LEVEL_WIDTH = 0.13  # the standard deviation of the gas within a level, as a share of it
RESPONSE_ERROR = 0.15  # by which a fall may differ from the model's
TAIL_ERROR = 0.01  # the share of what the sensor still holds that may pass for gas
HIDDEN_SHARE = 0.12  # of the most gas that one falling reading can hide, which counts as noise
SWITCH_CHANCE = 0.01  # in each reading, between bursts and steady gas


def _transitions(creeps: float, changes: float, vanishes: float, jumps: float) -> np.ndarray:
    """Return the chances of going from each step to each other.

    The gas changes by a factor of about e, vanishes, or jumps to any level. Otherwise it `creeps`
    by about this share.
    """
    logarithms = np.log(STEPS + 1)
    near, far = (np.exp(-0.5 * ((logarithms - logarithms[:, None]) / width) ** 2) for width in (creeps, 1))
    holds = 1 - changes - vanishes - jumps
    chances = holds * near / near.sum(axis=1)[:, None] + changes * far / far.sum(axis=1)[:, None]
    chances += jumps / len(STEPS)
    chances[:, 0] += vanishes
    chances[0] = 0.2 * chances[0] + 0.8 * (STEPS == 0)  # clean air tends to last
    return chances


_BURSTS, _STEADY = _transitions(0.15, 0.4, 0.1, 0.1), _transitions(0.1, 0.015, 0.005, 0.005)
TRANSITIONS = np.block(
    [
        [(1 - SWITCH_CHANCE) * _BURSTS, SWITCH_CHANCE * _BURSTS],
        [SWITCH_CHANCE * _STEADY, (1 - SWITCH_CHANCE) * _STEADY],
    ]
)


class Deconvolver:
    """Estimates the gas at the inlet from each reading and those before it. It ignores the delay."""

    def __init__(self, response: Response) -> None:
        self.response, self._time = response, -math.inf
        self._chances = TRANSITIONS[0]
        self._parts = np.zeros((len(LEVELS), 2))  # the sensor's state, given each level
        self._variances = np.zeros(len(LEVELS))  # of the reading that this state gives

    def undo(self, time: float, enhancement: float, noise: float) -> tuple[float, float, float]:
        """Return the gas, the standard deviation that clean air would have now, and that of the gas.

        `noise` is that of the reading. The gas's error grows with the gas, so it cannot tell if there is any.
        """
        seconds, self._time = time - self._time, time
        shares, (up, down) = self.response.shares, self.response.gains(max(seconds, 1e-3))
        if not 0 < seconds < math.inf or min(up, float(shares @ down)) > 0.95:
            self._parts[:], self._variances[:] = max(enhancement, 0), noise**2
            # A first reading may be a tail, so it says little of the gas.
            return enhancement, noise, noise if seconds < math.inf else math.hypot(noise, enhancement)
        levels, held = noise * LEVELS, float(self._chances @ self._parts @ shares)
        prior, parts, variances = self._mixed(shares)
        ways = levels[:, None] - parts
        gains = np.where(ways > 0, up, down)
        parts += gains * ways
        gain, spread = gains @ shares, (LEVEL_WIDTH * levels) ** 2
        variances = variances * (1 - gain) ** 2 + gain**2 * spread
        variances += (RESPONSE_ERROR * np.minimum(gains * ways, 0) @ shares) ** 2
        errors = enhancement - parts @ shares
        # Student's t, since neither the noise nor the model is exact.
        totals = variances + noise**2
        chances = prior * (1 + errors**2 / totals / 9) ** -5 / np.sqrt(totals) + 1e-200
        self._chances = chances / chances.sum()
        totals += np.maximum(errors**2 - 9 * totals, 0)  # the state must keep up with a reading far off
        weights = np.maximum(parts, noise)
        parts += (errors * (1 - noise**2 / totals) / (weights @ shares))[:, None] * weights
        self._parts, self._variances = parts, noise**2 * (1 - noise**2 / totals)
        means = levels + gain * spread / totals * errors
        mean = float(self._chances @ means)
        variance = self._chances @ ((means - mean) ** 2 + spread * (1 - gain**2 * spread / totals))
        # Gas below what the sensor holds only slows its fall, which the noise hides.
        hidden = HIDDEN_SHARE * min(held, noise / float(shares @ down))
        in_clean_air = math.hypot(noise, hidden, TAIL_ERROR * held)
        return mean, in_clean_air, max(math.sqrt(variance), in_clean_air)

    def _mixed(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the chance of each level in the next reading, and the state so far that goes with it."""
        joint = TRANSITIONS.T * self._chances
        prior = joint.sum(axis=1)
        joint /= prior[:, None]
        offsets = self._parts @ shares - self._chances @ self._parts @ shares
        variances = joint @ (self._variances + offsets**2) - (joint @ offsets) ** 2
        return prior, joint @ self._parts, np.maximum(variances, 0)
