"""The offset between the clocks of two files, as far as it is larger than the delay that a replay learns."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.findings import CLOCK_OFFSET, ResultWarning
from dkf_seek_ros.sensing.poses import positions_at

MAX_DELAY = 60.0  # seconds either way that are learned from the gas, and at most
MAX_DELAY_SHARE = 1 / 8  # of the log, since both its ends are left out of the comparison
HOUR = 3600.0
ZONES = HOUR / 2 * np.arange(-28, 29)
MIN_OVERLAP = 0.25  # of the shorter file
WIDE_SECONDS = 1800.0  # either way, within which a drifted clock is looked for
MAX_POINTS, MIN_GAS_POINTS = 1000, 10
BETTER_CORRELATION, SURE_CORRELATION = 0.2, 0.5  # by which another offset must win; that it needs to be taken
SYNCHRONISED = 10.0  # seconds of delay that a tube or a filter explains


@dataclass(frozen=True)
class Clocks:
    """By how many seconds the clock of the file `gas` is ahead of that of `track`, as far as is known."""

    gas: str
    track: str
    shift: float = 0.0  # already taken off the gas's times
    guess: str = ""  # what a shift rests on, unless that is a time zone
    rival: float | None = None  # an offset that fits the gas as well
    is_rival_better: bool = False

    def verdict(self, delay: float, is_shown: bool, has_gas: bool) -> str | ResultWarning:
        """Return a note or a warning, given the further `delay` that was learned, and whether it is sure."""
        subject, offset = f"the clock of {self.gas}", f"{_ahead(self.shift + delay)} that of {self.track}"
        if self.rival is not None and (self.is_rival_better or abs(delay) > SYNCHRONISED):
            fits = "better" if self.is_rival_better else "as well"
            doubt = (
                f"{subject} is taken to be {offset}, but the gas fits {fits} with sensor.lag={self.rival:.0f}"
            )
        elif not has_gas:
            return f"{subject} cannot be checked without gas, so it is taken to be {offset}"
        elif not is_shown:
            doubt = f"{subject} cannot be found for sure from this gas, so it is taken to be {offset}"
        elif self.guess:
            doubt = f"{subject} is {offset}, {self.guess}"
        else:
            return f"{subject} is {offset}, with the sensor's own delay; sensor.lag states another"
        return ResultWarning(CLOCK_OFFSET, f"{doubt}. If that is wrong, leaks are misplaced: set sensor.lag")


def likely_zones(times: Floats, others: Floats, expected: float = 0.0) -> list[float]:
    """Return the seconds of each time zone that makes `times` overlap the `others`, the likeliest first."""
    size = max(10.0, *(3 * float(np.median(np.diff(run))) for run in (times, others) if len(run) > 1), 0.0)
    ours, theirs = np.unique(times // size), np.unique(others // size)
    shifts = ZONES + expected
    shares = np.array([np.isin(ours - round(shift / size), theirs).sum() for shift in shifts]) / min(
        len(ours), len(theirs)
    )
    is_good = (shares >= 0.9 * shares.max()) & (shares >= MIN_OVERLAP)
    is_good[ZONES == 0] = shares[ZONES == 0] >= max(shares.max() / 2, 1e-9)
    order = np.lexsort((np.abs(ZONES), ZONES % HOUR))
    return shifts[order][is_good[order]].tolist()


def compare_clocks(names: tuple[str, str], gas: Floats, track: Floats, gap: float) -> Clocks | None:
    """Compare rows of time and gas with rows of time, x and y, `gap` s apart at most. None is no overlap."""
    zones, span = likely_zones(gas[:, 0], track[:, 0]), float(np.ptp(track[:, 0]))
    reach, ends = min(MAX_DELAY, MAX_DELAY_SHARE * span), gas[[0, -1], 0] - track[[0, -1], 0]
    if np.ptp(ends) <= reach / 2:  # they ran for as long, so probably together
        zone = next((zone for zone in zones if abs(ends.mean() - zone) <= reach), None)
        if zone is None:
            return Clocks(*names, round(ends.mean()), "if the two began and ended together")
        return Clocks(*names, zone)
    if not zones:
        return None
    step = max(1.0, span / MAX_POINTS)
    near, wide = (np.arange(-seconds, seconds + step / 2, step) for seconds in (reach, WIDE_SECONDS))
    scores = _coherence(
        gas, track, gap, step, np.concatenate([np.add.outer(zones, near).ravel(), zones[0] + wide])
    )
    by_zone, far = scores[: -len(wide)].reshape(len(zones), -1).max(axis=1), scores[-len(wide) :]
    if by_zone.max() > by_zone[0] + BETTER_CORRELATION:
        return Clocks(*names, zones[int(by_zone.argmax())])
    far[np.abs(wide) <= reach] = -1
    best = zones[0] + round(wide[far.argmax()])
    if far.max() >= max(by_zone[0] + BETTER_CORRELATION, SURE_CORRELATION):
        return Clocks(*names, best, "judging by the gas on neighbouring passes")
    rival = best if far.max() >= max(by_zone[0], 0) else None
    return Clocks(
        *names, zones[0], rival=rival, is_rival_better=bool(far.max() > by_zone[0] + BETTER_CORRELATION)
    )


def _coherence(gas: Floats, track: Floats, gap: float, step: float, offsets: Floats) -> Floats:
    """Return for each offset the correlation of the gas at neighbouring places on different passes, or −1."""
    times = np.arange(track[0, 0], track[-1, 0], step)
    places = positions_at(track[:, 0], track[:, 1:], times, gap)
    times, places = times[np.isfinite(places[:, 0])], places[np.isfinite(places[:, 0])]
    scores = np.full(len(offsets), -1.0)
    if len(times) < 2 * MIN_GAS_POINTS:
        return scores
    along, apart = np.cumsum([0, *np.hypot(*np.diff(places, axis=0).T)]), cdist(places, places)
    apart[np.abs(along - along[:, None]) <= 3 * apart + along[-1] / 100] = math.inf
    is_paired, partners = np.isfinite(apart.min(axis=1)), apart.argmin(axis=1)
    ticks = np.arange(gas[0, 0], gas[-1, 0] + step, max(step, float(np.ptp(gas[:, 0])) / 200_000))
    values = np.interp(ticks, *gas.T)
    enhancements = values - ndimage.percentile_filter(values, 20, MAX_POINTS // 5)
    floor = max(5 * float(np.median(np.abs(np.diff(values)))), enhancements.max() / 1000, 1e-12)
    levels = np.log(np.maximum(enhancements / floor, 1))
    for index, offset in enumerate(offsets.tolist()):
        read = np.interp(times + offset, ticks, levels, 0, 0)
        own, others = read[is_paired], read[partners[is_paired]]
        if min(np.count_nonzero(own), np.count_nonzero(others)) >= MIN_GAS_POINTS:
            scores[index] = np.corrcoef(own, others)[0, 1]
    return scores


def _ahead(seconds: float) -> str:
    whole = round(abs(seconds))
    parts = {"h": whole // 3600, "min": whole // 60 % 60, "s": whole % 60}
    amount = " ".join(f"{count} {unit}" for unit, count in parts.items() if count)
    return f"{amount} {'ahead of' if seconds > 0 else 'behind'}" if amount else "the same as"
