"""Finds what an anemometer's readings are relative to, from the robot's own motion.

The true wind does not change when the robot turns or sets off. So each way of reading the anemometer is
tried, and the one that keeps the wind steadiest through such manoeuvres is the right one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats

BLOCK_SECONDS = 2.0  # over which winds are averaged
MIN_LAG, MAX_LAG = 3, 15  # blocks between two that are compared; a turn takes that long
MIN_SPEED = 0.2  # m/s, below which a robot has no course
MIN_NOISE = 0.05  # m/s
MIN_SIGMAS = 4.0
MIN_PAIRS, OVERRULING_PAIRS = MIN_LAG, 5 * MIN_LAG  # one manoeuvre, and five
AGREEMENT = 0.2  # the share of the wind within which two readings of it are alike


class Reading(NamedTuple):
    """The true wind is `factor` × the vector in these `axes`, plus the robot's velocity if it `feels`."""

    axes: str  # world, robot, or mirrored
    factor: complex
    feels: bool
    words: str


FRAMES = {
    "world": Reading("world", 1, False, "is the true wind"),
    "robot": Reading("robot", 1, True, "turns with the robot, and feels its motion"),
    "turning": Reading("robot", 1, False, "turns with the robot, but does not feel its motion"),
    "moving": Reading("world", 1, True, "keeps the world's axes, but feels the robot's motion"),
}
REVERSED = Reading("robot", -1, True, "turns with the robot, and points the opposite way")
_SIDEWAYS = "turns with the robot, as from an anemometer that is mounted sideways"
_MIRRORED = "turns with the robot, as if its angles were counted the other way round"
READINGS = (
    *FRAMES.values(),
    REVERSED,
    *(Reading("robot", factor, True, _SIDEWAYS) for factor in (1j, -1j)),
    *(Reading("mirrored", factor, feels, _MIRRORED) for factor, feels in ((1, True), (-1, True), (1, False))),
)
WORLD, ROBOT = FRAMES["world"], FRAMES["robot"]


