"""Checks of the pose, gas and wind inputs, from a few seconds of standing in clean air before a run."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.sensing.poses import Pose

OK, WARNING, FAULT = "ok", "warning", "FAULT"
MAX_VARIANCE_RATIO = 3.0  # times the stated variance; a dozen readings seldom give that by chance
BACKGROUND_SIGMAS = 3.0  # by which the mean may differ from the background
MIN_READINGS = 3


class CheckResult(NamedTuple):
    level: str  # OK, WARNING or FAULT
    words: str


def check_pose(pose: Pose, grid: Grid, gap: float, timeout: float, needs_heading: bool) -> list[CheckResult]:
    """Check that the pose is in a free cell, has a heading if it needs one, and comes often enough.

    `gap` is the longest time between two poses, and `timeout` the most that is allowed, in seconds.
    """
    has_heading = not math.isnan(pose.yaw)
    heading = f"facing {_direction(pose.yaw)}" if has_heading else "no heading"
    results = [CheckResult(OK, f"x {pose.x:.2f} m, y {pose.y:.2f} m, {heading}")]
    if not grid.contains(pose[:2]):
        results.append(CheckResult(FAULT, f"that is outside the area, which has {grid.describe_extent()}"))
    elif not grid.free.flat[grid.cell_at(pose[:2])]:
        results.append(CheckResult(WARNING, "that cell of the map is not free"))
    if needs_heading and not has_heading:
        fix = "with satellite fixes, set pose.imu"
        results.append(CheckResult(FAULT, f"the follower needs a heading; {fix}"))
    if gap > timeout:
        fix = "publish it more often, or raise pose.timeout"
        results.append(CheckResult(FAULT, f"none came for {gap:.1f} s, and one lasts {timeout:g} s: {fix}"))
    return results


def check_gas(values: Floats, seconds: float, background: float | None, noise: float) -> list[CheckResult]:
    """Check clean-air readings against the scenario's background and noise variance.

    `background` is None where the robot learns it.
    """
    if len(values) < MIN_READINGS:
        return [CheckResult(FAULT, f"only {len(values)} readings had a pose in {seconds:.0f} s")]
    mean, variance = float(np.mean(values)), float(np.var(values, ddof=1))
    rate = len(values) / seconds
    results = [CheckResult(OK, f"{rate:.1f} a second, mean {mean:.3g}, variance {variance:.2g}")]
    if background is not None and abs(mean - background) > BACKGROUND_SIGMAS * math.sqrt(noise):
        fix = f"if this air is clean, set filter.prior_mean to {mean:.3g}, or to auto"
        results.append(CheckResult(WARNING, f"the scenario expects {background:g}: {fix}"))
    if variance > MAX_VARIANCE_RATIO * noise:
        fix = f"if this air is clean, set fleet.noise_variance to {variance:.2g}"
        results.append(CheckResult(WARNING, f"the scenario's variance is {noise:g}: {fix}"))
    if np.ptp(values) == 0:
        results.append(CheckResult(WARNING, "the value never changed: see that the sensor responds to gas"))
    return results


def check_wind(wind: Point | None, is_needed: bool) -> CheckResult:
    """Check that the wind, in m/s, is valid, and that it is measured if the scenario needs it."""
    if wind is None and is_needed:
        return CheckResult(WARNING, "none; rates need an anemometer on some robot, or a known filter.wind")
    if wind is None:
        return CheckResult(OK, "none, and this scenario needs none")
    if math.isnan(wind[0]):
        return CheckResult(FAULT, "it is NaN, or it is relative to a robot whose pose has no heading")
    toward = _direction(math.atan2(wind[1], wind[0]))
    return CheckResult(OK, f"{math.hypot(*wind):.1f} m/s, blowing toward {toward}")


def _direction(radians: float) -> str:
    return f"{round(math.degrees(radians)) % 360}° anticlockwise from x"
