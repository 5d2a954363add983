"""Rounds go on while the thorough fit and the checkpoint wait for their thread."""

import threading

import pytest
from support.outdoors import assert_finds, yard_file
from support.scenarios import advance, fleet_on

from dkf_seek_ros.common.worker import Worker
from dkf_seek_ros.report.background_writer import BackgroundWriter
from dkf_seek_ros.ros.seeker.run_recorder import RunRecorder
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.seeker.recent_findings import RecentFindings
from dkf_seek_ros.seeker.session import Session


@pytest.fixture
def site(tmp_path):
    return load_site(load_scenario(yard_file(tmp_path)))


@pytest.fixture
def busy_worker():
    """A worker whose thread does nothing else until the event is set."""
    worker, release = Worker(has_thread=True), threading.Event()
    worker.submit(release.wait)
    yield worker, release
    release.set()


def test_a_fit_is_of_the_evidence_when_it_was_asked_for(site, tmp_path):
    fleet = fleet_on(site, tmp_path)
    advance(fleet, 20)
    seeker = fleet.seekers["robot1"]
    job, then = seeker.fit_job(), seeker.findings()
    advance(fleet, site.scenario.steps)
    assert_finds(seeker.findings().leaks)
    assert job().leaks == then.leaks != seeker.findings().leaks


def test_rounds_go_on_and_give_no_empty_list_while_the_thread_is_busy(site, tmp_path, busy_worker):
    (worker, release), fleet, checkpoint = busy_worker, fleet_on(site, tmp_path), tmp_path / "checkpoint"
    seeker, recent = fleet.seekers["robot1"], RecentFindings()
    recorder = RunRecorder(site, BackgroundWriter(tmp_path / "out"))
    seeker.worker, fleet.sessions["robot1"] = worker, Session(seeker, checkpoint)
    advance(fleet, site.scenario.steps - 12)
    for _ in range(12):
        fleet.step()
        recorder.record(seeker, None)
        assert recent.of(seeker) is None and recorder.result is None and not checkpoint.exists()
    release.set()
    worker.finish()
    recorder.record(seeker, None)
    assert_finds(recent.of(seeker).leaks)
    assert_finds(recorder.result.trials[0].leaks)
    recorder.close(seeker)
    assert checkpoint.exists()


def test_a_robots_slowest_round_is_reported(site, tmp_path):
    fleet = fleet_on(site, tmp_path)
    advance(fleet, 20)
    assert all(robot.worst_step_ms > robot.step_ms > 0 for robot in fleet.monitor.finish().robots.values())
