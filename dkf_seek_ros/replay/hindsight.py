"""Learns a sensor from its whole log before the replay. A robot has only what it has read so far."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.health.baseline import Baseline
from dkf_seek_ros.leaks.evidence import GAS_SIGMAS
from dkf_seek_ros.leaks.model import MIN_WIND_SPEED
from dkf_seek_ros.leaks.wind import AVERAGED_SECONDS, HELD_SECONDS
from dkf_seek_ros.replay.clocks import MAX_DELAY, MAX_DELAY_SHARE
from dkf_seek_ros.replay.logs import RobotLog
from dkf_seek_ros.scenario.assembly import make_baseline, make_learner
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.response_learner import ResponseLearner
from dkf_seek_ros.sensing.correction import MEAN_SECONDS, Track, is_of_one_point
from dkf_seek_ros.sensing.deconvolution import Deconvolver
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.response import StatedResponse

MAX_DELAYS = 121
MAX_MEANS = 2000  # of the stretch with the most gas, from which it learns


@dataclass(frozen=True)
class KnownSensor:
    """A log whose readings are placed for their delay, with its sensor's response and its first baseline."""

    log: RobotLog
    learner: ResponseLearner
    baseline: Baseline | None


def learn_sensor(site: Site, name: str, log: RobotLog, stated: StatedResponse) -> KnownSensor:
    """Learn what is not `stated` from the log of the robot `name`."""
    learner, readings = make_learner(site, name, stated), log.readings
    learner.is_final, learner.has_own_clock = True, log.clocks is not None
    if len(readings) < 2 or not is_of_one_point(readings):
        return KnownSensor(log, learner, None)
    noise = float(np.sqrt(np.median(readings.variances) or site.robot(name).noise_variance))
    path, seconds = Track.of(readings, 0.0, noise), min(site.scenario.step_period, MEAN_SECONDS)
    interval = float(np.median(np.diff(readings.times))) or seconds
    means = path.averaged(np.arange(0, len(readings), max(1, round(seconds / interval))))
    means = means._replace(winds=_winds_at(means.times - learner.placed_lag, log.winds, site))
    in_gusts = bool(len(log.winds)) and (np.hypot(*means.winds.T) >= MIN_WIND_SPEED).any()
    baseline, levels = _baseline(site, means, noise, in_gusts)
    means = _richest(means._replace(enhancements=means.enhancements - levels))
    learner.learn_time_constants(means)
    if learner.response.is_slow:
        means = means.undone(Deconvolver(learner.response))
    reach = min(MAX_DELAY, MAX_DELAY_SHARE * float(np.ptp(means.times)))
    step = max(seconds, interval, 2 * reach / (MAX_DELAYS - 1))
    learner.learn_delay(means, learner.response.delay + step * np.arange(-(reach // step), reach // step + 1))
    if rest := learner.response.delay - learner.placed_lag:
        moved = path.delayed(rest, path, 2.5 * max(interval, MEAN_SECONDS))
        readings = Readings(
            moved.points, moved.enhancements, np.median(readings.variances), moved.times, moved.heights
        )
    # The time at which the gas was taken in, so that it meets the wind of that time.
    readings = replace(readings, times=readings.times - learner.placed_lag)
    learner.placed_lag = learner.response.delay
    return KnownSensor(replace(log, readings=readings), learner, baseline)


def _baseline(
    site: Site, means: Track, noise: float, in_gusts: bool
) -> tuple[Baseline | None, Floats | float]:
    """Follow the baseline to the log's end and back. Return it as it is at the start, and all its levels."""
    if not (site.learns_background or in_gusts):
        return None, site.background
    baseline = make_baseline(site)
    rows = list(zip(means.times.tolist(), means.enhancements.tolist(), strict=True))
    baseline.restart(float(np.median(means.enhancements[:3])))
    for corner in (means.points.min(axis=0), means.points.max(axis=0)):
        baseline.visit(tuple(corner))
    levels = []
    for count, (time, reading) in enumerate(rows + rows[::-1]):
        baseline.follow(count, time, reading, noise, in_gusts)
        levels.append(baseline.level)
    return baseline, np.array(levels[: -len(rows) - 1 : -1])


def _winds_at(times: Floats, winds: Floats, site: Site) -> Floats:
    """Return the mean wind before each time, from rows of time, x and y. With none, return the scenario's."""
    winds = winds[np.isfinite(winds).all(axis=1)]
    if not len(winds):
        stated = site.assumed_wind(0) if site.states_wind else None
        return np.full((len(times), 2), stated or np.nan)
    ends = winds[:, 0].searchsorted(times + MEAN_SECONDS / 2).clip(min=1)
    starts = np.minimum(winds[:, 0].searchsorted(times - AVERAGED_SECONDS), ends - 1)
    sums = np.vstack([(0, 0), winds[:, 1:].cumsum(axis=0)])
    means = (sums[ends] - sums[starts]) / (ends - starts)[:, None]
    return np.where(np.abs(times - winds[ends - 1, 0])[:, None] <= HELD_SECONDS, means, np.nan)


def _richest(track: Track) -> Track:
    """Return the stretch of MAX_MEANS in which gas comes and goes the most often."""
    if len(track.times) <= MAX_MEANS:
        return track
    changes = np.cumsum(
        np.abs(np.diff(np.log(np.maximum(track.enhancements / track.noises, GAS_SIGMAS)), prepend=0))
    )
    first = int(np.argmax(changes[MAX_MEANS:] - changes[:-MAX_MEANS]))
    return track.where(slice(first, first + MAX_MEANS))