class WindFrame:
    """Turns an anemometer's readings into true winds. `stated` is wind.frame.

    Its rows hold the time, x and y in the world's axes, x and y in the robot's, the robot's yaw, and its
    velocity's x and y. They are in seconds, m/s and radians. With no yaw, the course stands in for it.
    """

    def __init__(self, stated: str, states_convention: bool) -> None:
        self._stated = FRAMES.get(stated)
        self._usable = [*FRAMES.values()] + [REVERSED] * (not states_convention)
        self.labelled: Reading | None = None  # what the messages' frame says
        self._shown: Reading | None = None
        self._trusts_course = self._stated is not None
        self._is_withheld = False
        self._rows, self._compared = np.zeros((0, 8)), -math.inf
        self._products, self._pairs = np.zeros((len(READINGS), len(READINGS))), 0  # of changes in manoeuvres
        self._squares, self._all_pairs = np.zeros(len(READINGS)), 0  # of all changes

    @property
    def reading(self) -> Reading | None:
        """How the anemometer is read, or None while that is not known."""
        return self._stated or self._shown or self.labelled

    def observe(self, rows: Floats) -> None:
        """Learn from further rows, in the order of time."""
        rows = rows[np.isfinite(_winds(rows, ROBOT, True))]
        if len(rows) and len(self._rows) and rows[0, 0] < self._rows[-1, 0]:  # the clock was set back
            self._rows, self._compared = self._rows[:0], -math.inf
        if len(rows := np.vstack([self._rows, rows])):
            self._compare(rows)
            self._rows = rows[rows[:, 0] > rows[-1, 0] - (MAX_LAG + 2) * BLOCK_SECONDS]
        self._decide()

    def true_winds(self, rows: Floats) -> Floats:
        """Return rows of time, x and y in m/s. A wind is NaN where it is not known how to read it."""
        if self.reading is None:
            winds = _winds(rows, WORLD, False)
            is_alike = np.abs(winds - _winds(rows, ROBOT, False)) <= AGREEMENT * np.abs(winds)
            winds[~is_alike] = complex(math.nan, math.nan)
            self._is_withheld |= not is_alike.all()
        else:
            winds = _winds(rows, self.reading, self._trusts_course)
            if self._stated is None and self.reading not in self._usable:
                winds[:] = complex(math.nan, math.nan)
        return np.column_stack([rows[:, 0], winds.real, winds.imag])

    def note(self) -> str | None:
        """Say what was found out about a wind with no frame."""
        if self._stated or self.labelled or self._shown not in self._usable or self._shown is None:
            return None
        return f"its wind has no frame; by the robot's motion it {self._shown.words}"

    def doubt(self) -> str | None:
        """Say why the wind is not used, or how the robot's motion contradicts what is stated of it."""
        shown, expected = self._shown, self._stated or self.labelled
        if self.reading is None and self._is_withheld:
            return (
                "its wind has no frame, and the robot has not turned enough to show it, so it is not used: "
                "set wind.frame to world or robot"
            )
        if shown is None or shown == expected or (expected is None and shown in self._usable):
            return None
        found = f"by the robot's motion, its wind {shown.words}"
        keys = "wind.frame, wind.convention and wind.yaw"
        if self._stated:
            return f"{found}. It is read as stated all the same, so leaks may be misplaced: check {keys}"
        if shown not in self._usable:
            return f"{found}, so it is not used: check wind.convention, wind.yaw and TF"
        name = next((name for name, reading in FRAMES.items() if reading == shown), None)
        setting = f"wind.frame: {name}" if name else "wind.convention: from"
        return f"{found}, though it is not labelled so. It is read that way: state it with {setting}"

    def _compare(self, rows: Floats) -> None:
        """Add the change of each reading's wind between newly complete blocks and earlier ones."""
        blocks, starts, counts = np.unique(rows[:, 0] // BLOCK_SECONDS, return_index=True, return_counts=True)
        earlier = blocks.searchsorted(blocks - MIN_LAG, side="right") - 1
        is_new = (earlier >= 0) & (blocks - blocks[earlier] <= MAX_LAG) & (blocks > self._compared)
        is_new[-1] = False
        if not is_new.any():
            return
        self._compared = blocks[-2]

        def means(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            averaged = np.add.reduceat(values, starts) / counts
            return averaged[is_new], averaged[earlier[is_new]]

        changes = np.array([np.subtract(*means(_winds(rows, reading, True))) for reading in READINGS])
        now, before = means(rows[:, 6] + 1j * rows[:, 7])
        has_swerved = np.abs(now - before) > np.maximum(MIN_SPEED, np.maximum(abs(now), abs(before)) / 2)
        is_manoeuvre = has_swerved | (np.abs(np.subtract(*means(_facing(rows, True)))) > 0.5)
        self._squares += (np.abs(changes) ** 2).sum(axis=1)
        self._products += (changes[:, is_manoeuvre] @ changes[:, is_manoeuvre].conj().T).real
        self._all_pairs, self._pairs = self._all_pairs + len(now), self._pairs + int(is_manoeuvre.sum())

    def _decide(self) -> None:
        best = self._stated or self.labelled
        self._trusts_course = (
            self._stated is not None or self._beats(ROBOT, WORLD) or self._beats(REVERSED, WORLD)
        )
        if best is None:
            # Where the robot never turns, `turning` is as steady as `world`, but far less common.
            sides = ((WORLD, ROBOT), (ROBOT, WORLD))
            best = next((one for one, other in sides if self._beats(one, other)), None)
        if best is not None and self._pairs >= OVERRULING_PAIRS:
            for other in READINGS:
                best = other if self._beats(other, best) else best
        self._shown = best

    def _beats(self, one: Reading, other: Reading) -> bool:
        """Return whether `one` is steadier, by most of the difference between the two and beyond chance."""
        if self._pairs < MIN_PAIRS:
            return False
        first, second, products = READINGS.index(one), READINGS.index(other), self._products
        gain = products[second, second] - products[first, first]
        difference = products[first, first] + products[second, second] - 2 * products[first, second]
        squares = max(products[first, first] / self._pairs, self._squares[first] / self._all_pairs)
        variance = max(squares / 2, MIN_NOISE**2) * MIN_LAG  # neighbouring pairs share their gusts
        return bool(gain > difference / 2 > 0 and gain > MIN_SIGMAS * 2 * math.sqrt(variance * difference))


def _facing(rows: Floats, with_course: bool) -> np.ndarray:
    """Return the robot's heading as complex unit vectors, or NaN."""
    yaw, is_moving = rows[:, 5], np.hypot(rows[:, 6], rows[:, 7]) >= MIN_SPEED
    return np.exp(
        1j * np.where(np.isnan(yaw) & is_moving & with_course, np.arctan2(rows[:, 7], rows[:, 6]), yaw)
    )


def _winds(rows: Floats, reading: Reading, with_course: bool) -> np.ndarray:
    """Return the true winds by this reading, as complex numbers."""
    vectors = rows[:, 1] + 1j * rows[:, 2]
    if reading.axes != "world":
        vectors = (rows[:, 3] + (1j if reading.axes == "robot" else -1j) * rows[:, 4]) * _facing(
            rows, with_course
        )
    return reading.factor * vectors + (rows[:, 6] + 1j * rows[:, 7] if reading.feels else 0)
