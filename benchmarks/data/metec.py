"""Cuts a week of METEC's fixed sensors into one log for each release, and one for the quiet after it."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dkf_seek_ros.area.geodesy import to_metres
from dkf_seek_ros.common.arrays import Bools, Point

DATUM = (40.59579, -105.13986)
DISPERSAL_SECONDS, MARGIN_SECONDS = 15 * 60, 60  # after a release and before the next, which are not quiet


class Release(NamedTuple):
    start: float  # seconds since 1970
    end: float
    position: Point
    rate: float  # kg/h


def convert(files: Mapping[str, bytes], folder: Path) -> None:
    """Write the logs into `folder`, with the true positions and rates in truth.csv."""
    import rdata  # slow to import

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that R's dates stay seconds
        week = rdata.read_rds(io.BytesIO(files["simulation_output_SAMPLE.RData"]))
    times = np.asarray(week["times"])
    sensors = {row["name"]: _position(row["lat"], row["lon"]) for row in _rows(files["sensor_locations.csv"])}
    releases = sorted(map(_release, _rows(files["leak_data.csv"])))
    releases = [release for release in releases if release.end > times[0] and release.start < times[-1]]
    truth = ["file,x,y,rate_kg_h\n"]
    for number, (release, until) in enumerate(
        zip(releases, [*(following.start for following in releases[1:]), times[-1]], strict=True)
    ):
        spans = {
            "release": (release.start, release.end),
            "quiet": (release.end + DISPERSAL_SECONDS, until - MARGIN_SECONDS),
        }
        for kind, (first, last) in spans.items():
            _write_log(folder / f"{kind}_{number:02}.csv", week, (times >= first) & (times <= last), sensors)
        x, y = release.position
        truth.append(f"release_{number:02}.csv,{round(x, 2)},{round(y, 2)},{round(release.rate, 3)}\n")
    (folder / "truth.csv").write_text("".join(truth))


def _formatted(value: float) -> str:
    return str(np.round(value, 3))


def _rows(content: bytes) -> csv.DictReader[str]:
    return csv.DictReader(content.decode("utf-8-sig").splitlines())


def _position(latitude: str, longitude: str) -> Point:
    return to_metres(DATUM, float(latitude), float(longitude))


def _release(row: dict[str, str]) -> Release:
    start, end = (datetime.fromisoformat(row[f"tc_Exp{key}Datetime"]).timestamp() for key in ("Start", "End"))
    position = _position(row["tc_Latitude"], row["tc_Longitude"])
    return Release(start, end, position, round(float(row["tc_C1MassFlow"]) / 1000, 4))


def _write_log(path: Path, week: Any, minutes: Bools, sensors: dict[str, Point]) -> None:
    times, speeds, angles = (np.asarray(week[key])[minutes] for key in ("times", "WS", "WD"))
    lines = ["time,robot,x,y,concentration,wind_x,wind_y\n"]
    for time, speed, angle, readings in zip(
        times - times[0], speeds, angles, week["obs"].to_numpy()[minutes], strict=True
    ):
        wind = _formatted(speed * np.cos(angle)), _formatted(speed * np.sin(angle))  # toward, from the east
        for name, ppm in zip(week["obs"].columns, readings, strict=True):
            if np.isfinite(ppm):
                x, y = sensors[name]
                gas = _formatted(np.round(ppm, 4))
                lines.append(f"{time:.0f},{name},{round(x, 2)},{round(y, 2)},{gas},{','.join(wind)}\n")
    path.write_text("".join(lines))
