"""Detection of warm-up: an initial offset that decays with time, wherever the robot goes."""

from __future__ import annotations

import numpy as np

from dkf_seek_ros.health.round_summary import BoundingBox, RoundSummary

MIN_ROUNDS, MAX_ROUNDS = 8, 400  # that are fitted
TIME_CONSTANTS = np.geomspace(3, 3000, 60)[:, None]  # in rounds
MIN_INLIER_SHARE = 0.85  # of the rounds, which must lie on the curve; the others may have met gas
MIN_OFFSET_FACTOR = 3.0  # times the gas threshold; a fainter curve would fit a plume too
MIN_FALL_SHARE = 0.15  # of the initial offset
FAR_SPANS = 3.0  # over this distance, a smooth fall cannot be a plume's tail


class WarmupDetector:
    """Fits offset × exp(−age / time constant) to the median enhancements of a sensor's first rounds.

    - Tested only if the initial offset exceeds MIN_OFFSET_FACTOR gas thresholds.
    - Suspect: the curve fits, and has fallen by MIN_FALL_SHARE and by 4 standard deviations.
    - Warming up: the robot has also covered `span` metres, over which real gas is never constant, and either
      the curve fell between two nearby positions or the robot has covered FAR_SPANS spans.
    - Over, for good: the curve has decayed to the noise, or the sensor reads clean air well below it.
    """

    def __init__(self, span: float) -> None:
        self._span, self._extent = span, BoundingBox()
        self._rows: list[tuple[float, ...]] = []  # age in rounds, enhancement, x and y
        self._time_constant = 1.0
        self._is_over = False
        self.since, self.offset = 0, 0.0
        self.is_suspect = self.is_warming = False

    def update(self, summary: RoundSummary) -> None:
        """Add a round's readings, and update `is_suspect` and `is_warming`."""
        if self._is_over:
            return
        if not self._rows:
            self.since, self.offset = summary.round, summary.median
        age = summary.round - self.since
        if len(self._rows) < MAX_ROUNDS:
            self._rows.append((age, summary.median, *summary.position))
        self._extent.add(summary.position)
        is_faint = abs(self.offset) <= MIN_OFFSET_FACTOR * summary.gas_threshold
        if self.is_warming:
            self._fit(summary)
            remaining = abs(self.offset) * np.exp(-age / self._time_constant)
            is_gone = summary.has_clean_air and remaining > 2 * summary.gas_threshold
            self._is_over = is_gone or remaining < max(summary.noise, summary.gas_threshold / 10)
        elif is_faint or len(self._rows) == MAX_ROUNDS or not (summary.is_flat or age):
            self._is_over = True
        elif len(self._rows) >= MIN_ROUNDS:
            self._classify(summary)
        if self._is_over:
            self._rows, self.is_suspect, self.is_warming = [], False, False

    def _fit(self, summary: RoundSummary) -> bool:
        """Fit the curve by a grid search with a truncated L1 loss, and return whether it holds so far."""
        ages, enhancements = np.array(self._rows).T[:2]
        shapes = np.exp(-ages / TIME_CONSTANTS)
        offsets = np.median(enhancements[:MIN_ROUNDS] / np.maximum(shapes[:, :MIN_ROUNDS], 1e-9), axis=1)
        errors = np.abs(enhancements - offsets[:, None] * shapes)
        best = np.minimum(errors, summary.gas_threshold).sum(axis=1).argmin()
        self._time_constant, self.offset = float(TIME_CONSTANTS[best, 0]), float(offsets[best])
        is_inlier = errors[best] <= 2.5 * summary.noise + 0.05 * abs(self.offset)
        return bool(is_inlier.mean() >= MIN_INLIER_SHARE and is_inlier[-2:].all())

    def _classify(self, summary: RoundSummary) -> None:
        """Decide whether the fitted curve is a warm-up, or may be a plume that the robot is leaving."""
        holds = self._fit(summary) and summary.is_flat
        ages, _, x, y = np.array(self._rows).T
        curve = abs(self.offset) * np.exp(-ages / self._time_constant)
        # Once the offset is gone, clean air fits the curve anywhere.
        self._is_over = curve[-1] <= summary.gas_threshold
        # An offset lifts the whole disk, so clean air at its rim shows a plume's edge.
        self._is_over |= self.offset > 0 and summary.has_clean_air
        min_fall = MIN_FALL_SHARE * curve[0]
        self.is_suspect = holds and curve[0] - curve[-1] >= max(4 * summary.noise, min_fall)
        if self.is_suspect and self._extent.diagonal >= self._span:
            is_near = np.hypot(x - x[:, None], y - y[:, None]) <= self._span / 8
            fell_in_place = (curve - curve[:, None])[is_near].max() >= max(3 * summary.noise, min_fall)
            self.is_warming = fell_in_place or self._extent.diagonal >= FAR_SPANS * self._span
