"""What to mend before a robot drives, judged from a few seconds in which it stood in clean air."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.sensing.poses import Pose

OK, WARNING, FAULT = "ok", "warning", "FAULT"
NOISIER = 3.0  # times the stated variance; a dozen readings seldom give that by chance
OFF_LEVEL = 3.0  # standard deviations
MIN_READINGS = 3


class CheckResult(NamedTuple):
    level: str
    words: str


def judge_pose(pose: Pose, grid: Grid, gap: float, timeout: float, needs_heading: bool) -> list[CheckResult]:
    """`gap` is the longest time between two poses, and `timeout` the most that is allowed, in seconds."""
    has_heading = not math.isnan(pose.yaw)
    heading = f"facing {_direction(pose.yaw)}" if has_heading else "no heading"
    verdicts = [CheckResult(OK, f"x {pose.x:.2f} m, y {pose.y:.2f} m, {heading}")]
    if not grid.contains(pose[:2]):
        verdicts.append(CheckResult(FAULT, f"that is outside the area, which has {grid.describe_extent()}"))
    elif not grid.free.flat[grid.cell_at(pose[:2])]:
        verdicts.append(CheckResult(WARNING, "that cell of the map is not free"))
    if needs_heading and not has_heading:
        verdicts.append(
            CheckResult(FAULT, "the follower needs a heading; with satellite fixes, set pose.imu")
        )
    if gap > timeout:
        cure = "publish it more often, or raise pose.timeout"
        verdicts.append(CheckResult(FAULT, f"none came for {gap:.1f} s, and one lasts {timeout:g} s: {cure}"))
    return verdicts


def judge_gas(values: Floats, seconds: float, background: float | None, noise: float) -> list[CheckResult]:
    """`background` is None where the robot learns it, and `noise` is the scenario's variance."""
    if len(values) < MIN_READINGS:
        return [CheckResult(FAULT, f"only {len(values)} readings had a pose in {seconds:.0f} s")]
    mean, variance = float(np.mean(values)), float(np.var(values, ddof=1))
    verdicts = [
        CheckResult(OK, f"{len(values) / seconds:.1f} a second, mean {mean:.3g}, variance {variance:.2g}")
    ]
    if background is not None and abs(mean - background) > OFF_LEVEL * math.sqrt(noise):
        cure = f"if this air is clean, set filter.prior_mean to {mean:.3g}, or to auto"
        verdicts.append(CheckResult(WARNING, f"the scenario expects {background:g}: {cure}"))
    if variance > NOISIER * noise:
        cure = f"if this air is clean, set fleet.noise_variance to {variance:.2g}"
        verdicts.append(CheckResult(WARNING, f"the scenario's variance is {noise:g}: {cure}"))
    if np.ptp(values) == 0:
        verdicts.append(CheckResult(WARNING, "the value never changed: see that the sensor responds to gas"))
    return verdicts


def judge_wind(wind: Point | None, is_needed: bool) -> CheckResult:
    if wind is None:
        if is_needed:
            return CheckResult(
                WARNING, "none; rates need an anemometer on some robot, or a known filter.wind"
            )
        return CheckResult(OK, "none, and this scenario needs none")
    if math.isnan(wind[0]):
        return CheckResult(FAULT, "it is NaN, or it is relative to a robot whose pose has no heading")
    return CheckResult(
        OK, f"{math.hypot(*wind):.1f} m/s, blowing toward {_direction(math.atan2(wind[1], wind[0]))}"
    )


def _direction(radians: float) -> str:
    return f"{round(math.degrees(radians)) % 360}° anticlockwise from x"
