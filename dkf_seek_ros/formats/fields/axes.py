"""From a file's coordinates to the cell size and origin of a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.options import ReaderOptions
from dkf_seek_ros.formats.units import METRES, is_angle, is_count

# How far, in cells, rounding or a traverse's play may have moved a coordinate.
_PLAY = 0.06
# With fewer of its lines in use, a lattice is more likely a stray point or a stretched mesh.
_LEAST_FILLED = 0.6
_FURTHEST = 1e12
_GIVE_SIZE = "give the cell size in metres as field.resolution"


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    unit: str  # "" if the file names none
    centres: Floats  # distinct and rising


@dataclass(frozen=True, eq=False)
class Lattice:
    indices: Ints  # of each centre
    first: float
    step: float  # NaN for a single line

    @property
    def size(self) -> int:
        return int(self.indices[-1]) + 1


class UnevenError(InputError):
    """The coordinates lie on no lattice; `stray` is the one that fits worst."""

    def __init__(self, axis: Axis, stray: float, step: float) -> None:
        self.stray = stray
        super().__init__(
            f"the points are not evenly spaced: {axis.name} = {stray:.10g} does not fit "
            f"the usual step of {step:.6g}; interpolate them onto a regular grid"
        )


def fit_lattice(axis: Axis) -> Lattice:
    """Evenly spaced lines through the centres. A few lines may be unused, as where a wall stands."""
    if (furthest := np.abs(axis.centres).max()) > _FURTHEST:
        raise InputError(f"{axis.name} reaches {furthest:.6g}, which is no place on Earth")
    if len(axis.centres) == 1:
        return Lattice(np.zeros(1, dtype=np.int64), float(axis.centres[0]), math.nan)
    try:
        return _fit(axis, same_within=0.0)
    except UnevenError:
        gaps = np.sort(np.diff(axis.centres))
        wide = gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)]
        # One wide gap is a stray point, unless all the others are mere rounding.
        share = 2 * _PLAY if len(gaps) > 1 and gaps[-2] > wide / 2 else 1e-6
        if gaps[0] > share * wide:
            raise
    return _fit(axis, same_within=share * wide)


def _fit(axis: Axis, same_within: float) -> Lattice:
    centres = axis.centres
    gaps = np.diff(centres)
    apart = np.sort(gaps[gaps > same_within])
    usual = apart[(len(apart) - 1) // 2]
    places = np.concatenate([[0], np.cumsum(np.rint(np.minimum(gaps, usual * 1e12) / usual))])
    if len(np.unique(places)) < _LEAST_FILLED * (places[-1] + 1):
        widest = int(gaps.argmax())
        raise UnevenError(axis, centres[widest + (2 * widest >= len(gaps) - 1)], usual)
    step, shift = np.polyfit(places, centres - centres[0], 1)
    misses = centres - centres[0] - shift - step * places
    if np.abs(misses).max() > _PLAY * step:
        raise UnevenError(axis, centres[np.abs(misses - np.median(misses)).argmax()], usual)
    slack = max(np.abs(misses).max(), 8 * np.spacing(np.abs(centres).max()))
    tidy_step = _shortest(step, slack / places[-1])
    first = centres[0] + shift + (step - tidy_step) * places.mean()
    return Lattice(places.astype(np.int64), _shortest(first, slack / 2), tidy_step)


def _shortest(value: float, slack: float) -> float:
    """The number with the fewest digits within `slack`: 0.12, not 0.11999999999999998."""
    forms = [0.0] + [float(f"{value:.{digits}e}") for digits in range(17)]
    return next(form for form in forms if abs(form - value) <= slack)


def placement(x: Axis | None, y: Axis | None, options: ReaderOptions) -> tuple[float, Point]:
    """The cell size and the outer corner of cell (0, 0): from the scenario, else from the file."""
    if options.resolution is not None:
        size, corner = float(options.resolution), (0.0, 0.0)
    elif x is None or y is None:
        raise InputError(f"the file has no coordinates; {_GIVE_SIZE}")
    else:
        size, corner = _own_placement(x, y)
    if options.origin is not None:
        corner = float(options.origin[0]), float(options.origin[1])
    if not 0 < size < math.inf:
        raise InputError(f"field.resolution must be a positive number, not {size}")
    return size, corner


def _own_placement(x: Axis, y: Axis) -> tuple[float, Point]:
    x_metres, y_metres = _metres(x, y), _metres(y, x)
    across, up = fit_lattice(x), fit_lattice(y)
    width, height = across.step * x_metres, up.step * y_metres
    size = width if across.size >= up.size else height
    if math.isnan(size):
        raise InputError(f"one point shows no spacing; {_GIVE_SIZE}")
    if not x.unit and not y.unit and _like_degrees(x, y, size):
        raise InputError(
            f"{x.name} and {y.name} have no unit and look like degrees; {_GIVE_SIZE}, "
            "or state in the file that their unit is m"
        )
    if abs(width - height) > size * min(0.02, _PLAY / min(across.size, up.size) * 2):
        raise InputError(
            f"cells must be square, but {x.name} steps by {width:.6g} m and {y.name} by {height:.6g} m; "
            "interpolate onto square cells, or stretch these with field.resolution"
        )
    size = _shortest(size, size * 1e-14)
    left, bottom = across.first * x_metres - size / 2, up.first * y_metres - size / 2
    return size, (_shortest(left, size * 1e-12), _shortest(bottom, size * 1e-12))


def _metres(axis: Axis, other: Axis) -> float:
    if is_angle(axis.name, axis.unit):
        raise InputError(f"{axis.name} is in degrees, not metres; {_GIVE_SIZE}")
    if is_count(axis.name, axis.unit):
        raise InputError(f"{axis.name} counts cells; {_GIVE_SIZE}")
    unit = axis.unit or other.unit or "m"
    if unit not in METRES:
        raise InputError(f"the unit of {axis.name}, {unit!r}, is not a known length; {_GIVE_SIZE}")
    return METRES[unit]


def _like_degrees(x: Axis, y: Axis, step: float) -> bool:
    """As metres, this would be a speck of an area far from the frame's origin."""
    near, far = sorted(float(np.abs(axis.centres).max()) for axis in (x, y))
    span = float(max(np.ptp(x.centres), np.ptp(y.centres)))
    return near <= 90 and 1 < far <= 360 and (step < 0.002 or (step <= 0.05 and far > 20 * span))
