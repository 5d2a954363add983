"""Traffic, the error of average consensus, memory over a long run, and the cost of bad messages."""

from __future__ import annotations

import gc
import itertools
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.lab import Lab
from benchmarks.pages import table
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.assembly import make_seeker
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Session
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world
from dkf_seek_ros.simulation.fleet import Fleet
from dkf_seek_ros.simulation.monitor import TrialMonitor

# 50 × 50 cells and disks of radius 5, with the product's filter and separation.
LARGE = {"filter": {"prior_std": 10, "correlation_length": 0}, "planner": {}}


@contextmanager
def fleet_of(scenario: str | Path, settings: dict[str, Any]) -> Iterator[tuple[Fleet, TrialMonitor]]:
    """Yield a simulated fleet with seed 0, and its monitor."""
    site = load_site(load_scenario(scenario, settings))
    world = make_world(site, 0)
    monitor = make_monitor(site, world, 0, frames=False)
    with tempfile.TemporaryDirectory() as scratch:
        yield make_fleet(site, world, monitor, 0, Path(scratch)), monitor


def _bytes_a_round(monitor: TrialMonitor) -> str:
    return f"{np.mean([robot.bytes_sent / robot.steps for robot in monitor.finish().robots.values()]):,.0f}"


def traffic(_lab: Lab) -> str:
    """Tabulate a robot's bytes and messages a round, on several networks."""
    cut = [{"step": 100, "until": 250, "partition": [["robot1"]]}]
    cases: dict[str, dict[str, Any]] = {
        "3 robots, complete": {},
        "12 robots, complete": {"fleet.robots": 12},
        "3 robots, line": {"network.topology": "line"},
        "3 robots, complete, 30 % loss": {"network.loss": 0.3},
        "3 robots, line, 30 % loss, 2 s delay": {"network": {"topology": "line", "loss": 0.3, "delay": 2}},
        "3 robots, complete, cut for half the run": {"network.events": cut},
    }
    rows = []
    for title, settings in cases.items():
        sizes: list[int] = []
        with fleet_of("paper", LARGE | settings) as (fleet, monitor):
            for session in fleet.sessions.values():
                _note_sizes(session, sizes)
            for _ in range(300):
                fleet.step()
            rows.append(
                [
                    title,
                    _bytes_a_round(monitor),
                    f"{len(sizes) / 300 / len(fleet.seekers):.1f}",
                    f"{max(sizes):,}",
                ]
            )
    return table(["Fleet", "Bytes a robot and round", "Messages", "Largest message"], rows)


def _note_sizes(session: Session, sizes: list[int]) -> None:
    """Make the session append the size in bytes of each packet that it sends to `sizes`."""
    outbox = session.outbox

    def noted() -> list[messages.Packet]:
        packets = outbox()
        sizes.extend(map(messages.size, packets))
        return packets

    session.outbox = noted


def averaging(_lab: Lab) -> str:
    """Tabulate average consensus's error. The planner ignores the estimate, so all fleets read alike."""
    rows, rounds = [], 10
    for exchanges in (None, 1, 2, 5, 10, 20, 50):
        row: list[Any] = ["flooding" if exchanges is None else exchanges]
        for topology in ("line", "ring"):
            network = {"topology": topology} | (
                {"consensus": "average", "exchanges": exchanges} if exchanges else {}
            )
            settings = LARGE | {"fleet.robots": 6, "planner.policy": "lawnmower", "filter.method": "sparse"}
            with (
                fleet_of("paper", settings) as (central, _),
                fleet_of("paper", settings | {"network": network}) as (fleet, monitor),
            ):
                for _ in range(rounds):
                    central.step()
                    fleet.step()
                exact = _sums(central.seekers["robot1"])
                error = max(np.linalg.norm(_sums(seeker) - exact) for seeker in fleet.seekers.values())
                row += [f"{error / np.linalg.norm(exact):.2g}", _bytes_a_round(monitor)]
        rows.append(row)
    return table(["Exchanges", "Line: error", "Line: bytes", "Ring: error", "Ring: bytes"], rows)


def _sums(seeker: Seeker) -> np.ndarray:
    return seeker.belief._filter._sums


def memory(_lab: Lab) -> str:
    """Tabulate the fleet's memory over 100,000 rounds."""
    settings = LARGE | {
        "field.resolution": 10,
        "steps": 100_000,
        "network.events": [{"step": 50, "kill": "robot3"}],
    }
    rows = []
    with fleet_of("paper", settings | {"network.loss": 0.1}) as (fleet, monitor):
        # The monitor's record of the run does grow, and is no part of a robot.
        monitor.observe = monitor.observe_estimate = lambda *_: None
        # The history is summed up every 64 rounds, so these are all at the same point of that cycle.
        for step in (992, 10_016, 50_016, 100_000):
            while fleet.world.step < step:
                fleet.step()
            gc.collect()
            resident = int(Path("/proc/self/statm").read_text().split()[1]) * 4096
            rows.append([f"{step:,}", f"{sys.getallocatedblocks():,}", f"{resident / 1e6:.1f}"])
    return table(["Rounds", "Python objects allocated", "Resident MB"], rows)


def flood(_lab: Lab) -> str:
    """Tabulate the CPU time to decode and reject a bad message."""
    from rclpy.serialization import deserialize_message, serialize_message

    from dkf_seek_ros import msg
    from dkf_seek_ros.ros import conversions

    site = load_site(load_scenario("paper", LARGE))
    seeker, count = make_seeker(site, "robot1", 2), 4000
    # It fails only the last check.
    bad = messages.Evidence("loud", 1, 0, np.arange(81), np.full(81, 1e99), np.ones(1))
    serialised = serialize_message(
        conversions.packet_message(messages.Packet("loud", 1, 0, site.checksum, [bad]))
    )
    started = time.process_time()
    for _ in itertools.repeat(None, count):
        seeker.consensus.receive(conversions.packet_of(deserialize_message(serialised, msg.Packet)))
    each = (time.process_time() - started) / count
    return table(
        ["Bad messages", "Dropped", "µs each, to decode and check"],
        [[count, seeker.consensus.validator.dropped.total(), f"{1e6 * each:.0f}"]],
    )
