"""Geometry of a path: a polyline with one [x, y] row for each waypoint, in metres."""

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point


def length(path: Floats) -> float:
    """Return the path's length in metres."""
    return float(np.hypot(*np.diff(path, axis=0).T).sum())


def along(path: Floats, metres: Floats) -> Floats:
    """Return the points at these distances along the path, clamped to its end."""
    arc = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
    return np.column_stack([np.interp(metres, arc, path[:, 0]), np.interp(metres, arc, path[:, 1])])


def resample(path: Floats, metres: float, spacing: float) -> Floats:
    """Return points at most `spacing` apart on the first `metres` of the path."""
    metres = min(metres, length(path))
    return along(path, np.linspace(0, metres, 2 + int(metres / spacing)))


def nearest_distances(points: Floats, others: Floats) -> Floats:
    """Return the distance from each point to the nearest of the others."""
    return np.asarray(np.hypot(points[:, :1] - others[:, 0], points[:, 1:] - others[:, 1]).min(axis=1))


def distances_to_segments(path: Floats, point: Point) -> Floats:
    """Return the distance from the point to each straight segment of the path."""
    segments, offsets = np.diff(path, axis=0), point - path[:-1]
    fractions = np.clip((offsets * segments).sum(axis=1) / np.maximum((segments**2).sum(axis=1), 1e-18), 0, 1)
    return np.asarray(np.hypot(*(offsets - fractions[:, None] * segments).T))
