"""Leaks where no wind carries the gas away: they are the peaks of a map that does not fade."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.estimation.mapper import StaticMapper
from dkf_seek_ros.leaks.candidate import Candidate
from dkf_seek_ros.leaks.evidence import CALM, GAS_SIGMAS, Samples
from dkf_seek_ros.leaks.findings import CONFIRMED, SUSPECTED, EndedLeak, Leak
from dkf_seek_ros.leaks.model import CHANGE_SECONDS, SAME_LEAK_CELLS, STEADY_SECONDS
from dkf_seek_ros.leaks.peaks import SIGNIFICANCE, Source, find_sources
from dkf_seek_ros.leaks.tracks import Event, LeakTracker

NO_RATES = (
    "with no wind, the leaks are peaks of concentration: they have places but no rates. "
    "If the air did move, each lies upwind of its peak, and perhaps outside its radius. "
    "A weak leak in the gas of a strong one may not show"
)


class StillAirEstimator:
    """Finds leaks in calm samples, at least `apart` metres from each other. A round lasts `period` s."""

    def __init__(self, grid: Grid, mapper: StaticMapper, apart: float, period: float) -> None:
        self._grid, self._mapper, self._apart = grid, mapper, apart
        self._change = CHANGE_SECONDS / period
        self._steady, self._visit = STEADY_SECONDS / period, 4 * STEADY_SECONDS / period

    def update(self, samples: Samples, tracker: LeakTracker) -> list[Candidate]:
        """Confirm and end tracks. Return the cells worth a visit."""
        calm, peaks = samples.where(samples.direction == CALM), self._peaks(samples)
        for peak in peaks:
            cell = self._grid.cell_at((peak.x, peak.y))
            track = tracker.track_near(cell, is_calm=True)
            if peak.status == CONFIRMED and tracker.is_near(cell) and not (track and track.is_open):
                opened = peak.step if track is None else tracker.round
                tracker.declare(Event(opened, opened, True, True, cell))
        for track in [
            track
            for track in tracker.tracks
            if track.is_calm and track.is_open and tracker.is_near(track.cell)
        ]:
            top = calm.where(calm.cell == track.cell)
            seen = top.time[top.has_gas].max(initial=track.events[-1].time)
            clean = top.time[top.time > seen]
            if len(clean) and clean[-1] - clean[0] >= self._steady:
                tracker.declare(Event(tracker.round, seen, False, True, track.cell))
        visits = []
        for leak in self._with_tracks(peaks, tracker):
            cell = self._grid.cell_at((leak.x, leak.y))
            near = self._near(calm, cell)
            # Only one visit can confirm it, so each starts afresh, until five have failed.
            tried = (
                near.weight[(near.time > tracker.round - self._visit) | (near.weight.sum() > 200)].sum() / 10
            )
            last_read = near.time[near.cell == cell].max(initial=-math.inf)
            is_proven = tracker.track_near(cell, is_calm=True) is not None
            is_there = any(math.dist((peak.x, peak.y), (leak.x, leak.y)) <= leak.radius for peak in peaks)
            # One clean reading on the top leaves the peak standing, so the visit must go on.
            is_there &= bool(near.has_gas[near.cell == cell][-1:].all())
            is_in_doubt = not is_there and not isinstance(leak, EndedLeak)
            visits.append(
                Candidate(
                    cell, is_proven, last_read, tried=float(tried), is_in_doubt=is_in_doubt, is_calm=True
                )
            )
        return visits

    def leaks(self, samples: Samples, tracker: LeakTracker) -> list[Leak]:
        """Return the peaks and the tracks of still air, those that have ended too."""
        peaks = self._peaks(samples)
        return self._with_tracks(self._with_highest(peaks, samples), tracker)

    def is_calm_at(self, samples: Samples, cell: int) -> bool:
        """Return whether most of the readings round the cell were taken in a calm."""
        near = self._near(samples, cell)
        return bool(near.weight @ (near.direction == CALM) > near.weight.sum() / 2)

    def _with_highest(self, peaks: list[Leak], samples: Samples) -> list[Leak]:
        """Put first the peak at the highest reading. The map may have taken that for a passing change."""
        grid, calm = self._grid, samples.where((samples.direction == CALM) & samples.has_gas)
        if not len(calm):
            return peaks
        top = calm.where([calm.enhancement.argmax()])
        cell, time, radius = int(top.cell[0]), top.time[0], SAME_LEAK_CELLS * grid.resolution
        if own := [peak for peak in peaks if math.dist((peak.x, peak.y), grid.centre(cell)) <= radius]:
            return own + [peak for peak in peaks if peak not in own]
        later = samples.cell[samples.time > time + self._steady]
        is_outdated = np.isin(later, grid.disk(cell, 1.5 * grid.resolution)).any()
        if (
            is_outdated
            or top.enhancement[0] < 3 * GAS_SIGMAS * top.noise[0]
            or not self.is_calm_at(samples, cell)
        ):
            return peaks
        return [Leak(*grid.centre(cell), radius, None, None, None, SUSPECTED, round(time)), *peaks]

    def _with_tracks(self, peaks: list[Leak], tracker: LeakTracker) -> list[Leak]:
        leaks, grid = [], self._grid
        for track in (track for track in tracker.tracks if track.is_calm):
            own = [
                peak for peak in peaks if tracker.track_near(grid.cell_at((peak.x, peak.y)), True) is track
            ]
            peaks = [peak for peak in peaks if peak not in own]
            is_there = track.is_open or any(peak.status == CONFIRMED for peak in own)
            # A draught shifts the peak for a while, so the leak stays where it was confirmed.
            at, radius = grid.centre(track.cell), 2.5 * grid.resolution
            leak = Leak(
                *at, radius, None, None, None, CONFIRMED, round(track.events[0].time), bool(track.gaps)
            )
            first, last = round(track.events[0].seen), round(track.events[-1].seen)
            leaks.append(leak if is_there else EndedLeak(**vars(leak), first=first, last=last))
        return leaks + peaks

    def _near(self, samples: Samples, cell: int) -> Samples:
        return samples.where(
            np.isin(samples.cell, self._grid.disk(cell, SAME_LEAK_CELLS * self._grid.resolution))
        )

    def _peaks(self, samples: Samples) -> list[Leak]:
        """Return the peaks of the calm samples' map, where most readings were taken in a calm."""
        grid, calm = self._grid, samples.where(samples.direction == CALM)
        if not calm.has_gas.any():
            return []
        mean, std = self._map(calm)
        leaks = []
        for peak in find_sources(grid, mean, std, 0.0, self._apart):
            cell = grid.cell_at((peak.x, peak.y))
            near = self._near(calm, cell)
            if not self.is_calm_at(samples, cell) or peak.value < GAS_SIGMAS * np.median(near.noise):
                continue
            around = grid.disk(cell, SAME_LEAK_CELLS * grid.resolution)
            rivals = grid.centres(around[mean[around] + std[around] >= peak.value - peak.std])
            radius = float(np.hypot(*(rivals - (peak.x, peak.y)).T).max()) + grid.resolution * math.sqrt(0.5)
            since = self._confirmed(peak, near)
            status, step = (
                (SUSPECTED, near.time[near.has_gas.argmax()]) if since is None else (CONFIRMED, since)
            )
            leaks.append(Leak(peak.x, peak.y, radius, None, None, None, status, round(step)))
        return leaks

    def _map(self, calm: Samples) -> tuple[Floats, Floats]:
        """Return the mean and standard deviation of a map, in which old samples give way to new ones."""
        grid = self._grid
        newest, highest = np.full((2, grid.size), -np.inf)
        np.maximum.at(newest, calm.cell, calm.time)
        np.maximum.at(highest, calm.cell, calm.enhancement)
        latest, level = (
            ndimage.maximum_filter(values.reshape(grid.shape), 2 * round(SAME_LEAK_CELLS) + 1).flat[calm.cell]
            for values in (newest, highest)
        )
        # The level may have changed before the newest sample nearby was taken.
        change = _variation(calm) * level * np.minimum((latest - calm.time) / self._change, 1)
        # A cell's older samples fade beside its newest, so that a repair shows.
        fading = np.exp((calm.time - newest[calm.cell]) / (1.7 * self._steady))
        weights = fading / (calm.noise**2 / calm.weight + change**2)
        y, information = (
            np.bincount(calm.cell, terms, grid.size).astype(float)
            for terms in (weights * calm.enhancement, weights)
        )
        return self._mapper.maps(y, information)

    def _confirmed(self, peak: Source, near: Samples) -> float | None:
        """Return the round of the last visit, if it read the top steadily and clearly above each open side.

        The field may change, so only that visit's readings are compared. The air must be known to be still.
        """
        grid, near = self._grid, near.where(near.slowness > 0)
        on_top = np.hypot(*(grid.centres(near.cell) - (peak.x, peak.y)).T) < 1.1 * grid.resolution
        last = near.time[on_top].max(initial=-math.inf)
        offsets = (grid.centres(near.cell) - (peak.x, peak.y)) / grid.resolution
        weights = near.weight / near.noise**2 * (np.abs(near.time - last) <= self._visit)
        weights *= np.exp(-np.abs(near.time - last) / self._steady)
        is_highest = np.hypot(*offsets.T) < 0.1
        is_low = near.enhancement < peak.value / 2 - 2 * near.noise
        if not on_top.any() or near.time[on_top & (weights > 0)].min() > last - self._steady:
            return None
        if (is_highest & is_low & (weights > 0)).any():
            return None
        for side in ((1, 0), (0, 1), (-1, 0), (0, -1)):
            ray = grid.cells_at((peak.x, peak.y) + np.outer((1, 2, 3), side) * grid.resolution)
            if (ray >= 0).all() and grid.free.ravel()[ray].all():
                pair = weights * [
                    is_highest,
                    offsets @ side >= np.maximum(1.5, np.abs(offsets @ side[::-1]) - 0.1),
                ]
                if not pair.any(axis=1).all():
                    return None
                here, there = pair @ near.enhancement / pair.sum(axis=1)
                # The level may have changed between the two readings.
                drift = here * np.ptp(pair @ near.time / pair.sum(axis=1)) / self._change
                if here - there < drift + 2 * math.sqrt((1 / pair.sum(axis=1)).sum()):
                    return None
        return float(last)


def _variation(samples: Samples) -> float:
    """Return the share of its level by which a cell's gas may differ from one reading to the next."""
    order = np.argsort(samples.cell, kind="stable")
    is_again = np.diff(samples.cell[order]) == 0
    pairs = np.array([order[:-1], order[1:]])[:, is_again]
    values, noise = samples.enhancement[pairs], samples.noise[pairs].mean(axis=0)
    has_gas = samples.has_gas[pairs].any(axis=0)
    changes = (np.ptp(values, axis=0) - SIGNIFICANCE * noise)[has_gas] / values.max(axis=0)[has_gas]
    return float(np.quantile(changes, 0.8).clip(0, 0.9)) if has_gas.any() else 0.0
