"""A walk in lanes past one known leak, to be written in the forms of many instruments."""

import math
from datetime import datetime, timedelta
from functools import cache
from types import SimpleNamespace

import numpy as np

from dkf_seek_ros.area.geodesy import to_degrees, to_metres
from dkf_seek_ros.replay.replay import Replay
from support.outdoors import textbook_plume

DATUM, LEAK, RATE = (-33.5, -70.6), (9.0, 17.0), 0.6
START = datetime(2025, 3, 14, 9, 55, 0)
CORNERS = [(3, 0), (3, 34), (12, 36), (13, 2), (19, 0), (20, 38), (28, 33), (29, 5), (38, 1), (39, 37)]


@cache
def walk(height=1.0):
    """A row for each second, at 1 m/s. `wind` is a complex number, and `bearing` where it comes from."""
    random, corners = np.random.default_rng(0), np.array(CORNERS) @ (1, 1j)
    along = np.cumsum([0, *np.abs(np.diff(corners))])
    path, rows = np.interp(np.arange(int(along[-1]) + 1), along, corners), []
    for second, (place, step) in enumerate(zip(path.tolist(), np.gradient(path).tolist(), strict=True)):
        wind, (x, y) = 2.5 * np.exp(1j * (0.25 + random.normal(0, 0.04))), (place.real, place.imag)
        gas = textbook_plume((x, y), LEAK, RATE, (wind.real, wind.imag), height) * random.gamma(30, 1 / 30)
        latitude, longitude = to_degrees(DATUM, x, y)
        rows.append(
            SimpleNamespace(
                t=second, x=x, y=y, lat=latitude, lon=longitude, velocity=step, yaw=np.angle(step),
                gas=round(2 + gas + random.normal(0, 0.02), 3), wind=wind,
                bearing=round((270 - np.angle(wind, deg=True)) % 360, 1),
                when=START + timedelta(seconds=second),
            )
        )  # fmt: skip
    return rows


def table(header, line, rows=None):
    return "\n".join([header, *map(line, walk() if rows is None else rows)]) + "\n"


HEADER = "time,latitude,longitude,CH4 (ppm),wind_speed,wind_direction"


def after_time(row):
    return f"{row.lat:.8f},{row.lon:.8f},{row.gas},2.5,{row.bearing}"


def plain(row):
    return f"{row.when},{after_time(row)}"


def saved(folder, files):
    """Write texts or bytes by their names, and return the paths."""
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [folder / name for name in files]


def replayed(paths, *keys):
    return Replay(paths, None, ["plume.gas=methane", *keys]).run(all_frames=False)


def assert_the_leak(result, warnings=()):
    """It alone is listed, within 4 m and its interval, and with just these warnings."""
    (trial,) = result.trials
    (leak,) = trial.leaks
    place = to_metres(DATUM, *to_degrees(result.datum, leak.x, leak.y)) if result.datum else (leak.x, leak.y)
    assert math.dist(place, LEAK) < 4 and leak.rate_low < RATE < leak.rate_high, leak
    assert 0.5 < leak.rate / RATE < 2
    assert [warning.code for warning in trial.warnings] == list(warnings), trial.warnings


def assert_the_walk(replay, least=0.98, wind_error=0.02):
    """The replay has read the walk's places, gas, pace and wind. This is quicker than to run it."""
    (log,), rows = replay._logs.values(), walk()
    points, datum = log.readings.points, replay.site.scenario.field.datum
    if datum:
        points = np.column_stack(to_metres(DATUM, *to_degrees(datum, *points.T)))
    true = np.array([(row.x, row.y, row.gas, row.t) for row in rows])
    nearest = true[np.linalg.norm(points[:, None] - true[:, :2], axis=2).argmin(axis=1)]
    assert len(points) >= least * len(rows)
    np.testing.assert_allclose(np.column_stack([points, log.readings.values]), nearest[:, :3], atol=0.3)
    assert np.median(np.diff(log.readings.times)) == 1
    is_during = np.abs(log.winds[:, 0] - log.readings.times.mean()) < len(rows) / 2
    winds = log.winds[np.isfinite(log.winds).all(axis=1) & is_during, 1:] @ (1, 1j)
    assert len(winds) and np.median(np.abs(winds - 2.5 * np.exp(0.25j))) < 0.12 + wind_error
    return log
