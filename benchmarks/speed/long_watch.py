"""A robot that surveys for two hours, and keeps an output folder and a checkpoint."""

from __future__ import annotations

import statistics
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.lab import Lab
from benchmarks.pages import table
from dkf_seek_ros.common.worker import Worker
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.report.background_writer import BackgroundWriter
from dkf_seek_ros.ros.seeker.run_recorder import RunRecorder
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision, Session
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world

STAGES = (720, 2000, 7200)  # steps


class RecordedSession(Session):
    """Records as a node with `--out` does, and keeps each round's milliseconds of wall time."""

    def __init__(self, seeker: Seeker, checkpoint: Path, recorder: RunRecorder) -> None:
        super().__init__(seeker, checkpoint)
        self.recorder, self.round_ms = recorder, list[float]()
        seeker.worker = Worker(has_thread=True)
        recorder.listen_to(seeker)

    def conclude(self, gathered: Sequence[Evidence] | None = None, spent: float = 0.0) -> Decision | None:
        decision, started = super().conclude(gathered, spent), time.perf_counter()
        assert decision is not None
        self.recorder.record(self.seeker, decision)
        self.round_ms.append(decision.step_ms + 1000 * (time.perf_counter() - started))
        return decision


def long_watch(_lab: Lab) -> str:
    """Tabulate the first robot's rounds on `outdoor`, while its other threads fit and write."""
    site, rows = load_site(load_scenario("outdoor", {"steps": STAGES[-1]})), []
    world, name = make_world(site, 0), site.names[0]
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        fleet = make_fleet(site, world, make_monitor(site, world, 0, frames=False), 0, Path(scratch))
        recorder = RunRecorder(site, BackgroundWriter(Path(scratch, "out")))
        checkpoint = Path(scratch, "checkpoint")
        fleet.sessions[name] = session = RecordedSession(fleet.seekers[name], checkpoint, recorder)
        for stage in STAGES:
            first = world.step
            while world.step < stage:
                fleet.step()
            session.save()
            median, slowest = statistics.median(session.round_ms[first:]), max(session.round_ms[first:])
            times = f"{median:.1f}", f"{slowest:.0f}", f"{slowest / median:.0f}"
            rows.append([f"{first:,} to {stage:,}", *times, f"{checkpoint.stat().st_size / 1000:,.0f}"])
        recorder.close(session.seeker)
    return table(["Steps", "Median round, ms", "Slowest, ms", "Ratio", "Checkpoint, kB"], rows)
