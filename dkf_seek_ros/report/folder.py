"""The output folder: choosing it before a run, and filling it afterwards."""

import itertools
import json
import logging
import math
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from dkf_seek_ros.common.errors import InputError, RunError
from dkf_seek_ros.common.files import replacing, write_text
from dkf_seek_ros.report import data
from dkf_seek_ros.report.geotiff import has_rasterio, write_geotiff
from dkf_seek_ros.report.results import Result

RECORDING = "recording.mcap"
UNFINISHED = "recording.unfinished.mcap"
GEOTIFF = "estimate.tif"
PROCESSES = "processes.json"
DATA_FILES = ("summary.json", "trajectory.csv", "result.npz")
RESULT_FILES = (*DATA_FILES, "report.html", GEOTIFF, RECORDING, UNFINISHED, PROCESSES)
# Users have a scenario.yaml, a Nav2 map.png and lists of leaks of their own, so ours are told by their start.
SIGNED_FILES = ("scenario.yaml", "map.png", "leaks.csv", "leaks.geojson")
SIGNATURE = "Written by dkf-seek"
_SIGNATURES = (SIGNATURE.encode(), b"trial,x,y,radius,rate,rate_low,rate_high,status,step,")

Writer = Callable[[Result, Path], None]


def prepare_folder(out: Path | None, name: str, overwrite: bool) -> Path:
    """Make the folder, and refuse now if the results could not go there later."""
    folder = Path("runs") if out is None else Path(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if out is None:
            return _new_folder(folder, name)
        _check_earlier_results(folder, overwrite)
        tempfile.TemporaryFile(dir=folder).close()
        # A script that waits for this file must not find the last run's process ids.
        (folder / PROCESSES).unlink(missing_ok=True)
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{folder}: cannot write the results there: {cause}. Choose another --out."
        ) from error
    return folder


def write_result(result: Result, folder: Path) -> None:
    """Write the data first, and then the pictures, whose failure is only a warning."""
    mark_incomplete(folder)
    outdated = ["report.html", "map.png", GEOTIFF, *["leaks.geojson"] * (not result.datum)]
    write_data(result, folder, outdated=outdated)
    for failure in write_pictures(result, folder):
        logging.getLogger(__name__).warning("%s", failure)


def mark_incomplete(folder: Path) -> None:
    """Make an earlier run's summary say that it is not complete, before any file of a new run joins it."""
    path = folder / "summary.json"
    # A folder that cannot be written takes no new file either.
    with suppress(OSError, ValueError, LookupError, TypeError):
        if (summary := json.loads(path.read_text(encoding="utf-8")))["complete"]:
            write_text(path, json.dumps(summary | {"complete": False}, indent=2) + "\n")


def write_data(
    result: Result, folder: Path, max_steps: float = math.inf, outdated: Sequence[str] = ()
) -> None:
    """Write the files that programs read, each atomically, or raise RunError.

    The summary comes last, once the `outdated` files of an earlier run are gone.
    """
    writers: dict[str, Writer] = {
        "trajectory.csv": partial(data.write_trajectory, max_steps=max_steps),
        "result.npz": data.write_arrays,
        "scenario.yaml": _write_scenario,
        "leaks.csv": data.write_leaks,
        **({"leaks.geojson": partial(data.write_leak_points, signature=SIGNATURE)} if result.datum else {}),
        "summary.json": data.write_summary,
    }
    for name, write in writers.items():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for old in outdated if name == "summary.json" else ():
                path_of(folder, old).unlink(missing_ok=True)
            with replacing(path_of(folder, name)) as scratch:
                write(result, scratch)
        except OSError as error:
            raise RunError(f"{folder / name}: cannot be written: {error.strerror}") from error


def write_pictures(result: Result, folder: Path) -> list[str]:
    """Write the page, the picture and any GeoTIFF, and return a message for each that failed."""
    failures = []
    writers: dict[str, Writer] = {"report.html": _write_page, "map.png": _write_picture}
    if result.datum and result.trials and has_rasterio():
        writers[GEOTIFF] = write_geotiff
    for name, write in writers.items():
        try:
            with replacing(path_of(folder, name)) as scratch:
                write(result, scratch)
        except Exception as error:
            failures.append(f"{folder / name} was not written: {error!r}")
    return failures


def path_of(folder: Path, name: str) -> Path:
    """Return the path for an output file: beside a user's file of the same name, never over it."""
    path = folder / name
    while name in SIGNED_FILES and path.exists() and not _is_signed(path):
        path = path.with_stem(f"{path.stem}.run")
    return path


def result_paths(folder: Path) -> list[Path]:
    """Return the path of every file that a run may write into the folder."""
    return [path_of(folder, name) for name in RESULT_FILES + SIGNED_FILES]


def _is_signed(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(256)
        return any(signature in start for signature in _SIGNATURES)
    except OSError:
        return False


def _check_earlier_results(folder: Path, overwrite: bool) -> None:
    earlier = [path for path in result_paths(folder) if path.exists()]
    if earlier and not overwrite:
        raise InputError(
            f"{folder} holds the results of an earlier run ({earlier[0].name}). "
            "Choose another --out, or replace them with --overwrite."
        )
    for path in earlier:
        if path.is_dir():
            raise InputError(f"{path} is a folder, where the results need a file. Choose another --out.")


def _new_folder(parent: Path, name: str) -> Path:
    """Create a folder with a unique name, made of the scenario's name and the time."""
    stem = re.sub(r"[^\w-]+", "_", name)[:48] + time.strftime("-%Y%m%d-%H%M%S")
    folder, numbers = parent / stem, itertools.count(2)
    while True:
        try:
            folder.mkdir()  # of two runs that start at once, only one succeeds
        except FileExistsError:
            folder = parent / f"{stem}-{next(numbers)}"
        else:
            return folder


def _write_scenario(result: Result, path: Path) -> None:
    path.write_text(f"# {SIGNATURE}: the settings of this run.\n{result.scenario}", encoding="utf-8")


def _write_picture(result: Result, path: Path) -> None:
    from dkf_seek_ros.report.picture import write_picture  # matplotlib is slow to import

    write_picture(result, path, SIGNATURE)


def _write_page(result: Result, path: Path) -> None:
    from dkf_seek_ros.report.page import render_page

    path.write_text(render_page(result), encoding="utf-8")
