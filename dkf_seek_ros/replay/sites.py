"""Finds the sites in a log that also holds the way there, or several sites."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.readings import Readings

SPOT, BLOCK = 2.0, 50.0  # metres: a place that counts once, and the reach within which places are counted
DENSE_FACTOR, MIN_DENSE_SPOTS = 4.0, 40  # a site has so many times the places of a usual stretch, and so many
SITE_GAP = 4 * BLOCK  # metres between two sites
MIN_SPOTS = 3


def find_sites(sensors: Iterable[Readings]) -> list[Floats]:
    """Return the lowest and the highest corner of each site, in metres.

    A site is covered much more closely than the rest of the path. If nothing is, gaps part the sites.
    """
    # One reading a second, so that a fast vehicle leaves few places.
    points = np.vstack(
        [
            own.points[
                np.unique(np.column_stack([own.times // 1, own.points // BLOCK]), axis=0, return_index=True)[
                    1
                ]
            ]
            for own in sensors
        ]
    )
    points = points[np.unique(points // SPOT, axis=0, return_index=True)[1]]
    blocks, firsts, block_of = np.unique(points // BLOCK, axis=0, return_index=True, return_inverse=True)
    counts = KDTree(points).query_ball_point(points, BLOCK, return_length=True)
    is_dense = counts >= max(DENSE_FACTOR * np.median(counts[firsts]), MIN_DENSE_SPOTS)
    is_dense |= not is_dense.any()
    used, block_of = np.unique(block_of.ravel()[is_dense], return_inverse=True)
    tree = KDTree(BLOCK * blocks[used])
    links = tree.sparse_distance_matrix(tree, SITE_GAP, output_type="coo_matrix")
    site_of = connected_components(links, directed=False)[1][block_of]
    sites = [points[is_dense][site_of == site] for site in np.unique(site_of)]
    if is_dense.all() and min(map(len, sites)) < MIN_SPOTS:  # fixed sensors, far apart on one site
        sites = [points]
    return [np.array([site.min(axis=0) - SPOT, site.max(axis=0) + SPOT]) for site in sites]
