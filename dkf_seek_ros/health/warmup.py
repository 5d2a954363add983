"""A sensor that starts far off, and settles with time wherever its robot goes."""

from __future__ import annotations

import numpy as np

from dkf_seek_ros.health.round_summary import BoundingBox, RoundSummary

FEWEST, MOST = 8, 400  # rounds that are fitted
DECAYS = np.geomspace(3, 3000, 60)[:, None]  # in rounds
FITTING = 0.85  # the share of rounds that must lie on the curve; the others may have met gas
LEAST = 3.0  # margins; a fainter curve would fit a plume too
FALL = 0.15  # of the first offset
FAR = 3.0  # times the span; so far a smooth fall is no plume's tail


class WarmupDetector:
    """Fits a decay to a sensor's first heights. Gas is never the same over `span` metres."""

    def __init__(self, span: float) -> None:
        self._span, self._extent = span, BoundingBox()
        self._rows: list[tuple[float, ...]] = []  # round, height, x and y
        self._decay = 1.0
        self._is_over = False
        self.since, self.offset = 0, 0.0
        self.is_odd = self.is_warming = False

    def take(self, sample: RoundSummary) -> None:
        if self._is_over:
            return
        if not self._rows:
            self.since, self.offset = sample.round, sample.median
        age = sample.round - self.since
        if len(self._rows) < MOST:
            self._rows.append((age, sample.median, *sample.place))
        self._extent.add(sample.place)
        if self.is_warming:
            self._fit(sample)
            left = abs(self.offset) * np.exp(-age / self._decay)
            is_gone = sample.has_clean_air and left > 2 * sample.margin
            self._is_over = is_gone or left < max(sample.noise, sample.margin / 10)
        elif (
            abs(self.offset) <= LEAST * sample.margin
            or len(self._rows) == MOST
            or not (sample.is_flat or age)
        ):
            self._is_over = True
        elif len(self._rows) >= FEWEST:
            self._judge(sample, age)
        if self._is_over:
            self._rows, self.is_odd, self.is_warming = [], False, False

    def _fit(self, sample: RoundSummary) -> bool:
        """Whether the curve holds, up to this round."""
        ages, heights = np.array(self._rows).T[:2]
        shapes = np.exp(-ages / DECAYS)
        offsets = np.median(heights[:FEWEST] / np.maximum(shapes[:, :FEWEST], 1e-9), axis=1)
        errors = np.abs(heights - offsets[:, None] * shapes)
        best = np.minimum(errors, sample.margin).sum(axis=1).argmin()
        self._decay, self.offset = float(DECAYS[best, 0]), float(offsets[best])
        fits = errors[best] <= 2.5 * sample.noise + 0.05 * abs(self.offset)
        return bool(fits.mean() >= FITTING and fits[-2:].all())

    def _judge(self, sample: RoundSummary, age: int) -> None:
        holds = self._fit(sample) and sample.is_flat
        ages, _, x, y = np.array(self._rows).T
        curve = abs(self.offset) * np.exp(-ages / self._decay)
        # Once the offset is gone, clean air fits the curve anywhere.
        self._is_over = curve[-1] <= sample.margin
        # An offset lifts the whole disk, so clean air at its rim shows a plume's edge.
        self._is_over |= self.offset > 0 and sample.has_clean_air
        self.is_odd = holds and curve[0] - curve[-1] >= max(4 * sample.noise, FALL * curve[0])
        if self.is_odd and self._extent.metres >= self._span:
            is_near = np.hypot(x - x[:, None], y - y[:, None]) <= self._span / 8
            fell_in_place = (curve - curve[:, None])[is_near].max() >= max(3 * sample.noise, FALL * curve[0])
            self.is_warming = fell_in_place or self._extent.metres >= FAR * self._span
