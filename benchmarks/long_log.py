"""The time and the memory of `dkf-seek replay`, as a log grows tenfold."""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.lab import Lab
from benchmarks.pages import table
from dkf_seek_ros.area.geodesy import to_metres

HOME, LEAK = (52.0, 5.0), (30.0, 45.0)
METRES_PER_DEGREE = (111_267.4, 68_678.0)  # of latitude and of longitude, at HOME
REPLAY = [sys.executable, "-c", "from dkf_seek_ros.cli.main import main; raise SystemExit(main())", "replay"]


def write_log(path: Path, rows: int) -> None:
    """Write a 10 Hz log of a sensor that is walked to and fro over 100 × 80 m, in a bursty plume."""
    random, seconds = np.random.default_rng(0), np.arange(rows) / 10
    x, y = 100 * np.abs(seconds / 997 % 2 - 1), 80 * np.abs(seconds / 61 % 2 - 1)
    angle = 0.5 * np.sin(seconds / 300) + random.normal(0, 0.1, rows)
    offset = (x - LEAK[0] + 1j * (y - LEAK[1])) * np.exp(-1j * angle)
    wide, deep = (np.hypot(0.8, slope * offset.real.clip(min=0)) for slope in (0.22, 0.09))
    plume = 20 / (wide * deep) * np.exp(-(offset.imag**2 + offset.real.clip(max=0) ** 2) / (2 * wide**2))
    gas = 2 + plume * random.gamma(2, 0.5, rows) + random.normal(0, 0.02, rows)
    timestamps = np.datetime64("2024-05-03T06:00:00.0") + np.arange(rows) * np.timedelta64(100, "ms")
    columns = (
        timestamps.astype(str),
        HOME[0] + y / METRES_PER_DEGREE[0],
        HOME[1] + x / METRES_PER_DEGREE[1],
        gas,
        270 - np.degrees(angle),
    )
    with path.open("w") as file:
        file.write("time,lat,lon,CH4 (ppm),wind_speed,wind_direction\n")
        file.writelines(
            "{},{:.7f},{:.7f},{:.4f},3.0,{:.1f}\n".format(*row) for row in zip(*columns, strict=True)
        )


def long_log(_lab: Lab) -> str:
    """Tabulate a replay's CPU time, peak memory and position error against the log's length."""
    rows, first = [], None
    for count in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            # In a process of its own, or the replay would start with this one's peak of memory.
            write = f"from benchmarks.long_log import *; write_log(Path({folder!r}, 'log.csv'), {count})"
            subprocess.run([sys.executable, "-c", write], check=True)
            process = subprocess.Popen(
                [*REPLAY, f"{folder}/log.csv", "--out", folder], stdout=subprocess.DEVNULL
            )
            _, _, usage = os.wait4(process.pid, 0)
            leaks = json.loads(Path(folder, "summary.json").read_text())["trials"][0]["leaks"]
        seconds = usage.ru_utime + usage.ru_stime
        first = first or seconds
        off = math.dist(to_metres(HOME, leaks[0]["latitude"], leaks[0]["longitude"]), LEAK)
        figures = f"{seconds:.0f}", f"{seconds / first:.1f}", f"{usage.ru_maxrss / 1024:.0f}"
        rows.append([f"{count:,}", *figures, len(leaks), f"{off:.1f}"])
    return table(["Rows", "CPU seconds", "Ratio", "Peak MB", "Leaks listed", "The first is off by, m"], rows)
