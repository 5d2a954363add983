"""A sensor's baseline: what it reads in clean air. The checks and the evidence all count from this one level.

Gas only adds, and it comes abruptly. So the baseline follows small changes slowly, and lasting falls at once.
A rise beyond that is gas, however long it lasts, until it has held wherever the robot went.
"""

from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.health.plateau import PlateauDetector
from dkf_seek_ros.health.round_summary import BoundingBox, RoundSummary
from dkf_seek_ros.health.wander import WanderMeter

# The way in which it follows was tuned on METEC's sensors of 2022 and 2023.
DRIFT_SECONDS = 60.0  # the time constant with which it follows
STEADY_GAIN = 1 / 100  # the most by which one reading moves the level of a fixed sensor that does not wander
MOVING_GAIN = 1 / 30  # the same on the move
RISE_SIGMAS, FALL_SIGMAS = 2.5, 3.0  # within which a reading may be of clean air
WANDER_SHARE = 0.8  # of the wander, which counts as noise
REACH = 10.0  # times the wander, within which a smooth change is drift
STATED_SIGMAS = 2.0  # within which it is taken to be the stated background
AMBIENT_FACTOR = 2.0  # times the ambient level, above which a lone fixed sensor is taken to be in gas
JUMP_SIGMAS = 10.0  # a fall beyond this is no drift
WINDOW_ROUNDS, LASTING_ROUNDS = 240, 5
STANDING_SECONDS = 120.0  # in which any robot that searches has left its start
FLOOR_ROUNDS, FLOOR_SHARE = 100, 0.25  # in which a floor is looked for; of them, which must lie on it
MIN_CLEAN_SHARE, MIN_CLEAN_READINGS = 0.05, 3  # of the readings, which must be of clean air to count


class Witness(NamedTuple):
    """What the sensor checks say of a round."""

    is_clean_for_others: bool = False  # other robots have just read clean air there
    is_unlike_others: bool = False  # the sensor keeps differing from another
    is_doubtful: bool = False  # the sensor may be stuck, warming up, or otherwise faulty


