"""The puff test: a person holds gas to the inlet and takes it away, which shows the sensor's response."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator

import numpy as np
from scipy.optimize import least_squares

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.health.preflight import OK, WARNING, CheckResult
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.response import Response, gain

OFFER_SECONDS, PATIENCE_SECONDS, MAX_RECOVERY_SECONDS = 15.0, 120.0, 300.0
SILENT_SECONDS = 30.0  # after the puff, by when a late sensor must have answered
MIN_SIGMAS = 15.0  # that the puff must reach
RECOVERED_SHARE = 0.03  # of its height
TAIL_MISFIT = 0.7  # of the squared error with no tail, which a tail must get below
MAX_MISFIT = 0.15  # of the height, as a root mean square


class PuffTest:
    """Guides a person through the test. `clean` are readings of clean air; `say` prints an instruction."""

    def __init__(self, clean: Floats, say: Callable[[str], None]) -> None:
        self._baseline, self._say = float(np.median(clean)), say
        steps = np.abs(np.diff(clean))
        self._noise = max(
            float(np.std(clean)), float(steps[steps > 0].min(initial=math.inf)) / 3 * steps.any()
        )
        self._readings = Readings(np.zeros((0, 2)), np.zeros(0))
        self._now, self._has_pressed = 0.0, False
        self._steps = self._guide()

    def tick(self, now: float, readings: Readings, has_pressed: bool) -> list[CheckResult] | None:
        """Take in the new readings, and whether Enter was pressed. At the end, return the results."""
        self._now, self._has_pressed = now, has_pressed
        self._readings = Readings.concatenate([self._readings, readings])
        try:
            return next(self._steps)
        except StopIteration as end:
            return list(end.value)

    def _guide(self) -> Generator[None, None, list[CheckResult]]:
        offer = f"To time the sensor with a puff of gas, press Enter within {OFFER_SECONDS:.0f} s."
        if not (yield from self._asked(offer, OFFER_SECONDS)):
            return []
        ready = "Get a little gas ready, away from the inlet. Press Enter just as you hold it to the inlet."
        if not (yield from self._asked(ready, PATIENCE_SECONDS)):
            return [CheckResult(WARNING, "Enter was not pressed, so nothing was measured")]
        start = self._now
        hold = "Hold it still there for about ten seconds. Press Enter just as you take it well away."
        if not (yield from self._asked(hold, PATIENCE_SECONDS)):
            return [CheckResult(WARNING, "Enter was not pressed again, so nothing was measured")]
        end = self._now
        self._say("Keep the air clean while the sensor recovers.")
        while self._now < end + MAX_RECOVERY_SECONDS and not self._is_over(end):
            yield
        times, enhancements = self._readings.times, self._readings.values - self._baseline
        is_kept = times > start - 2
        return judge_puff(times[is_kept] - start, enhancements[is_kept], end - start, self._noise)

    def _asked(self, words: str, seconds: float) -> Generator[None, None, bool]:
        self._say(words)
        until = self._now + seconds
        yield
        while not self._has_pressed and self._now < until:
            yield
        return self._has_pressed

    def _is_over(self, end: float) -> bool:
        times, enhancements = self._readings.times, self._readings.values - self._baseline
        height, latest = enhancements.max(initial=0), enhancements[times > self._now - 2]
        if height <= MIN_SIGMAS * self._noise:
            return self._now > end + SILENT_SECONDS
        has_fallen = len(latest) > 0 and latest.mean() <= max(RECOVERED_SHARE * height, self._noise)
        return self._now > end + 2 and bool(has_fallen)


def judge_puff(times: Floats, enhancements: Floats, held: float, noise: float) -> list[CheckResult]:
    """Say what a puff shows, which was at the inlet from 0 to `held` seconds, and give the parameters."""
    height = float(enhancements.max(initial=0))
    if len(times) < 8 or height <= MIN_SIGMAS * noise:
        cure = (
            "Use more gas"
            if enhancements.min(initial=0) > -MIN_SIGMAS * noise
            else "It fell: check sensor.scale"
        )
        return [CheckResult(WARNING, f"the reading rose by only {height:.3g}. {cure}, and test again")]
    response, misfit = fit_puff(times, enhancements / height, held)
    if misfit > MAX_MISFIT:
        return [CheckResult(WARNING, "the readings were too unsteady. Hold the gas still, out of draughts")]
    rise, recovery, delay, (share, seconds) = response
    said = f"{delay:.1f} s late, {rise:.1f} s to rise, {recovery:.1f} s to recover"
    said += f", and {share:.0%} of it takes {seconds:.0f} s" * (share > 0)
    kept = f"-p sensor.lag:={delay:.1f} -p sensor.rise:={rise:.1f} -p sensor.recovery:={recovery:.1f}"
    kept += f" -p 'sensor.tail:=[{share:.2f}, {seconds:.1f}]'" * (share > 0)
    return [CheckResult(OK, said), CheckResult(OK, f"keep these: {kept}")]


def fit_puff(times: Floats, shares: Floats, held: float) -> tuple[Response, float]:
    """Fit a response to readings as shares of the highest. Return it with the root mean square error."""

    def errors(values: Floats) -> Floats:
        height, delay, rise, recovery, share, factor = (*values, 0.0, 1.0)[:6]
        since = np.maximum(times - delay - held, 0)
        left = 1 - (1 - share) * gain(since, recovery) - share * gain(since, factor * recovery)
        return height * gain(np.clip(times - delay, 0, held), rise) * left - shares

    above = times[shares > 0.2]
    delay = max(float(above[0]) - 0.2, 0.01)
    first = [1.0, delay, max(held / 10, 0.1), max((above[-1] - delay - held) / 1.6, 0.1)]
    plain = least_squares(errors, first, bounds=([0, 0, 0.01, 0.01], np.inf))
    bounds = [0, 0, 0.01, 0.01, 0, 2.5], [*[np.inf] * 4, 0.8, 50]
    tailed = least_squares(errors, [*plain.x[:3], max(plain.x[3] / 2, 0.01), 0.3, 5], bounds=bounds)
    has_tail = tailed.cost < TAIL_MISFIT * plain.cost and tailed.x[4] >= 0.05
    best = tailed if has_tail else plain
    _, delay, rise, recovery, share, factor = (*best.x.tolist(), 0.0, 0.0)[:6]
    return Response(rise, recovery, delay, (share, factor * recovery)), math.sqrt(2 * best.cost / len(times))
