"""Undoes a point sensor's response round by round: its slowness, and then its delay."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.sensing.deconvolution import Deconvolver
from dkf_seek_ros.sensing.poses import positions_at
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.response import Response

MEAN_SECONDS = 1.0  # a slow sensor's readings are averaged over this time, or over a round if that is less


class Track(NamedTuple):
    """A point sensor's readings in order, each with where the sensor was at its time, and the wind then."""

    times: Floats  # seconds
    points: Floats  # [reading, xy] in metres
    heights: Floats  # metres; NaN where it is not known
    winds: Floats  # [reading, xy] in m/s; NaN where it is not known
    enhancements: Floats
    noises: Floats  # standard deviations in clean air
    errors: Floats  # standard deviations of the enhancements

    @classmethod
    def of(cls, readings: Readings, level: Floats | float, noise: float) -> Track:
        """Return readings as a track, less their baseline. They all have the readings' one wind."""
        winds, noises = np.empty((len(readings), 2)), np.full(len(readings), noise)
        winds[:] = readings.wind or np.nan
        return cls(
            readings.times, readings.points, readings.heights, winds, readings.values - level, noises, noises
        )

    @classmethod
    def joined(cls, parts: list[Track]) -> Track:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, rows: slice | np.ndarray) -> Track:
        return Track(*(column[rows] for column in self))

    def averaged(self, starts: Ints) -> Track:
        """Return the means of the runs that begin at these rows. Real noise need not average out."""
        counts = np.diff(starts, append=len(self.times))
        return Track(*((np.add.reduceat(column, starts).T / counts).T for column in self))

    def undone(self, deconvolver: Deconvolver) -> Track:
        """Return the track with the gas at the inlet in place of the readings."""
        rows = zip(self.times.tolist(), self.enhancements.tolist(), self.noises.tolist(), strict=True)
        gas, noises, errors = np.reshape([deconvolver.undo(*row) for row in rows], (-1, 3)).T
        return self._replace(enhancements=gas, noises=noises, errors=errors)

    def delayed(self, delay: float, path: Track, max_gap: float) -> Track:
        """Return the readings at where the `path` was `delay` seconds before, less those off its ends."""
        times = self.times - delay
        points = positions_at(path.times, path.points, times, max_gap)
        nearest = path.times.searchsorted(times - 1e-6).clip(max=len(path.times) - 1)
        moved = Track(times, points, path.heights[nearest], path.winds[nearest], *self[-3:])
        return moved.where(np.isfinite(points[:, 0]))


def is_of_one_point(readings: Readings) -> bool:
    """Return whether the readings follow each other in time, unlike those of a disk or a camera."""
    if len(readings) < 2:
        return bool(np.isfinite(readings.times).all())
    seconds = np.diff(readings.times)
    return bool(((seconds > 0) | ((seconds == 0) & ~np.diff(readings.points, axis=0).any(axis=1))).all())


def in_means(track: Track) -> Track:
    """Return a round's track as means over about MEAN_SECONDS."""
    return track if len(track.times) < 2 else track.averaged(_mean_starts(track.times))


def _mean_starts(times: Floats) -> Ints:
    count = len(times)
    means = round((times[-1] - times[0]) * count / (count - 1) / MEAN_SECONDS)
    means = min(max(means, 1), count)
    return np.arange(means) * count // means


class Corrector:
    """Undoes a `response`. Positions more than `max_gap` seconds apart say nothing of the way between."""

    def __init__(self, response: Response, max_gap: float) -> None:
        self._deconvolver, self._max_gap = Deconvolver(response), max_gap
        self._path: deque[Track] = deque()

    @property
    def response(self) -> Response:
        return self._deconvolver.response

    def refine(self, response: Response) -> None:
        """Go on with slightly different constants."""
        self._deconvolver.response = response

    def correct(self, track: Track) -> tuple[Track, Track]:
        """Return a round's gas at the inlet twice: as means with no delay undone, and where it came in."""
        response, means = self.response, in_means(track)
        if response.is_slow:
            means = means.undone(self._deconvolver)
            if len(means.times) < len(track.times):
                # The change from one mean to the next is due to the gas about the reading between them.
                first = track.where(_mean_starts(track.times))
                means = means._replace(times=first.times, points=first.points, heights=first.heights)
        gas = means if response.is_slow else track
        if not response.delay:
            return means, gas
        self._path.append(track)
        while self._path[0].times[-1] < track.times[0] - response.delay - 2 * self._max_gap:
            self._path.popleft()
        return means, gas.delayed(response.delay, Track.joined(list(self._path)), self._max_gap)
