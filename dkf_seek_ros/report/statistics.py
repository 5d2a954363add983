"""Confidence intervals over trials."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


def mean_interval(samples: ArrayLike, axis: int = 0) -> tuple[Any, Any]:
    """Return the mean along `axis`, and half the width of its 95 % interval by Student's t.

    One sample says nothing of the spread, so its half width is NaN.
    """
    values = np.asarray(samples, dtype=float)
    count = values.shape[axis]
    if count < 2:
        unknown = values.sum(axis=axis) * np.nan
        return (values.mean(axis=axis) if count else unknown), unknown
    error = values.std(axis=axis, ddof=1) / np.sqrt(count)
    return values.mean(axis=axis), stdtrit(count - 1, 0.975) * error
