"""Derives a grid's cell size and origin from a file's coordinates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.options import ReaderOptions
from dkf_seek_ros.formats.units import METRES, is_angle, is_count

# How far, in cells, rounding or a traverse's backlash may have moved a coordinate.
_TOLERANCE_CELLS = 0.06
# With fewer of its lines in use, a lattice is more likely an outlier or a stretched mesh.
_MIN_FILLED_SHARE = 0.6
_MAX_COORDINATE = 1e12
_SIZE_HINT = "give the cell size in metres as field.resolution"


@dataclass(frozen=True, eq=False)
class Axis:
    """The coordinates of the cell centres along x or y, in the file's unit."""

    name: str
    unit: str  # "" if the file names none
    centres: Floats  # distinct and rising


@dataclass(frozen=True, eq=False)
class Lattice:
    """Evenly spaced grid lines along one axis, at `first + step * index` in the file's unit."""

    indices: Ints  # each centre's line
    first: float
    step: float  # NaN for a single line

    @property
    def size(self) -> int:
        return int(self.indices[-1]) + 1


class UnevenError(InputError):
    """The coordinates are not evenly spaced. `outlier` is the one that fits worst."""

    def __init__(self, axis: Axis, outlier: float, step: float) -> None:
        self.outlier = outlier
        super().__init__(
            f"the points are not evenly spaced: {axis.name} = {outlier:.10g} does not fit "
            f"the usual step of {step:.6g}; interpolate them onto a regular grid"
        )


def fit_lattice(axis: Axis) -> Lattice:
    """Fit evenly spaced lines to the centres. A few lines may be unused, as where a wall stands."""
    if (furthest := np.abs(axis.centres).max()) > _MAX_COORDINATE:
        raise InputError(f"{axis.name} reaches {furthest:.6g}, which is no place on Earth")
    if len(axis.centres) == 1:
        return Lattice(np.zeros(1, dtype=np.int64), float(axis.centres[0]), math.nan)
    try:
        return _fit(axis, same_within=0.0)
    except UnevenError:
        gaps = np.sort(np.diff(axis.centres))
        wide = gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)]
        # One wide gap is an outlier, unless all the others are mere rounding.
        share = 2 * _TOLERANCE_CELLS if len(gaps) > 1 and gaps[-2] > wide / 2 else 1e-6
        if gaps[0] > share * wide:
            raise
    return _fit(axis, same_within=share * wide)


def _fit(axis: Axis, same_within: float) -> Lattice:
    """Number the centres by their median gap, and fit the step and the offset by least squares.

    Gaps of up to `same_within` are left out of the median.
    """
    centres = axis.centres
    gaps = np.diff(centres)
    apart = np.sort(gaps[gaps > same_within])
    usual = apart[(len(apart) - 1) // 2]
    indices = np.concatenate([[0], np.cumsum(np.rint(np.minimum(gaps, usual * 1e12) / usual))])
    if len(np.unique(indices)) < _MIN_FILLED_SHARE * (indices[-1] + 1):
        widest = int(gaps.argmax())
        raise UnevenError(axis, centres[widest + (2 * widest >= len(gaps) - 1)], usual)
    step, shift = np.polyfit(indices, centres - centres[0], 1)
    residuals = centres - centres[0] - shift - step * indices
    if np.abs(residuals).max() > _TOLERANCE_CELLS * step:
        raise UnevenError(axis, centres[np.abs(residuals - np.median(residuals)).argmax()], usual)
    slack = max(np.abs(residuals).max(), 8 * np.spacing(np.abs(centres).max()))
    tidy_step = _shortest(step, slack / indices[-1])
    first = centres[0] + shift + (step - tidy_step) * indices.mean()
    return Lattice(indices.astype(np.int64), _shortest(first, slack / 2), tidy_step)


def _shortest(value: float, slack: float) -> float:
    """Return the number with the fewest digits within `slack`: 0.12, not 0.11999999999999998."""
    forms = [0.0] + [float(f"{value:.{digits}e}") for digits in range(17)]
    return next(form for form in forms if abs(form - value) <= slack)


def placement(x: Axis | None, y: Axis | None, options: ReaderOptions) -> tuple[float, Point]:
    """Return the cell size and the outer corner of cell (0, 0) in metres: the scenario's, else the file's."""
    if options.resolution is not None:
        size, corner = float(options.resolution), (0.0, 0.0)
    elif x is None or y is None:
        raise InputError(f"the file has no coordinates; {_SIZE_HINT}")
    else:
        size, corner = _file_placement(x, y)
    if options.origin is not None:
        corner = float(options.origin[0]), float(options.origin[1])
    if not 0 < size < math.inf:
        raise InputError(f"field.resolution must be a positive number, not {size}")
    return size, corner


def _file_placement(x: Axis, y: Axis) -> tuple[float, Point]:
    """Return the cell size and the corner, in metres, from the file's coordinates alone."""
    x_metres, y_metres = _metres(x, y), _metres(y, x)
    across, up = fit_lattice(x), fit_lattice(y)
    width, height = across.step * x_metres, up.step * y_metres
    size = width if across.size >= up.size else height
    if math.isnan(size):
        raise InputError(f"one point shows no spacing; {_SIZE_HINT}")
    if not x.unit and not y.unit and _like_degrees(x, y, size):
        raise InputError(
            f"{x.name} and {y.name} have no unit and look like degrees; {_SIZE_HINT}, "
            "or state in the file that their unit is m"
        )
    if abs(width - height) > size * min(0.02, _TOLERANCE_CELLS / min(across.size, up.size) * 2):
        raise InputError(
            f"cells must be square, but {x.name} steps by {width:.6g} m and {y.name} by {height:.6g} m; "
            "interpolate onto square cells, or stretch these with field.resolution"
        )
    size = _shortest(size, size * 1e-14)
    left, bottom = across.first * x_metres - size / 2, up.first * y_metres - size / 2
    return size, (_shortest(left, size * 1e-12), _shortest(bottom, size * 1e-12))


def _metres(axis: Axis, other: Axis) -> float:
    """Return the metres in one unit of `axis`. Without a unit it has the other axis's, or else metres."""
    if is_angle(axis.name, axis.unit):
        raise InputError(f"{axis.name} is in degrees, not metres; {_SIZE_HINT}")
    if is_count(axis.name, axis.unit):
        raise InputError(f"{axis.name} counts cells; {_SIZE_HINT}")
    unit = axis.unit or other.unit or "m"
    if unit not in METRES:
        raise InputError(f"the unit of {axis.name}, {unit!r}, is not a known length; {_SIZE_HINT}")
    return METRES[unit]


def _like_degrees(x: Axis, y: Axis, step: float) -> bool:
    """Return whether the coordinates look like degrees: as metres, a tiny area far from the origin."""
    near, far = sorted(float(np.abs(axis.centres).max()) for axis in (x, y))
    span = float(max(np.ptp(x.centres), np.ptp(y.centres)))
    return near <= 90 and 1 < far <= 360 and (step < 0.002 or (step <= 0.05 and far > 20 * span))
