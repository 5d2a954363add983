"""From the tops of the gas in still air to the list of leaks, and to the sources that D-UCB keeps."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.leaks.evidence import GAS_SIGMAS
from dkf_seek_ros.leaks.findings import CONFIRMED, SUSPECTED, EndedLeak, Findings, Leak
from dkf_seek_ros.leaks.model import RING_METRES
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.leaks.still_air.gas_map import GasMap
from dkf_seek_ros.leaks.still_air.ring import Ring
from dkf_seek_ros.leaks.still_air.tops import BODY_SHARE, Tops
from dkf_seek_ros.leaks.tracks import Track

NO_RATES = (
    "with no wind, the leaks are peaks of concentration: they have places but no rates. "
    "If a wind did blow, each lies upwind of its peak, and perhaps outside its radius. "
    "A weak leak in the gas of a strong one may not show"
)
GATHERS = (
    "gas gathers at {}. It is faint and has no steep side, so it is not listed. "
    "A weak leak by the wall would look the same"
)


def findings(tops: Tops) -> Findings:
    """Return the tracks, the tops of the other bodies of gas, and the searched ground."""
    gas, grid = tops.gas, tops.gas.grid
    leaks = [_tracked(tops, track) for track in tops.tracks if track.is_open]
    notes = [
        f"the leak confirmed at {_where(grid, track.cell)} is withdrawn: later readings do not bear it out"
        for track in tops.withdrawn
    ]
    for top in tops.new:
        stands_out, is_own = tops.stands_out(top), tops.has_own_body(top)
        if not (stands_out or is_own):
            continue
        ring = Ring(gas, top, tops.airflow, laps=1 if is_own else 2)
        if not (is_own or gas.crowns(top, BODY_SHARE) or ring.holds):  # a plume's bumps come and go
            continue
        # Noise alone gives one faint reading now and then.
        if ring.level < 3 * GAS_SIGMAS * gas.noise[top] and ring.core.weight @ ring.core.has_gas < 1.5:
            continue
        if leaks and not (stands_out or ring.may_be_sharp or tops.stands_free(top)):
            notes.append(GATHERS.format(_where(grid, top)))
            continue
        step = round(ring.core.time[ring.core.has_gas.argmax()])
        leaks.append(Leak(*grid.centre(top), _radius(gas, ring), None, None, None, SUSPECTED, step))
    ended = [
        EndedLeak(
            **vars(_tracked(tops, track)),
            first=round(track.events[0].seen),
            last=round(track.events[-1].seen),
        )
        for track in tops.tracks
        if not track.is_open
    ]
    return Findings(leaks, notes=notes, ended=ended, searched=gas.searched)


def sources(tops: Tops) -> list[Source]:
    """Return the highest reading of each listed leak, above the background."""
    gas, grid = tops.gas, tops.gas.grid
    cells = [gas.highest_near(grid.cell_at((leak.x, leak.y))) for leak in findings(tops).leaks]
    # Its gas may have changed since it was read.
    return [
        Source(*grid.centre(cell), float(gas.level[cell]), math.hypot(gas.noise[cell], gas.level[cell] / 2))
        for cell in cells
        if gas.level[cell] > GAS_SIGMAS * gas.noise[cell]
    ]


def _tracked(tops: Tops, track: Track) -> Leak:
    grid, ring = tops.gas.grid, tops.ring(track)
    # A draught shifts the top for a while, so the leak stays where it was confirmed.
    at, radius = grid.centre(track.cell), max(2.5 * grid.resolution, RING_METRES)
    if track.is_open and not (ring.may_be_sharp or ring.is_smooth):  # its gas may begin further upwind
        radius *= 2
    return Leak(*at, radius, None, None, None, CONFIRMED, round(track.events[0].time), bool(track.gaps))


def _radius(gas: GasMap, ring: Ring) -> float:
    """Return the metres round a suspect that hold its leak, which may be anywhere unread in its gas."""
    if ring.is_sharp and not len(ring.unread_beside):
        return gas.radius
    cells = np.flatnonzero(gas.body(ring.top, BODY_SHARE / 10))
    weights = (gas.filled[cells] / ring.level) ** 2 * (
        np.minimum(gas.nearest[0][cells] / gas.radius, 1) ** 2 + 0.05
    )
    distances = np.hypot(*(gas.grid.centres(cells) - gas.grid.centre(ring.top)).T)
    order = distances.argsort()
    return math.hypot(distances[order][weights[order].cumsum().searchsorted(0.9 * weights.sum())], gas.radius)


def _where(grid: Grid, cell: int) -> str:
    return "x {:.1f} m, y {:.1f} m".format(*grid.centre(cell))
