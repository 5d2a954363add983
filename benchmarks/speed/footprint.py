"""A seeker's memory, measured in a process of its own. It needs Linux."""

from __future__ import annotations

import multiprocessing
import re
import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.speed.search import SEED, site_of_size, timed
from dkf_seek_ros.scenario.assembly import make_seeker
from dkf_seek_ros.seeker.session import Session
from dkf_seek_ros.simulation.assembly import make_world


@dataclass(frozen=True)
class Footprint:
    idle_bytes: int  # with all code loaded
    peak_bytes: int
    start_seconds: float
    round_seconds: float

    @property
    def working_bytes(self) -> int:
        return self.peak_bytes - self.idle_bytes


def footprint(side: int, rounds: int) -> Footprint:
    """Measure a seeker on a square grid of `side` cells, in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run_seeker, side, rounds).result()


def _run_seeker(side: int, rounds: int) -> Footprint:
    start: list[float] = []
    seconds: list[float] = []
    with threadpool_limits(1):
        idle = _status_bytes("VmRSS")
        with timed(start):
            site = site_of_size(side, side)
            name = site.names[0]
            session = Session(make_seeker(site, name, session=1, on_clock=True))
        world = make_world(site, SEED)
        for step in range(rounds):
            session.begin(step, world.positions[name], world.read(name))
            with timed(seconds):
                decision = session.conclude()
            assert decision is not None
            world.drive(name, decision.goal)
            world.advance()
    return Footprint(idle, _status_bytes("VmHWM"), start[0], statistics.mean(seconds))


def _status_bytes(key: str) -> int:
    return 1024 * int(re.findall(rf"{key}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0])
