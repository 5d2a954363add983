"""Refuses, before any memory is taken, a scenario that could not be computed."""

from __future__ import annotations

import os
from pathlib import Path

from dkf_seek_ros.common.limits import MAX_CORRELATION_CELLS, MAX_SUBSTEPS
from dkf_seek_ros.common.plugins import is_plugin, load_plugin
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.out_of_sequence import SAVED_STATES

LOCAL_BYTES_PER_CELL = 1500


def check_feasible(site: Site) -> None:
    """Refuse a site whose transport, prior or filter is beyond the limits, or whose plug-in does not load."""
    scenario = site.scenario
    for section, dynamics in (("field", site.true_dynamics), ("filter", site.dynamics)):
        if dynamics.max_substeps > MAX_SUBSTEPS:
            raise scenario.origin.error(
                section,
                f"its wind and diffusivity need {dynamics.max_substeps:.3g} sub-steps a step, and the limit "
                f"is {MAX_SUBSTEPS:,}; shorten step_period or enlarge field.resolution",
            )
    if site.correlation_cells > MAX_CORRELATION_CELLS:
        raise scenario.origin.error(
            "filter.correlation_length",
            f"is {site.correlation_cells:g} cells, and the limit is {MAX_CORRELATION_CELLS}",
        )
    for robot in site.robots:
        if (robot.response.is_slow or robot.response.delay) and robot.sensor_radius >= site.grid.resolution:
            raise scenario.origin.error(
                "fleet.response",
                f"a slow or late sensor reads one point, but {robot.name} has a sensor_radius of "
                f"{robot.sensor_radius:g} m; set that to 0",
            )
    for key, name in (("filter.method", scenario.filter.method), ("planner.policy", scenario.planner.policy)):
        if is_plugin(name):
            try:
                load_plugin(name)
            except ImportError as error:
                raise scenario.origin.error(key, str(error)) from None
    check_filter_memory(site, filters=1)


def filter_memory(site: Site) -> int:
    """Return the bytes that one robot's filter needs."""
    from dkf_seek_ros.estimation import exact_memory, sparse_memory

    if site.solves_locally:
        return LOCAL_BYTES_PER_CELL * site.grid.size
    if site.scenario.filter.method != "exact":
        return sparse_memory(site.grid.size)
    # A saved state holds two of the filter's six large arrays.
    saved = SAVED_STATES + 1 if site.order_matters and not site.has_perfect_network else 0
    return exact_memory(site.grid.size) * (3 + saved) // 3


def check_filter_memory(site: Site, filters: int) -> None:
    """Refuse a site if this many filters would not fit in the machine's memory."""
    method, each, available = site.scenario.filter.method, filter_memory(site), machine_memory()
    if each * filters > available:
        raise site.scenario.origin.error(
            "filter.method",
            f"the {method} filter needs {each / 1e9:,.1f} GB of memory a robot for {site.grid.size:,} cells"
            + (f", {each * filters / 1e9:,.1f} GB for the fleet" if filters > 1 else "")
            + f", and this machine has {available / 1e9:.1f} GB; use a coarser grid"
            + (" or 'sparse'" if method == "exact" else ""),
        )


def machine_memory() -> int:
    """Return the bytes of physical memory, or the cgroup's limit if that is lower."""
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(installed, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return installed
