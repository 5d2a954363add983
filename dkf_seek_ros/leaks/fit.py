"""The point sources that explain the samples, by maximum quasi-likelihood and forward selection.

Turbulence makes the scatter grow with the mean: a reading's variance is taken as φ m^1.5, where m is its
expected enhancement plus a floor for the sensor's noise. A source's support is its gain in units of φ.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Bools, Floats, Ints, Point
from dkf_seek_ros.leaks.activity import ALWAYS, CLOSING_COST, Periods, best_periods, is_open, switching_cost
from dkf_seek_ros.leaks.evidence import Samples, heading
from dkf_seek_ros.leaks.model import (
    MAX_RANGE,
    SAME_LEAK_CELLS,
    STEADY_WIND_SPEED,
    USUAL_AIR,
    Air,
    Couplings,
    MeasurementModel,
)

FLOOR_SIGMAS = 5.0  # of the sensor
FIT_SUPPORT = 12.0  # that an emitter needs in a fit whose result is listed
LIST_SUPPORT = 40.0  # that it needs to be listed
CORRELATED_SAMPLES = 4.0  # the plume errs alike on many samples, so this many count as one
MAX_LOG_LIKELIHOOD = 30.0  # for the same reason, more evidence sharpens a position no further
MAX_EMITTERS = 60


@dataclass(frozen=True)
class Emitter:
    """A point source in the fit, in metres. One with an `anchor` stays near that position."""

    x: float
    y: float
    height: float
    rate: float = 0.0  # while it is open, in the field's unit × m³/s
    periods: Periods = ALWAYS
    anchor: Point | None = None
    support: float = 0.0
    stops: Periods = ()  # in which a visit found it closed

    @property
    def place(self) -> Floats:
        """Its x, y and height as one row."""
        return np.array([[self.x, self.y, self.height]])


class PlumeFit:
    """Fits emitters to samples that all have a wind. A new emitter needs the support `needed`."""

    def __init__(self, model: MeasurementModel, samples: Samples, emitters: Sequence[Emitter], needed: float):
        self.model, self.samples, self._grid, self._needed = model, samples, model.grid, needed
        self.couplings = Couplings(model, samples)
        trust = samples.weight / np.maximum(1, STEADY_WIND_SPEED * samples.slowness) ** 2
        self.weight = trust * (samples.weight.sum() / trust.sum())
        self.floor = FLOOR_SIGMAS * samples.noise
        self.read = np.maximum(samples.enhancement + self.floor, 0)
        self.emitters, self._apart = list(emitters), 0.0
        self._units = [self.responses(emitter, emitter.place)[0] for emitter in emitters]

    @property
    def expected(self) -> Floats:
        """Each sample's expected enhancement, plus the floor."""
        return self.without()

    def own(self, *indices: int) -> Floats:
        """Return what these emitters add to each sample."""
        return sum((self.emitters[i].rate * self._units[i] for i in indices), np.zeros(len(self.samples)))

    def without(self, *indices: int) -> Floats:
        """Return `expected` with these emitters left out."""
        return self.floor + self.own(*(i for i in range(len(self.emitters)) if i not in indices))

    def groups(self) -> list[list[int]]:
        """Group the emitters that cannot be told apart, and so are one leak: the confirmed and best first."""
        emitters, apart = self.emitters, SAME_LEAK_CELLS * self._grid.resolution
        groups: list[list[int]] = []
        for index in sorted(
            range(len(emitters)), key=lambda i: (not emitters[i].anchor, -emitters[i].support)
        ):
            emitter = emitters[index]
            # Two confirmed leaks are told apart if only one has stopped.
            distances = [
                apart
                if emitter.anchor and emitter.stops != first.stops
                else math.hypot(emitter.x - first.x, emitter.y - first.y)
                for first in (emitters[group[0]] for group in groups)
            ]
            if min(distances, default=apart) < apart:
                groups[int(np.argmin(distances))].append(index)
            else:
                groups.append([index])
        return groups

    def improve(self, is_thorough: bool) -> None:
        """Refine the emitters. Then add one or, if it `is_thorough`, as many as the samples support."""
        # The list merges neighbours, but the planner would visit each.
        self._apart = self._grid.resolution * (1 if is_thorough else 2)
        self._settle(is_thorough)
        for _ in range(MAX_EMITTERS if is_thorough else 1):
            before = {(emitter.x, emitter.y) for emitter in self.emitters}
            if len(before) >= MAX_EMITTERS or not self._add():
                return
            self._settle(is_thorough, 0 if is_thorough else len(self.emitters) - 1)
            if before == {(emitter.x, emitter.y) for emitter in self.emitters}:
                return

    def responses(self, emitter: Emitter, places: Floats, air: Air = USUAL_AIR) -> Floats:
        """Return the couplings of [x, y, height] rows to the samples from while the emitter was open."""
        couplings = self.couplings(places, air)
        return (
            couplings
            if emitter.periods == ALWAYS
            else couplings * is_open(emitter.periods, self.samples.time)
        )

    def best_rates(self, units: Floats, others: Floats) -> tuple[Floats, Floats]:
        """Return the best rate for each row of responses on top of `others`, and its gain."""
        reached = (units > 1e-5 * units.max(axis=1, keepdims=True)).any(axis=0)
        units, others, read, weight = (
            units[:, reached],
            others[reached],
            self.read[reached],
            self.weight[reached],
        )
        weighted, excess = units * weight, np.maximum(read - others, 0)
        root = np.sqrt(others + excess / 2)
        rates = weighted @ (excess / root) / np.maximum((weighted * units) @ (1 / root), 1e-300)
        for _ in range(4):  # multiplicative updates, over-relaxed
            expected = others + rates[:, None] * units
            shares = weighted / np.sqrt(expected)
            rates *= ((shares / expected) @ read / np.maximum(shares.sum(axis=1), 1e-300)) ** 1.3
        return rates, _gains(read, others + rates[:, None] * units, others) @ weight

    def joint_rates(self, units: Floats, rates: Floats, updates: int) -> Floats:
        """Improve the rates of these [source, sample] responses together, by multiplicative updates."""
        for _ in range(updates):
            expected = self.floor + rates @ units
            shares = self.weight / np.sqrt(expected)
            rates = rates * (units @ (shares * self.read / expected) / np.maximum(units @ shares, 1e-300))
        return rates

    def gains(self, own: Floats, others: Floats) -> Floats:
        """Return each sample's gain in quasi-likelihood from adding `own` to `others`."""
        return self.weight * _gains(self.read, others + own, others)

    def dispersion(self, own: Floats, others: Floats) -> float:
        """Estimate φ from the samples that an emitter explains. It is never less than the sensor's noise."""
        expected = others + own
        share = own / expected
        share = share * (share > 0.1 * share.max(initial=0))
        # The deviance, since one burst would swamp the squared residuals.
        scatter = 4 * self.weight * (np.sqrt(self.read) - np.sqrt(expected)) ** 2 / np.sqrt(expected)
        # A few samples may fit by chance, so one joins them that scatters as much as its mean.
        usual = np.sqrt(expected) @ share / max(share.sum(), 1e-300)
        return max(
            float((scatter @ share + usual) / (share.sum() + 1)), float(np.sqrt(self.floor).mean()) / 4
        )

    def is_allowed(self, emitter: Emitter, places: Floats) -> Bools:
        """Return which [x, y, …] rows lie in free space, within range, and near the emitter's anchor."""
        grid, positions = self._grid, places[:, :2]
        cells = grid.cells_at(positions)
        is_free = (cells < 0) | grid.free.ravel()[cells]
        if emitter.anchor is not None:
            return is_free & (np.hypot(*(positions - emitter.anchor).T) <= self.model.anchor_reach)
        return is_free & (grid.distances_outside(positions) <= MAX_RANGE)

    def temperature(self, index: int) -> float:
        """Return what to divide an emitter's gains by, to make them a log-likelihood."""
        count = max(CORRELATED_SAMPLES, self.emitters[index].support / MAX_LOG_LIKELIHOOD)
        return count * self.dispersion(self.own(index), self.without(index))

    def log_prior(self, emitter: Emitter, places: Floats, rates: Floats) -> Floats:
        """Return the logarithm of the prior density of these places and rates, up to a constant."""
        # Large leaks are rare, and so are leaks beyond the area that the user chose.
        sizes = np.log(np.maximum(rates, max(1e-3 * emitter.rate, 1e-300)))
        beyond = self._grid.distances_outside(places[:, :2])
        return -sizes / 2 - (beyond > 0) - 2 * np.log1p(6 * beyond / MAX_RANGE)

    def gas_centre(self, index: int) -> Floats:
        """Return the mean position of the gas that the emitter explains, in metres."""
        weights = self.weight * self.own(index) / self.expected * self.samples.has_gas + 1e-300
        return weights @ self._grid.centres(self.samples.cell) / weights.sum()

    def upwind(self, index: int) -> Floats:
        """Return the unit vector against the mean wind of the gas that the emitter explains."""
        against = -np.array(heading(self.samples.direction)) @ (self.weight * self.own(index) / self.expected)
        return against / max(float(np.hypot(*against)), 1e-300)

    def _settle(self, is_thorough: bool, first: int = 0) -> None:
        for index in range(first, len(self.emitters)):
            self._move(index, is_thorough)
        for group in self.groups():
            if max(group) >= first:
                self._time(group)
        self._share_rates()
        for index in reversed(range(len(self.emitters))):
            emitter, own, others = self.emitters[index], self.own(index), self.without(index)
            support = self.support(own, others, emitter.periods)
            self.emitters[index] = replace(emitter, support=support)
            if support < 2 / 3 * self._needed and emitter.anchor is None:
                del self.emitters[index], self._units[index]

    def support(self, own: Floats, others: Floats, periods: Periods) -> float:
        """Return the gain from adding `own` to `others` in units of φ, less the cost of its periods."""
        return float(self.gains(own, others).sum()) / self.dispersion(own, others) - switching_cost(periods)

    def _move(self, index: int, is_thorough: bool) -> None:
        """Move the emitter by a pattern search over cells and heights, with shrinking strides."""
        emitter, others = self.emitters[index], self.without(index)
        strides = (1,) if emitter.anchor is not None else (8, 4, 2, 1) if is_thorough else (3, 1)
        centre, temperature = self.gas_centre(index), self.temperature(index)
        for stride in strides:
            for _ in range(4 if is_thorough else 1):
                places = self._moves(index, emitter, stride, centre)
                rates, gains = self.best_rates(self.responses(emitter, places), others)
                scores = gains / temperature + self.log_prior(emitter, places, rates) * (emitter.rate > 0)
                best = int(np.argmax(scores >= scores.max() - 1e-9 * np.ptp(scores)))
                x, y, height = places[best].tolist()
                emitter = replace(emitter, x=x, y=y, height=height, rate=float(rates[best]))
                if best == 0:
                    break
        self.emitters[index], self._units[index] = emitter, self.responses(emitter, emitter.place)[0]

    def _moves(self, index: int, emitter: Emitter, stride: int, centre: Floats) -> Floats:
        """Return the emitter's own place, and those to try: nearby, higher or lower, and along its plume."""
        cell, (low, high) = self._grid.resolution, self.model.heights
        steps = stride * cell * np.array(list(product((0, -1, 1), repeat=2)))
        # A leak further off and larger fits nearly as well, so the search needs steps along that ridge.
        along = np.outer((-0.05 * stride, 0.07 * stride), np.subtract((emitter.x, emitter.y), centre))
        steps = np.vstack([steps, cell * np.round(along / cell)])
        moves = np.column_stack([steps, np.zeros(len(steps))])
        if high > low:
            lifts = np.outer((-1, 1), (0, 0, (high - low) * min(stride, 4) / 8))
            moves = np.vstack([moves, (moves[[0, -2, -1], None] + lifts).reshape(-1, 3)])
        places = emitter.place + moves
        places[:, 2] = places[:, 2].clip(low, high)
        is_allowed = self.is_allowed(emitter, places)
        for other in self.emitters[:index] + self.emitters[index + 1 :]:
            is_allowed &= np.hypot(*(places - other.place).T[:2]) >= self._apart * 0.999
        is_allowed[0] = True
        return places[is_allowed]

    def _time(self, group: list[int]) -> None:
        """Give a group of emitters the open periods that maximise the likelihood."""
        emitters, time, others = (
            [self.emitters[index] for index in group],
            self.samples.time,
            self.without(*group),
        )
        units = self.couplings(np.vstack([emitter.place for emitter in emitters]))
        own = [emitter.rate for emitter in emitters] @ units
        # A pause that counts as open lowers the rate and raises φ, which hides it. So both are taken from a
        # first guess at the periods, for which readings scatter exponentially.
        guess = emitters[0].periods
        for _ in range(3):
            ratio, before = others / (others + own), guess
            guess = best_periods(time, self.weight * (np.log(ratio) + self.read / others * (1 - ratio)))
            if guess == before:
                break
            own *= self.best_rates(own[None] * is_open(guess, time), others)[0]
        gains = self.gains(own, others) / self.dispersion(own * is_open(guess, time), others)
        gains[is_open(emitters[0].stops, time)] = -1e3 * CLOSING_COST
        periods = best_periods(time, gains)
        for index, emitter, unit in zip(group, emitters, units, strict=True):
            self.emitters[index], self._units[index] = (
                replace(emitter, periods=periods),
                unit * is_open(periods, time),
            )

    def _share_rates(self) -> None:
        if self.emitters:
            rates = self.joint_rates(np.array(self._units), np.array([e.rate for e in self.emitters]), 10)
            self.emitters = [
                replace(e, rate=rate) for e, rate in zip(self.emitters, rates.tolist(), strict=True)
            ]

    def _add(self) -> bool:
        """Add the best new emitter, if it has the support. Return whether it has."""
        others, best = self.expected, None
        for periods in self._proposed_periods(others):
            cells = self._proposed_cells(others, is_open(periods, self.samples.time))
            if not len(cells):
                continue
            places = np.array(
                [(*xy, z) for xy in self._grid.centres(cells) for z in self.model.test_heights()]
            )
            units = self.responses(Emitter(0, 0, 0, periods=periods), places)
            rates, gains = self.best_rates(units, others)
            supports = gains / [self.dispersion(own, others) for own in rates[:, None] * units]
            supports -= switching_cost(periods)
            # The bursts of a large leak give more gain than a faint leak does, but little support.
            pick = int((gains * (supports > self._needed)).argmax())
            support = float(supports[pick])
            if support > (best[0].support if best else self._needed):
                x, y, height = places[pick].tolist()
                best = Emitter(x, y, height, float(rates[pick]), periods, support=support), units[pick]
        if best is not None:
            self.emitters.append(best[0])
            self._units.append(best[1])
        return best is not None

    def _proposed_periods(self, others: Floats) -> list[Periods]:
        """Return all time, and the episode with the most unexplained gas, which all time could hide."""
        time, excess = self.samples.time, self.weight * np.log(np.maximum(self.read / (4 * others), 1))
        if not excess.any():
            return [ALWAYS]
        times, excess = time[excess > 0], excess[excess > 0]
        episodes = np.cumsum(np.diff(times, prepend=times[0]) > np.ptp(time) / 10)
        times = times[episodes == np.bincount(episodes, excess).argmax()]
        return [ALWAYS, ((times[0], times[-1] if time[-1] - times[-1] > np.ptp(time) / 10 else math.inf),)]

    def _proposed_cells(self, others: Floats, used: Bools) -> Ints:
        """Return the peaks of a score test over all cells. A burst gets the variance of half its size."""
        grid, samples, read, others = self._grid, self.samples.where(used), self.read[used], others[used]
        weights = samples.weight * samples.slowness / np.maximum(others, (others + read) / 2) ** 1.5
        sensor = round(float(np.median(samples.height)), 1)
        leak = float(np.clip(sensor, *self.model.heights))
        linear, squared = (self.model.footprint(sensor, leak, power, 1.0) for power in (1, 2))
        score = linear.upwind(samples.cell, samples.direction, weights * (read - others))
        information = squared.upwind(samples.cell, samples.direction, weights * samples.slowness)
        tests = score / np.sqrt(np.abs(information) + 1e-9 * information.max() + 1e-300) * grid.free.ravel()
        for emitter in self.emitters:
            if grid.contains((emitter.x, emitter.y)):
                tests[grid.nearer_than(grid.cell_at((emitter.x, emitter.y)), self._apart * 1.001)] = 0
        is_peak = tests == ndimage.maximum_filter(tests.reshape(grid.shape), 3).ravel()
        peaks = np.flatnonzero(is_peak & (tests > 1e-6 * np.abs(tests).max()))
        return peaks[np.argsort(-tests[peaks], kind="stable")[:16]]


def _gains(read: Floats, expected: Floats, before: Floats) -> Floats:
    new, old = np.sqrt(expected), np.sqrt(before)
    return 2 * (new - old) * (read / (new * old) - 1)
