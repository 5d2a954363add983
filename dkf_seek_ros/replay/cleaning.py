"""Finds what loggers write for missing data: positions of 0, 0, clocks at 1970, and the like."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.common.errors import InputError

STRAY_SECONDS = 30 * 86400.0
STRAY_METRES, STRAY_STRIDES, STRAY_SIDES = 50.0, 20.0, 10.0
MIN_RUN_ROWS = 20  # between two starts of a clock, on average
RESTART_SECONDS, RESTART_METRES = 10.0, 10.0  # that a restart is taken to last; that a sensor moves meanwhile
NEAR_ZERO = 0.5  # degrees; in a log from further away, an exact 0 is no place


def in_degrees(latitude: Floats, longitude: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    """Return both in decimal degrees, also from MAVLink's or NMEA's form, and NaN where there was no fix."""
    angles = np.array([latitude, longitude])
    is_lost = ~np.isfinite(angles).all(axis=0) | ~angles.any(axis=0)
    if is_lost.all():
        raise InputError("no row has a latitude and a longitude")
    middle = np.abs(np.median(angles[:, ~is_lost], axis=1))
    is_lost |= ((angles == 0) & (middle[:, None] > NEAR_ZERO)).any(axis=0)
    angles[:, is_lost] = np.nan
    if middle[0] > 1e5 and not np.nanmax(angles % 1):
        angles /= 1e7
        notes.append("latitude and longitude are taken to count 1e-7 degrees, as MAVLink's do")
    elif (middle[0] > 180 or middle[1] > 360) and np.nanmax(np.abs(angles) % 100) < 60:
        angles = np.sign(angles) * (np.abs(angles) // 100 + np.abs(angles) % 100 / 60)
        notes.append("latitude and longitude are taken to be degrees and minutes, as NMEA's ddmm.mm")
    if np.nanmedian(np.abs(angles[0])) > 90 or np.nanmedian(np.abs(angles[1])) > 360:
        raise InputError(
            f"a latitude of {np.nanmedian(angles[0]):g} and a longitude of {np.nanmedian(angles[1]):g} are "
            "no place on the Earth; field.columns says which column is which"
        )
    angles[:, (np.abs(angles[0]) > 90) | (np.abs(angles[1]) > 360)] = np.nan
    return angles[0], angles[1]


def stray_times(seconds: Floats) -> Bools:
    """Mark the times that are missing, or from a clock that had not yet been set."""
    first, last = np.nanpercentile(seconds, [5, 95], method="nearest")
    room = max(STRAY_SECONDS, last - first)
    return ~((seconds >= first - room) & (seconds <= last + room))


def restarts(seconds: Floats, places: Floats, values: Floats, is_counter: bool) -> list[int]:
    """Return the rows at which one sensor's time starts again, given its rows in the order of the file."""
    steps = np.diff(seconds)
    if len(steps) < MIN_RUN_ROWS or (usual := np.median(steps[steps != 0]) if steps.any() else 0) <= 0:
        return []
    jumps = (np.flatnonzero(steps < -MIN_RUN_ROWS / 2 * usual) + 1).tolist()
    if len(jumps) > len(seconds) / MIN_RUN_ROWS:  # the rows are in no order
        return []
    found, known = [], np.flatnonzero(np.isfinite(places).all(axis=1))
    for start, end in pairwise([*jumps, len(seconds)]):
        order, run = np.argsort(seconds[:start], kind="stable"), slice(start, end)
        same = order[seconds[order].searchsorted(seconds[run]).clip(max=start - 1)]
        overlaps = np.abs(seconds[same] - seconds[run]) <= 2 * usual
        contents = np.nan_to_num(np.column_stack([places, values]))
        is_new = (contents[same] != contents[run]).any(axis=1)[overlaps]
        around = places[known[max(known.searchsorted(start) - 1, 0) :][:2]]
        has_moved = len(np.unique(places[run], axis=0)) > 1
        # Another sensor's rows may follow too, but those of a fixed one lie elsewhere.
        is_same_sensor = (
            len(around) < 2 or math.dist(*around) <= RESTART_METRES * has_moved or (is_counter and has_moved)
        )
        if overlaps.sum() >= MIN_RUN_ROWS / 2 and is_new.mean() > 0.5 and is_same_sensor:
            found.append(start)
    return found


def continued(seconds: Floats, starts: list[int]) -> Floats:
    """Let the rows from each of these `starts` on follow the earlier ones, after a pause."""
    seconds = seconds.copy()
    for start in starts:
        seconds[start:] += seconds[:start].max() + RESTART_SECONDS - seconds[start]
    return seconds


def stray_places(positions: Floats) -> Bools:
    """Mark the outliers among one sensor's positions, in the order of time, by a running median."""
    is_stray, known = np.zeros(len(positions), dtype=bool), np.isfinite(positions).all(axis=1)
    if known.sum() < 20:
        return is_stray
    track = positions[known]
    stride = np.percentile(np.hypot(*np.diff(track, axis=0).T), 90)
    aside = np.hypot(*(track - ndimage.median_filter(track, (9, 1), mode="mirror")).T)
    side = np.ptp(np.percentile(track, [5, 95], axis=0), axis=0).max()
    is_far = np.hypot(*(track - np.median(track, axis=0)).T) > STRAY_SIDES * max(side, 10 * STRAY_METRES)
    is_stray[known] = is_far | (aside > max(STRAY_METRES, STRAY_STRIDES * stride))
    return is_stray


def spread_out(seconds: Floats, positions: Floats) -> Floats:
    """Spread a moving sensor's equal times evenly, as where a spreadsheet has dropped the seconds."""
    times, firsts, which = np.unique(seconds, return_index=True, return_inverse=True)
    counts = np.bincount(which)
    if not 1 < len(times) < len(seconds) / 1.5 or len(np.unique(positions, axis=0)) < len(seconds) / 2:
        return seconds
    gaps = np.diff(times)
    room = np.minimum(np.append(gaps, np.inf), np.median(gaps))
    interval = room / np.maximum(counts, np.median(counts))
    return seconds + interval[which] * (np.arange(len(seconds)) - firsts[which])


def stray_zeros(values: Floats) -> Bools:
    """Mark zeros far below the background, which an analyser writes while it has no value."""
    others = values[np.isfinite(values) & (values != 0)]
    if not len(others):
        return np.zeros(len(values), dtype=bool)
    lowest, low = np.percentile(others, [1, 25])
    return (values == 0) & (lowest > 10 * (low - lowest) > 0)
