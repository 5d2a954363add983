"""The site that a recording of ours carries within it."""

from __future__ import annotations

import io
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_UNPACKED_BYTES
from dkf_seek_ros.common.plugins import is_plugin
from dkf_seek_ros.formats.bags import schemas
from dkf_seek_ros.formats.bags.bag import Bag
from dkf_seek_ros.formats.zones_file import parse_zones
from dkf_seek_ros.scenario import Scenario, load_scenario
from dkf_seek_ros.scenario.feasibility import check_feasible
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.rules import READER_KEYS
from dkf_seek_ros.scenario.site import Site

AREA_KEYS = {"size", "resolution", "origin", "map", "file", *READER_KEYS}
ZONE_KEYS = ("zones", "boundary", "keep_out")


def check_format(bag: Bag) -> None:
    """Raise InputError for a recording of another format version."""
    if (written := bag.metadata.get("format", str(schemas.FORMAT))) != str(schemas.FORMAT):
        raise InputError(
            f"{bag.path}: is a recording of format {written}, and this release reads format "
            f"{schemas.FORMAT}: upgrade dkf_seek_ros"
        )


def recorded_site(bag: Bag, overrides: dict[str, Any]) -> Site:
    """Load the recording's scenario and grid, with the user's overrides. Raises InputError."""
    if "scenario" not in bag.metadata or bag.grid is None:
        raise InputError(f"{bag.path}: holds no scenario; give the area and the filter with --scenario FILE")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scenario.yaml")
        file.write_text(bag.metadata["scenario"], encoding="utf-8")
        try:
            scenario = load_scenario(file, overrides)
            if "default_filter" not in bag.metadata and not scenario.origin.is_written("filter", "method"):
                overrides = {"filter.method": "sparse"} | overrides  # the default of release 0.1.0
                scenario = load_scenario(file, overrides)
            if is_plugin(scenario.planner.policy):  # a replay plans nothing, so it can do without that code
                scenario = load_scenario(file, overrides | {"planner.policy": "ducb"})
            return _site(scenario, bag.grid, bag.metadata.get("zones"))
        except InputError as error:
            raise InputError(str(error).replace(str(file), f"the scenario in {bag.path}")) from None


def _site(scenario: Scenario, packed_grid: bytes, zones: str | None) -> Site:
    overridden, method = scenario.origin.overrides, scenario.filter.method
    if is_plugin(method) and "filter.method" not in overridden:
        # A recording is data: it does not get to choose code to run.
        raise scenario.origin.error(
            "filter.method", f"is a user's code; to run it, add --set filter.method={method}"
        )
    field_keys = (key.split(".")[1] for key in overridden if key.startswith("field."))
    if "field" in overridden or not AREA_KEYS.isdisjoint(field_keys):
        return load_site(scenario)
    try:
        with np.load(io.BytesIO(packed_grid), allow_pickle=False) as arrays:
            if sum(member.file_size for member in arrays.zip.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError("no grid is that large")
            x, y = arrays["origin"].tolist()
            site = Site(scenario, Grid(arrays["free"], float(arrays["resolution"]), (x, y)))
    except Exception:  # NumPy and zipfile fail in many ways on damaged bytes
        raise scenario.origin.error(
            "field", "its grid is damaged; give the area with --scenario FILE"
        ) from None
    if zones and not any(
        key.partition(".")[2] in ("", *ZONE_KEYS) for key in overridden if key.startswith("mission")
    ):
        try:
            site = replace(site, recorded_zones=parse_zones(zones, site.grid, None))
        except ValueError as error:
            raise scenario.origin.error("mission", f"its recorded zones are damaged: {error}") from None
    check_feasible(site)
    return site
