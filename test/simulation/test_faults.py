"""Whole seekers under the faults that a scenario can name."""

import math

import numpy as np
import pytest
from support.scenarios import PEAKS, WINDY, advance, disagreement, scenario_file, small_fleet, small_site

from dkf_seek_ros import simulate
from dkf_seek_ros.consensus.messages import Evidence, Packet
from dkf_seek_ros.scenario.assembly import make_belief
from dkf_seek_ros.seeker.out_of_sequence import WINDOW
from dkf_seek_ros.simulation.assembly import make_radio

RESTART = {"network.events": [{"step": 140, "kill": "robot2"}, {"step": 160, "restart": "robot2"}]}
EXTERNAL = {"filter.disturbance": "external", "filter.lambda_bar": 0.5}


def partition(first, end):
    return {"network.events": [{"step": first, "until": end, "partition": [["robot1"]]}]}


EXACT = WINDY | {"filter.method": "exact"}


@pytest.mark.parametrize(
    "setting", [{}, WINDY, {"network.topology": "line"}, EXACT, EXTERNAL, EXACT | EXTERNAL]
)
def test_estimates_agree_within_ten_rounds_of_a_partitions_end(tmp_path, setting):
    fleet = small_fleet(tmp_path, partition(45, 145), setting)
    advance(fleet, 145)
    assert disagreement(fleet) > 0.05
    advance(fleet, 155)
    assert disagreement(fleet) < 1e-8


@pytest.mark.parametrize("setting", [EXACT, EXTERNAL])
def test_a_replay_gives_what_timely_evidence_would_have(tmp_path, setting):
    site, random = small_site(tmp_path, setting), np.random.default_rng(0)
    timely, late = make_belief(site), make_belief(site, expects_late=True)
    arrivals = [[] for _ in range(401)]
    for round in range(401):
        piece = Evidence(
            "a", 1, round, np.array([round % 192]), random.normal(size=1), np.ones(1), sequence=round
        )
        arrivals[
            min(400, round + random.choice([0, 1, 3, 20, WINDOW], p=[0.6, 0.2, 0.1, 0.07, 0.03]))
        ].append(piece)
        timely.update(round, [piece])
        late.update(round, arrivals[round])
    for belief in (timely, late):
        belief.update(401, [])
    assert np.array_equal(timely.mean, late.mean) and np.array_equal(timely.std, late.std)


def test_past_the_replay_window_the_robots_still_agree_on_the_sources(tmp_path):
    fleet = small_fleet(tmp_path, partition(0, 300), EXTERNAL)
    advance(fleet, 310)
    for seeker in fleet.seekers.values():
        assert [(source.x, source.y) for source in seeker.sources()[:2]] == PEAKS


def test_each_side_of_a_partition_takes_the_best_source_for_itself(tmp_path):
    fleet = small_fleet(tmp_path, partition(40, 90))
    advance(fleet, 80)
    positions = fleet.world.positions
    assert positions["robot1"] == PEAKS[0] and {positions["robot2"], positions["robot3"]} == set(PEAKS)


def test_a_dead_robots_source_passes_to_another(tmp_path):
    fleet = small_fleet(tmp_path)
    advance(fleet, 40)
    holder = next(name for name, position in fleet.world.positions.items() if position == PEAKS[0])
    fleet = small_fleet(tmp_path, {"network.events": [{"step": 40, "kill": holder}]})
    advance(fleet, 60)
    assert {fleet.world.positions[name] for name in fleet.seekers} == set(PEAKS)


@pytest.mark.parametrize("keeps_checkpoint", [True, False])
def test_a_restarted_robot_agrees_within_ten_rounds(tmp_path, keeps_checkpoint):
    fleet = small_fleet(tmp_path, RESTART, WINDY)
    advance(fleet, 160)
    if not keeps_checkpoint:
        (tmp_path / "robot2.checkpoint").unlink()
    advance(fleet, 170)
    assert len(fleet.seekers) == 3 and disagreement(fleet) < 1e-8


def test_a_robot_that_restarts_alone_knows_the_sources_from_its_checkpoint(tmp_path):
    alone = {"step": 150, "partition": [["robot2"]]}
    fleet = small_fleet(tmp_path, {"network.events": [*RESTART["network.events"], alone]})
    advance(fleet, 161)
    assert [(source.x, source.y) for source in fleet.seekers["robot2"].sources()[:2]] == PEAKS


def test_a_damaged_checkpoint_is_reported_and_set_aside(tmp_path):
    fleet, path = small_fleet(tmp_path, RESTART), tmp_path / "robot2.checkpoint"
    advance(fleet, 160)
    damaged = path.read_bytes()[:-40]
    path.write_bytes(damaged)
    advance(fleet, 170)
    assert "is damaged" in fleet.sessions["robot2"].checkpoint_problem
    assert (tmp_path / "robot2.checkpoint.unusable1").read_bytes() == damaged
    assert disagreement(fleet) < 1e-8


@pytest.mark.parametrize(
    "network",
    [
        {"topology": "line", "loss": 0.3, "delay": 2},
        {"topology": "line", "delay": 0.6},
        {"topology": {"range": 5}},
        {"topology": "ring", "consensus": "average", "loss": 0.1},
    ],
)
def test_the_fleet_finds_both_sources_on_a_bad_network(tmp_path, network):
    (trial,) = simulate(scenario_file(tmp_path, network=network, steps=100)).trials
    assert [(source.x, source.y) for source in trial.sources[:2]] == PEAKS


def test_the_radio_loses_its_share_and_delays_the_rest(tmp_path):
    site = small_site(tmp_path, {"network": {"topology": "line", "loss": 0.3, "delay": 2}})
    radio = make_radio(site, "robot1", 0)
    sent = [Packet(sender, 1, 0, 0, remaining=n) for sender in ("robot2", "robot3") for n in range(2000)]
    assert radio.exchange(sent, 0, {}) == radio.exchange([], 1, {}) == []
    arrived = radio.exchange([], 2, {})
    assert {packet.sender for packet in arrived} == {"robot2"}
    assert len(arrived) == pytest.approx(1400, abs=70)


def test_a_robot_plans_from_its_own_position_though_a_duplicate_name_is_relayed_to_it(tmp_path):
    fleet = small_fleet(tmp_path, {"planner.policy": "random"})
    advance(fleet, 3)
    session, grid = fleet.sessions["robot1"], fleet.world.grid
    far = int(fleet.world.routes.distances(grid.cell_at(fleet.world.positions["robot1"])).argmax())
    twin = Evidence(
        "robot1", 77, 5, np.zeros(0, int), np.zeros(0), np.zeros(0), cell=far, goal=far, speed=1.0
    )
    relay = fleet.seekers["robot2"].consensus
    session.consensus.receive(Packet("robot2", relay.session, 2, relay.config.checksum, [twin]))
    session.begin(3, fleet.world.positions["robot1"], fleet.world.read("robot1"))
    decision = session.conclude()
    assert math.dist(decision.goal, decision.position) < 2.5
