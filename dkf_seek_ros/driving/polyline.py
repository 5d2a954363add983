"""Geometry of a way: a chain of straight legs, as one [x, y] row per corner."""

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point


def length(way: Floats) -> float:
    return float(np.hypot(*np.diff(way, axis=0).T).sum())


def along(way: Floats, metres: Floats) -> Floats:
    """The points at these distances from the start, stopping at the end."""
    passed = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(way, axis=0).T))])
    return np.column_stack([np.interp(metres, passed, way[:, 0]), np.interp(metres, passed, way[:, 1])])


def beginning(way: Floats, metres: float, spacing: float) -> Floats:
    """Points at most `spacing` apart, on the first so many metres."""
    metres = min(metres, length(way))
    return along(way, np.linspace(0, metres, 2 + int(metres / spacing)))


def nearest(points: Floats, others: Floats) -> Floats:
    """For each point, the distance to the nearest of the others."""
    return np.asarray(np.hypot(points[:, :1] - others[:, 0], points[:, 1:] - others[:, 1]).min(axis=1))


def distances_to_legs(way: Floats, point: Point) -> Floats:
    legs, offsets = np.diff(way, axis=0), point - way[:-1]
    shares = np.clip((offsets * legs).sum(axis=1) / np.maximum((legs**2).sum(axis=1), 1e-18), 0, 1)
    return np.asarray(np.hypot(*(offsets - shares[:, None] * legs).T))
