"""Runs a scenario with no ROS: one trial, or many on all cores."""

from __future__ import annotations

import multiprocessing
import operator
import os
import signal
import sys
import tempfile
import traceback
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dkf_seek_ros.common.errors import InputError, RunError
from dkf_seek_ros.common.processes import die_with_parent, one_blas_thread
from dkf_seek_ros.report.results import Result, Trial
from dkf_seek_ros.scenario import Scenario, load_scenario
from dkf_seek_ros.scenario.feasibility import check_filter_memory, filter_memory, machine_memory
from dkf_seek_ros.scenario.loading import Overrides, load_site, with_overrides
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.simulation.assembly import as_result, make_fleet, make_monitor, make_world
from dkf_seek_ros.simulation.regret import RegretScorer

# Called with the number of steps just done; returns False to stop early and keep the results so far.
StepCallback = Callable[[int], bool]


@dataclass(frozen=True)
class TrialJob:
    """One trial to run."""

    seed: int
    scorer: RegretScorer | None = None
    frames: bool = False
    record: Path | None = None
    share_solves: bool = True
    salvage: bool = False  # on an error, show it and keep the steps so far


def simulate(
    scenario: str | Path | Scenario,
    overrides: Overrides = (),
    *,
    seed: int | None = None,
    trials: int = 1,
    workers: int = 1,
) -> Result:
    """Run a scenario (a file, a built-in name or a loaded one) with the seeds `seed`, `seed` + 1, …

    With more than one worker, the script needs an `if __name__ == "__main__":` guard.
    """
    if isinstance(scenario, Scenario):
        loaded = with_overrides(scenario, overrides)
    else:
        loaded = load_scenario(scenario, overrides)
    first = loaded.seed if seed is None else operator.index(seed)
    if trials < 1 or workers < 1 or first < 0:
        raise InputError("trials and workers must be at least 1, and the seed must not be negative")
    jobs = [TrialJob(first + index, frames=index == 0) for index in range(trials)]
    return run_jobs(load_site(loaded), jobs, workers)


def run_trial(site: Site, job: TrialJob, on_steps: StepCallback = lambda _: True) -> Trial:
    """Run one trial in this process, until its last step or until `on_steps` returns False."""
    world = make_world(site, job.seed)
    monitor = make_monitor(site, world, job.seed, scorer=job.scorer, frames=job.frames, record=job.record)
    with one_blas_thread(), tempfile.TemporaryDirectory(prefix="dkf_seek_") as scratch:
        fleet = make_fleet(site, world, monitor, job.seed, Path(scratch), job.share_solves)
        for _ in range(site.scenario.steps):
            try:
                fleet.step()
            except Exception as error:
                if not job.salvage:
                    raise
                is_expected = isinstance(error, RunError)
                sys.stderr.write(f"dkf-seek: error: {error}\n" if is_expected else traceback.format_exc())
                monitor.notes.append(f"step {world.step} failed: {error!r}")
                break
            if not on_steps(1):
                break
    for name, seeker in fleet.seekers.items():
        if unusable := seeker.sensor.unusable_readings:
            monitor.notes.append(f"{name} left out {unusable} readings as too large: raise filter.prior_std")
    return monitor.finish()


def run_jobs(
    site: Site, jobs: list[TrialJob], workers: int, on_steps: StepCallback = lambda _: True
) -> Result:
    """Run the trials in at most `workers` processes, fewer if memory is short."""
    filters = filters_in_sim(site)
    check_filter_memory(site, filters)
    workers = min(workers, len(jobs), machine_memory() // max(1, filters * filter_memory(site)))
    if workers > 1:
        trials = _in_parallel(site, jobs, workers, on_steps)
    else:
        trials = [run_trial(site, job, on_steps) for job in jobs if on_steps(0)]
    complete = len(trials) == len(jobs) and all(trial.steps == site.scenario.steps for trial in trials)
    return as_result(site, trials, complete)


def filters_in_sim(site: Site) -> int:
    """Return how many filters a trial holds. On a perfect network, the robots share one."""
    return 1 if site.has_perfect_network else len(site.robots)


def available_cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_parallel(site: Site, jobs: list[TrialJob], workers: int, on_steps: StepCallback) -> list[Trial]:
    """Run the jobs in a process pool, and pass their progress to `on_steps`."""
    context = multiprocessing.get_context("spawn")
    steps_done, stop = context.Array("q", len(jobs), lock=False), context.Value("b", False, lock=False)
    arguments = (site.scenario, site.grid, steps_done, stop)
    with ProcessPoolExecutor(workers, context, _start_worker, arguments) as pool:
        # Workers inherit the blocked signal, so Ctrl-C cannot catch one while it starts.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        futures = [pool.submit(_work, index, job) for index, job in enumerate(jobs)]
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        try:
            reported, is_running = 0, True
            while is_running:
                done, pending = wait(futures, timeout=0.1)
                total, is_running = sum(steps_done), bool(pending)
                if not on_steps(total - reported) or any(future.exception() for future in done):
                    stop.value = True
                reported = total
            return [trial for future in futures if (trial := future.result()) is not None]
        except BrokenProcessPool:
            raise RunError(
                "a worker process died; it may have run out of memory, or the script that calls this lacks "
                '`if __name__ == "__main__":`'
            ) from None
        finally:
            stop.value = True


_worker: dict[str, Any] = {}


def _start_worker(scenario: Scenario, grid: Any, steps_done: Any, stop: Any) -> None:
    die_with_parent()
    _worker.update(site=Site(scenario, grid), steps_done=steps_done, stop=stop)


def _work(index: int, job: TrialJob) -> Trial | None:
    def on_steps(steps: int) -> bool:
        _worker["steps_done"][index] += steps
        return not _worker["stop"].value

    return run_trial(_worker["site"], job, on_steps) if on_steps(0) else None
