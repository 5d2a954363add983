"""The `dkf-seek sim` command, which simulates the fleet with no ROS."""

from __future__ import annotations

import argparse
import threading

from dkf_seek_ros.cli import options
from dkf_seek_ros.common.errors import FAILED, INTERRUPTED
from dkf_seek_ros.common.processes import interruptions
from dkf_seek_ros.report.folder import prepare_folder, write_result
from dkf_seek_ros.report.results import Result
from dkf_seek_ros.report.terminal import print_result, progress
from dkf_seek_ros.scenario.feasibility import check_filter_memory
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.simulation.assembly import make_field
from dkf_seek_ros.simulation.trials import TrialJob, available_cores, filters_in_sim, run_jobs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_simulation(parser)
    options.add_trials(parser, default=1)
    options.add_record(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Run the trials, write and print the result, and return the exit status."""
    site, seed = simulated_site(arguments)
    check_filter_memory(site, filters_in_sim(site))
    name = site.scenario.origin.name
    with interruptions() as interrupted:
        folder = prepare_folder(arguments.out, name, arguments.overwrite)
        first = TrialJob(seed, frames=True, record=folder if arguments.record else None, salvage=True)
        jobs = [first, *(TrialJob(seed + index, salvage=True) for index in range(1, arguments.trials))]
        result = run_with_progress(site, jobs, name, interrupted)
        write_result(result, folder)
        print_result(result, folder)
    return exit_status(result.complete, interrupted)


def simulated_site(
    arguments: argparse.Namespace, more_overrides: list[str] | None = None
) -> tuple[Site, int]:
    """Return the site and the seed, after every check that can be made before a run starts."""
    scenario = load_scenario(arguments.scenario, [*arguments.set, *(more_overrides or [])])
    site, seed = load_site(scenario), scenario.seed if arguments.seed is None else arguments.seed
    make_field(site, seed)
    return site, seed


def exit_status(is_complete: bool, interrupted: threading.Event) -> int:
    return 0 if is_complete else INTERRUPTED if interrupted.is_set() else FAILED


def run_with_progress(
    site: Site, jobs: list[TrialJob], description: str, interrupted: threading.Event
) -> Result:
    """Run the trials on all cores with a progress bar, and stop early once `interrupted` is set."""
    with progress(len(jobs) * site.scenario.steps, description) as advance:

        def on_progress(steps: int) -> bool:
            advance(steps)
            return not interrupted.is_set()

        return run_jobs(site, jobs, available_cores(), on_progress)
