"""A lawnmower to compare with. The built-in one gives a point sensor every row, and would never finish."""

from dkf_seek_ros.planning.baselines import Lawnmower
from dkf_seek_ros.planning.interface import Setting


def wide_lanes(setting: Setting) -> Lawnmower:
    """Return a lawnmower with lanes three cells apart. Three robots then cover the site once in 600 s."""
    return Lawnmower(setting, setting.grid.resolution, int(setting.name[-1]) - 1, 3)
