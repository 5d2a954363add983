"""A new kind of evidence is one handler, and one entry in the assembly's list."""

import numpy as np
import pytest
from support.scenarios import advance, scenario_file, small_fleet

from dkf_seek_ros.cli.main import main
from dkf_seek_ros.consensus.channels import Channel, of_channel
from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.scenario import assembly
from dkf_seek_ros.seeker.handler import EvidenceHandler


class Sum(Channel):
    size = width = 1

    def total(self, evidence, round):
        sums = sum((piece.table(1).columns.sum(axis=0) for piece in evidence), np.zeros(2))
        return Table(np.zeros(1, dtype=int), sums[None])

    def is_plausible(self, evidence):
        return True


class RoundCounter(EvidenceHandler):
    """Counts the rounds in which any robot read anything, and sums their times."""

    def __init__(self, channel):
        self._channel, self.channels, self.sums = channel, {channel: Sum()}, np.zeros(2)

    def encode(self, observation, belief):
        row = [observation.readings.times.mean(), 1.0]
        return {self._channel: Table(np.zeros(1, dtype=int), np.array([row]))}

    def receive(self, round, evidence):
        self.sums += Sum().total(of_channel(self._channel, evidence), round).columns[0]


@pytest.fixture
def counters(monkeypatch):
    """Adds a counter to the list of every seeker that is made. `shift` moves its channel's number."""
    made, original = [], assembly._fleet_config

    def add(shift=0):
        def fleet_config(site, handlers):
            made.append(RoundCounter(sum(len(handler.channels) for handler in handlers) + shift))
            handlers.append(made[-1])
            return original(site, handlers)

        monkeypatch.setattr(assembly, "_fleet_config", fleet_config)
        return made

    return add


def test_it_counts_once_on_every_robot_through_a_partition_and_a_restart(tmp_path, counters):
    made = counters()
    events = [
        {"step": 5, "until": 150, "partition": [["robot1"]]},
        {"step": 160, "kill": "robot3"},
        {"step": 170, "restart": "robot3"},
    ]
    fleet = small_fleet(tmp_path, {"network.topology": "line", "network.events": events, "steps": 200})
    advance(fleet, 200)
    expected = [3 * sum(range(200)) - sum(range(160, 170)), 590]
    assert [counter.sums.tolist() for counter in (made[0], made[1], made[3])] == [expected] * 3


def test_a_replay_makes_and_receives_it_too(tmp_path, counters):
    assert main(["sim", str(scenario_file(tmp_path)), "--record", "--out", str(tmp_path / "run")]) == 0
    made = counters()
    assert main(["replay", str(tmp_path / "run" / "recording.mcap"), "--out", str(tmp_path / "again")]) == 0
    assert [counter.sums.tolist() for counter in made] == [pytest.approx([3 * sum(range(60)), 180])] * 3


@pytest.mark.parametrize("shift", [-1, 1])
def test_a_channel_number_that_is_taken_or_leaves_a_gap_is_refused(tmp_path, counters, shift):
    counters(shift)
    with pytest.raises(ValueError, match="no gap and none twice"):
        small_fleet(tmp_path)
