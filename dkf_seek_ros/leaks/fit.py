"""The leaks that explain the readings, by quasi-likelihood.

Turbulence makes the scatter grow with the mean: a reading's variance is taken as φ m^1.5, where m is its
expected enhancement plus a floor for the sensor's noise.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.leaks.evidence import Samples
from dkf_seek_ros.leaks.footprint import Footprint
from dkf_seek_ros.leaks.plume import GaussianPlume

FLOOR = 3.0  # of the sensor's standard deviations
# A leak's support is its gain in quasi-likelihood, in units of φ.
ADDED = 12.0
KEPT = 2 / 3  # of the support that it took to be added
OPENED, CLOSED = 12.0, 20.0  # what it takes to say that a leak was not always open, and that it has stopped
APART = 4.0  # cells; one leak fitted as several neighbours would split its rate
REACH = 64  # cells, over which a reading can propose a leak
CANDIDATES = 16
RECENT_ROUNDS = 200
MAX_LEAKS = 60
STEADY_WIND = 2.0  # m/s; the plume model is poor in lighter air, so such samples give way to the others
OVERSHOOT = 1.3  # speeds up the multiplicative updates
_AROUND = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)])


class Search(NamedTuple):
    """An emitter looks for a better cell at each of these distances in cells, with up to `moves` at each."""

    strides: tuple[int, ...]
    moves: int


NEARBY, QUICK, THOROUGH = Search((1,), 1), Search((3, 1), 1), Search((8, 4, 2, 1), 4)


@dataclass(frozen=True)
class Emitter:
    """A leak in the fit, open between two rounds. One with an `anchor` stays within a cell of that."""

    cell: int
    rate: float = 0.0
    opened: float = -math.inf
    closed: float = math.inf
    anchor: int | None = None
    may_close: bool = False
    support: float = 0.0


class PlumeFit:
    """Emitters fitted to samples that all have a wind. Rates are in the field's unit × m³/s.

    A new one needs a `possible` cell, and the support `needed`. With `may_close`, it may have stopped.
    """

    def __init__(
        self,
        plume: GaussianPlume,
        samples: Samples,
        emitters: Sequence[Emitter],
        possible: Bools,
        needed: float,
        may_close: bool,
    ) -> None:
        self._possible, self._needed, self._may_close = possible, needed, may_close
        self._plume, self.samples, self._grid = plume, samples, plume.grid
        self._responses = plume.responses(samples)
        trust = samples.weight / np.maximum(1, STEADY_WIND * samples.slowness) ** 2
        self.weight = trust * (samples.weight.sum() / trust.sum())
        self.floor = FLOOR * samples.noise
        self.read = np.maximum(samples.enhancement + self.floor, 0)
        self.emitters = list(emitters)
        self._unit = [self.response(emitter, np.array([emitter.cell]))[0] for emitter in emitters]

    @property
    def expected(self) -> Floats:
        """The expected value of each sample: the floor plus all plumes."""
        return sum(
            (emitter.rate * unit for emitter, unit in zip(self.emitters, self._unit, strict=True)), self.floor
        )

    def improve(self, additions: int, search: Search) -> None:
        """Refit the existing emitters, and add up to `additions` more."""
        self._settle(search)
        for _ in range(additions):
            before = {emitter.cell for emitter in self.emitters}
            if len(before) >= MAX_LEAKS or not self._add():
                return
            self._settle(search, 0 if search is THOROUGH else len(self.emitters) - 1)
            if before == {emitter.cell for emitter in self.emitters}:
                return

    def response(self, emitter: Emitter, cells: Ints) -> Floats:
        """Return what a unit rate in each of these cells adds to each sample, while the emitter is open."""
        time = self.samples.time
        return self._responses(self._grid.centres(cells)) * (
            (time >= emitter.opened) & (time <= emitter.closed)
        )

    def without(self, index: int) -> Floats:
        """Return the expected samples without one emitter."""
        return np.maximum(self.expected - self.emitters[index].rate * self._unit[index], self.floor)

    def best_rates(self, units: Floats, others: Floats, steps: int = 4) -> tuple[Floats, Floats]:
        """Return the best rate and its gain in quasi-likelihood, for each row of responses over `others`."""
        weighted = units * self.weight
        root = np.sqrt(others + np.maximum(self.read - others, 0) * 0.5)
        excess = weighted @ (np.maximum(self.read - others, 0) / root)
        rates = excess / np.maximum((weighted * units) @ (1 / root), 1e-300)
        for _ in range(steps):
            expected = others + rates[:, None] * units
            shares = weighted / np.sqrt(expected)
            rates *= ((shares * self.read / expected).sum(1) / np.maximum(shares.sum(1), 1e-300)) ** OVERSHOOT
        return rates, self.gains(others + rates[:, None] * units, others).sum(axis=1)

    def gains(self, expected: Floats, before: Floats) -> Floats:
        """Return each sample's gain in quasi-likelihood from the expectation `before` to `expected`."""
        new, old = np.sqrt(expected), np.sqrt(before)
        return 2 * self.weight * (new - old) * (self.read / (new * old) - 1)

    def dispersion(self, own: Floats, others: Floats) -> float:
        """Return φ, from the samples that a leak explains, and never less than the sensor's noise gives."""
        expected = others + own
        share = own / expected
        share = share * (share > 0.1 * share.max(initial=0))
        scatter = self.weight * (self.read - expected) ** 2 / expected**1.5
        # A few samples may fit by chance, so one joins them that scatters as much as its mean.
        usual = np.sqrt(expected) @ share / max(share.sum(), 1e-300)
        return max(
            float((scatter @ share + usual) / (share.sum() + 1)),
            float(np.sqrt(self.floor).mean()) / 4,
        )

    def _settle(self, search: Search, first: int = 0) -> None:
        """Move the emitters from `first` on, refit all rates, and drop emitters with too little support."""
        for index in range(first, len(self.emitters)):
            self._move(index, search)
        self._share_rates()
        for index in reversed(range(len(self.emitters))):
            emitter, others = self.emitters[index], self.without(index)
            own = emitter.rate * self._unit[index]
            support = float(self.gains(others + own, others).sum()) / self.dispersion(own, others)
            self.emitters[index] = replace(emitter, support=support)
            if support < KEPT * self._needed and emitter.anchor is None:
                del self.emitters[index], self._unit[index]

    def _move(self, index: int, search: Search) -> None:
        """Move an emitter to a better cell by pattern search."""
        emitter, others = self.emitters[index], self.without(index)
        strides, moves = search if emitter.anchor is None else NEARBY
        for stride in strides:
            for _ in range(moves):
                cells = self._near(emitter.cell if emitter.anchor is None else emitter.anchor, stride, index)
                units = self.response(emitter, cells)
                rates, gains = self.best_rates(units, others)
                best = int(np.argmax(gains >= gains.max() - 1e-9 * abs(gains.max())))
                has_moved = cells[best] != emitter.cell
                emitter = replace(emitter, cell=int(cells[best]), rate=float(rates[best]))
                if not has_moved:
                    break
        self._set(index, emitter, others)

    def _set(self, index: int, emitter: Emitter, others: Floats) -> None:
        """Store the emitter, with the start and end times that maximise the quasi-likelihood."""
        time = self.samples.time
        (unit,) = self.response(Emitter(emitter.cell), np.array([emitter.cell]))
        own = emitter.rate * unit
        gains = self.gains(others + own, others)
        dispersion = self.dispersion(own * (time >= emitter.opened) * (time <= emitter.closed), others)
        first, before = _worst_start(gains)
        opened = float(time[first]) - 1e-3 if before > OPENED * dispersion else -math.inf
        late, after = _worst_start(gains[time >= opened][::-1])
        closed = (
            float(time[-1 - late]) + 1e-3 if emitter.may_close and after > CLOSED * dispersion else math.inf
        )
        self.emitters[index] = replace(emitter, opened=opened, closed=closed)
        self._unit[index] = unit * (time >= opened) * (time <= closed)

    def _share_rates(self) -> None:
        """Refit all rates jointly, by multiplicative updates."""
        if not self.emitters:
            return
        units, rates = np.array(self._unit), np.array([emitter.rate for emitter in self.emitters])
        for _ in range(10):
            expected = self.floor + rates @ units
            shares = self.weight / np.sqrt(expected)
            rates *= units @ (shares * self.read / expected) / np.maximum(units @ shares, 1e-300)
        self.emitters = [
            replace(emitter, rate=rate) for emitter, rate in zip(self.emitters, rates.tolist(), strict=True)
        ]

    def _near(self, cell: int, stride: int, index: int) -> Ints:
        """Return the cell and those round it that are free and apart from the other emitters."""
        grid = self._grid
        places = np.add(grid.centre(cell), _AROUND * stride * grid.resolution)
        cells = grid.cells_at(places)
        allowed = (cells >= 0) & (
            self._possible if self.emitters[index].anchor is None else grid.free.ravel()
        )[cells]
        for other in self.emitters[:index] + self.emitters[index + 1 :]:
            allowed &= np.hypot(*(places - grid.centre(other.cell)).T) >= APART * grid.resolution * 0.999
        allowed[0] |= not allowed.any()
        return cells[allowed]

    def _add(self) -> bool:
        """Add the best-supported new emitter, and return whether any had the support needed."""
        others, time = self.expected, self.samples.time
        best, best_support = None, self._needed
        # A long clean past would drown a leak that has just opened.
        for opened in (-math.inf, time[-1] - RECENT_ROUNDS)[
            : 1 + int(time[-1] - time[0] > 1.5 * RECENT_ROUNDS)
        ]:
            cells = self._candidates(others, opened)
            if not len(cells):
                continue
            units = self.response(Emitter(0, opened=opened), cells)
            rates, gains = self.best_rates(units, others)
            pick = int(gains.argmax())
            support = gains[pick] / self.dispersion(rates[pick] * units[pick], others)
            if support > best_support:
                best, best_support = (
                    Emitter(int(cells[pick]), float(rates[pick]), opened, may_close=self._may_close),
                    support,
                )
        if best is not None:
            self.emitters.append(best)
            self._unit.append(self.response(best, np.array([best.cell]))[0])
        return best is not None

    def _candidates(self, others: Floats, opened: float) -> Ints:
        """Return the peaks of a score test. A burst is given the variance of half its enhancement."""
        grid, recent = self._grid, self.samples.time >= opened
        samples, read, others = self.samples.where(recent), self.read[recent], others[recent]
        weights = samples.weight * samples.slowness / np.maximum(others, (others + read) / 2) ** 1.5
        linear, squared = footprints(self._plume, typical_height(self.samples))
        score = linear.upwind(samples.cell, samples.direction, weights * (read - others))
        information = squared.upwind(samples.cell, samples.direction, weights * samples.slowness)
        tests = np.where(self._possible, score / np.sqrt(np.abs(information) + 1e-9 * information.max()), 0)
        for emitter in self.emitters:
            tests[grid.nearer_than(emitter.cell, APART * grid.resolution)] = 0
        is_peak = tests == ndimage.maximum_filter(tests.reshape(grid.shape), 3).ravel()
        peaks = np.flatnonzero(is_peak & (tests > 1e-6 * np.abs(tests).max()))
        return peaks[np.argsort(-tests[peaks], kind="stable")[:CANDIDATES]]


def _worst_start(gains: Floats) -> tuple[int, float]:
    """Return how many of the first samples a leak would do best without, and what they cost it."""
    costs = np.concatenate([[0.0], -gains[:-1].cumsum()])
    return int(costs.argmax()), float(costs.max())


def typical_height(samples: Samples) -> float:
    """Return the sensors' median height, to 0.1 m."""
    return round(float(np.median(samples.height)), 1)


@lru_cache(maxsize=2)
def footprints(plume: GaussianPlume, height: float) -> tuple[Footprint, Footprint]:
    """Return the footprints of the plume's shape and of its square, for sensors `height` metres up."""
    return (
        Footprint(plume.grid, REACH, lambda along, across: plume.shape(along, across, height)),
        Footprint(plume.grid, REACH, lambda along, across: plume.shape(along, across, height) ** 2),
    )