class Baseline:
    """Tracks one sensor's `level` in clean air. `stated` is the scenario's background, or None to learn it.

    `span` is the metres over which real gas is never constant. Clean air holds about `ambient` of the gas.
    """

    def __init__(self, stated: float | None, span: float, ambient: float | None = None) -> None:
        self.stated, self._span, self._ambient = stated, span, ambient
        self.settling = 0.0  # the rounds over which the sensor smooths gas
        self.restart()

    def restart(self, level: float = math.nan) -> None:
        """Forget the readings so far. Go on from the stated background, or else from this level."""
        self.own_level, self._count = (level, 0) if self.stated is None else (self.stated, WINDOW_ROUNDS)
        self._averaged = self._count  # the readings of clean air that the level rests on
        self.plateau, self._path, self._clean_path = PlateauDetector(self._span), BoundingBox(), BoundingBox()
        self.others_level: float | None = None  # in its place, for a sensor that stands in steady gas
        self._lows: deque[tuple[int, float]] = deque()  # the readings far below it, with their rounds
        self._meter = WanderMeter()
        self._recent: list[float] = []
        self._time = self._clean_time = math.nan
        self._noise = self._seconds = 0.0
        self._raised_in: int | None = None  # the round from which a plateau was taken for an offset
        self._stands = True

    def resume(self, other: Baseline) -> None:
        """Begin with the level and the wander that another has found."""
        self.own_level, self._count, self._meter = other.own_level, WINDOW_ROUNDS, copy.deepcopy(other._meter)
        self._stands, self._seconds, self._averaged = other._stands, other._seconds, WINDOW_ROUNDS

    @property
    def level(self) -> float:
        """The baseline, in the field's unit. It is NaN until there have been readings."""
        if self.stated is not None and abs(self.own_level - self.stated) <= STATED_SIGMAS * self._noise:
            return self.stated
        return self.own_level if self.others_level is None else self.others_level

    @property
    def has_stood(self) -> bool:
        """Whether the sensor has kept to one place, so that steady gas could pass for its baseline."""
        return self._count >= LASTING_ROUNDS and self._seconds >= STANDING_SECONDS and self._stands

    def noise(self, sensor_noise: float) -> float:
        """Return the standard deviation of an enhancement: the sensor's, or more if the baseline wanders."""
        return math.hypot(sensor_noise, WANDER_SHARE * self._meter.wander * self._stands)

    def update(
        self, summary: RoundSummary, time: float, in_gusts: bool, witness: Witness | None
    ) -> int | None:
        """Take in a round at `time` seconds. After a jump, return the round since which the new level holds.

        A stated background gives way to drift only `in_gusts`, where no gas is steady.
        """
        before, may_drift = self.level, self.stated is None or in_gusts
        self.visit(summary.position)
        witness, since = witness or Witness(), None
        self.plateau.update(summary, witness.is_clean_for_others, self.settling)
        run = self.plateau.proven(witness.is_unlike_others, needs_witness=not may_drift)
        if run is not None and not witness.is_doubtful:
            since, self.own_level = self.plateau.since(run), before + run.level
            self._noise, self._clean_path, self._raised_in = summary.noise, self._path, since
        elif may_drift or self._raised_in is not None:
            reading = lowest_mode(summary.values, summary.noise)
            since = self.follow(summary.round, time, reading, summary.noise, in_gusts)
            if self._clean_time == time:
                self._clean_path.add(summary.position)
            if since is not None and self.stated is None and self._clean_path.diagonal < self._span:
                since = 0  # the level so far was gas
        if since is not None:
            self.plateau = PlateauDetector(self._span)
            self._raised_in = None if self.level == self.stated else self._raised_in
        return since

    def visit(self, position: Point) -> None:
        """Note where the sensor has been, in metres."""
        self._path.add(position)
        self._stands &= self._path.diagonal < self._span / 2

    def follow(
        self, round: int, time: float, reading: float, sensor_noise: float, in_gusts: bool
    ) -> int | None:
        """Follow drift with one reading. After a fall that is no drift, return its first round."""
        seconds, self._time, self._noise = abs(time - self._time), time, sensor_noise
        if math.isnan(seconds):
            self._clean_time, seconds = time, 0.0
        if self._stands:  # on the move, the edges of smooth gas would pass for wander
            self._meter.add(time, reading, sensor_noise)
        elif in_gusts:
            self._catch_up(reading, sensor_noise)
        error, noise, meter = reading - self.own_level, self.noise(sensor_noise), self._meter
        reach = REACH * meter.wander * meter.is_smooth * self._stands
        self._count, self._seconds = self._count + 1, self._seconds + seconds
        if error < -max(FALL_SIGMAS * noise, reach):
            return self._fall(round, reading, noise)
        if error <= max(RISE_SIGMAS * noise, reach):
            # A faint plume that swings by is as gradual as drift, so a steady sensor gets a low gain.
            most = max(STEADY_GAIN, 1 - (sensor_noise / noise) ** 2) if self._stands else MOVING_GAIN
            gain = min(-math.expm1(-seconds / DRIFT_SECONDS), most)
            self._averaged += 1
            self.own_level += error * max(gain, 1 / self._averaged)
            self._clean_time = time
        return None

    def compare(self, others: Sequence[float]) -> bool:
        """Take the other standing sensors' baseline if this one's is far above. Return if that is new."""
        was_above, self.others_level = self.others_level is not None, None
        if self.stated is None and self.has_stood and len(others) >= 2:
            lowest, usual, high = np.quantile(others, (0, 0.5, 0.75), method="lower").tolist()
            # A few sensors agree by chance.
            least = abs(usual) / 2 if len(others) < 5 else 0.0
            margin = max(3 * (high - lowest), 6 * self.noise(self._noise), least)
            self.others_level = usual if self.own_level > usual + margin / (1 + was_above) else None
        elif self.stated is None and self.has_stood and self._ambient is not None:
            self.others_level = self._ambient if self.own_level > AMBIENT_FACTOR * self._ambient else None
        return was_above != (self.others_level is not None)

    def _catch_up(self, reading: float, noise: float) -> None:
        """Rise to a faint floor that the readings keep coming back to: drift that went on while in gas."""
        self._recent.append(reading)
        if len(self._recent) < FLOOR_ROUNDS + self.settling:
            return
        recent, self._recent = np.array(self._recent), self._recent[len(self._recent) // 4 :]
        floor = lowest_mode(recent, noise)
        is_floor = (
            np.mean(np.abs(recent - floor) <= 2 * noise) >= FLOOR_SHARE and recent.min() > floor - 4 * noise
        )
        if is_floor and STATED_SIGMAS * noise < floor - self.own_level < JUMP_SIGMAS * noise:
            self.own_level = floor

    def _fall(self, round: int, reading: float, noise: float) -> int | None:
        """Fall to the readings that lie far below the level, once they last or recur."""
        lows = self._lows
        lows.append((round, reading))
        while lows[0][0] <= round - WINDOW_ROUNDS or lows[0][1] > self.own_level - noise:
            lows.popleft()
        is_lasting = len(lows) >= LASTING_ROUNDS and lows[-LASTING_ROUNDS][0] > round - LASTING_ROUNDS
        needed = max(MIN_CLEAN_READINGS, MIN_CLEAN_SHARE * min(self._count, WINDOW_ROUNDS))
        if not is_lasting and len(lows) < needed:
            return None
        first, before = lows[-LASTING_ROUNDS if is_lasting else 0][0], self.own_level
        recent = [value for then, value in lows if then >= first]
        self.own_level, self._clean_time = lowest_mode(np.array(recent), noise), self._time
        lows.clear()
        if before - self.own_level < JUMP_SIGMAS * noise and self._raised_in is None:
            return None
        self._averaged = len(recent)
        # An offset ends at once. A level that ebbs away was gas.
        is_abrupt = abs(recent[0] - self.own_level) <= FALL_SIGMAS * noise < (before - self.own_level) / 2
        return first if is_abrupt or self._raised_in is None else self._raised_in


def lowest_mode(values: Floats, noise: float) -> float:
    """Return the lowest dense cluster's median. With none, return that of all, to resist a low outlier."""
    if len(values) < MIN_CLEAN_READINGS:
        return float(values.max())
    ordered = np.sort(values)
    count = max(MIN_CLEAN_READINGS, int(MIN_CLEAN_SHARE * len(ordered)))
    is_dense = ordered[count - 1 :] - ordered[: len(ordered) - count + 1] <= 4 * noise
    level = ordered[is_dense.argmax() + count // 2 if is_dense.any() else len(ordered) // 2]
    for _ in range(4):
        low, high = ordered.searchsorted(level - 2 * noise), ordered.searchsorted(level + 2 * noise, "right")
        level = ordered[(low + high - 1) // 2]
    return float(level)
