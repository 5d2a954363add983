"""Whole seekers under the faults that a scenario can name."""

import math
import zipfile

import numpy as np
import pytest
from support.scenarios import PEAKS, WINDY, advance, disagreement, scenario_file, small_fleet

from dkf_seek_ros import simulate
from dkf_seek_ros.consensus.ledger import Sums
from dkf_seek_ros.consensus.messages import Evidence, Packet
from dkf_seek_ros.seeker.belief import Belief, make_carry
from dkf_seek_ros.seeker.checkpoint import UnusableCheckpoint, load_checkpoint, save_checkpoint
from dkf_seek_ros.seeker.clock import RoundClock
from dkf_seek_ros.seeker.rewinding import WINDOW
from dkf_seek_ros.simulation.radio import Radio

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
    site, random = small_fleet(tmp_path, setting).world.site, np.random.default_rng(0)
    timely, late, carry = Belief(site), Belief(site, expects_late=True), make_carry(site)
    arrivals = [[] for _ in range(401)]
    for round in range(401):
        piece = Evidence(
            "a", 1, round, np.array([round % 192]), random.normal(size=1), np.ones(1), sequence=round
        )
        arrivals[
            min(400, round + random.choice([0, 1, 3, 20, WINDOW], p=[0.6, 0.2, 0.1, 0.07, 0.03]))
        ].append(piece)
        timely.absorb(round, Sums.of(carry, [piece], round))
        late.absorb(round, Sums.of(carry, arrivals[round], round))
    for belief in (timely, late):
        belief.update(401, Sums.of(carry, [], 401))
    assert np.array_equal(timely.mean, late.mean) and np.array_equal(timely.std, late.std)


def test_past_the_replay_window_the_robots_still_agree_on_the_sources(tmp_path):
    fleet = small_fleet(tmp_path, partition(0, 300), EXTERNAL)
    advance(fleet, 310)
    for seeker in fleet.seekers.values():
        assert [(source.x, source.y) for source in seeker.sources()[:2]] == PEAKS


def test_each_side_of_a_partition_takes_the_best_source_for_itself(tmp_path):
    fleet = small_fleet(tmp_path, partition(40, 90))
    advance(fleet, 80)
    places = fleet.world.positions
    assert places["robot1"] == PEAKS[0] and {places["robot2"], places["robot3"]} == set(PEAKS)


def test_a_dead_robots_source_passes_to_another(tmp_path):
    fleet = small_fleet(tmp_path)
    advance(fleet, 40)
    holder = next(name for name, place in fleet.world.positions.items() if place == PEAKS[0])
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
    assert "is damaged" in fleet.seekers["robot2"].checkpoint_problem
    assert (tmp_path / "robot2.checkpoint.unusable1").read_bytes() == damaged
    assert disagreement(fleet) < 1e-8


def test_no_damage_to_a_checkpoint_goes_unnoticed(tmp_path):
    fleet, path = small_fleet(tmp_path), tmp_path / "kept"
    advance(fleet, 2)
    evidence = fleet.seekers["robot1"].consensus.ledger.everything()[:1]
    save_checkpoint(path, 1, 2, evidence)
    whole, refused = path.read_bytes(), 0
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x08]) + whole[at + 1 :])
        try:
            (read,) = load_checkpoint(path, 1, 2)
            assert np.array_equal(read.y, evidence[0].y) and read.session == evidence[0].session
        except UnusableCheckpoint:
            refused += 1
            (tmp_path / "kept.unusable1").unlink()
    assert refused > len(whole) / 2


@pytest.mark.parametrize("site, now, cause", [(2, 9, "another grid"), (1, 0, "9 rounds ahead")])
def test_a_checkpoint_of_another_site_or_time_is_not_used(tmp_path, site, now, cause):
    save_checkpoint(tmp_path / "kept", 1, 9, [])
    with pytest.raises(UnusableCheckpoint, match=cause):
        load_checkpoint(tmp_path / "kept", site, now)


def test_a_format_1_checkpoint_opens(tmp_path):
    entry = (
        '{"origin": "a", "session": 3, "round": 4, "kind": 0, "sequence": 0, "part": 0, "parts": 1, "tag": 0,'
        ' "cell": 7, "goal": 8, "speed": 0.5, "cells": 1, "y": 1, "information": 1}'
    )
    with zipfile.ZipFile(tmp_path / "kept", "w") as archive:
        archive.writestr("index.json", f'{{"format": 1, "site": 1, "round": 4, "evidence": [{entry}]}}')
        for name, values in {"cells": np.uint32(7), "y": np.float64(6), "information": np.float64(2)}.items():
            archive.writestr(name, values.tobytes())
    (read,) = load_checkpoint(tmp_path / "kept", 1, 4)
    assert (read.origin, read.goal, *read.cells, *read.y, *read.information) == ("a", 8, 7, 6, 2)


def test_the_checksum_that_checkpoints_store_stays_the_same(tmp_path):
    assert small_fleet(tmp_path).world.site.checksum == 2375547093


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
    site = small_fleet(tmp_path, {"network": {"topology": "line", "loss": 0.3, "delay": 2}}).world.site
    radio = Radio(site, "robot1", 0)
    sent = [Packet(sender, 1, 0, 0, remaining=n) for sender in ("robot2", "robot3") for n in range(2000)]
    assert radio.exchange(sent, 0, {}) == radio.exchange([], 1, {}) == []
    arrived = radio.exchange([], 2, {})
    assert {packet.sender for packet in arrived} == {"robot2"}
    assert len(arrived) == pytest.approx(1400, abs=70)


def test_clocks_up_to_a_round_apart_align_and_do_not_run_away():
    errors, clocks = [0.0, -0.45, 0.55], [RoundClock(1.0) for _ in range(3)]
    for now in np.arange(1000, 1100, 0.1):
        for one, other in [(0, 1), (1, 0), (1, 2), (2, 1)]:
            clocks[one].hear(
                str(other), now + errors[other] + clocks[other].offset, now + 0.003 + errors[one]
            )
    times = [clock.rounds(2000 + error) for clock, error in zip(clocks, errors, strict=True)]
    assert times == pytest.approx([2000.55] * 3, abs=0.01)


def test_a_wrong_clock_is_shown_and_not_followed_and_a_jump_is_noticed():
    clock = RoundClock(1.0)
    clock.hear("fast", 1005.0, 1000.0)
    assert clock.offset == 0 and clock.skews(1000.0) == {"fast": 5.0}
    for wall, steady in [(1000, 10), (1001.01, 11), (1062, 12)]:
        clock.watch(wall, steady)
    assert clock.jumps == 1 and clock.last_jump[0] == pytest.approx(60, abs=0.1)


def test_a_fast_clock_that_leaves_is_forgotten():
    errors, clocks = [0.0, -0.8], [RoundClock(1.0), RoundClock(1.0)]
    clocks[0].hear("passer-by", 1001.0, 1000.0)
    for now in range(1000, 1150):
        for one, other in [(0, 1), (1, 0)]:
            clocks[one].watch(now + errors[one], now)
            clocks[one].hear("other", now + errors[other] + clocks[other].offset - 0.02, now + errors[one])
    assert [clock.offset for clock in clocks] == pytest.approx([0, 0.8], abs=0.03)


def test_a_robot_plans_from_its_own_place_though_a_namesake_is_relayed_to_it(tmp_path):
    fleet = small_fleet(tmp_path, {"planner.policy": "random"})
    advance(fleet, 3)
    seeker, grid = fleet.seekers["robot1"], fleet.world.site.grid
    far = int(fleet.world.site.routes.distances(grid.cell_at(fleet.world.positions["robot1"])).argmax())
    twin = Evidence(
        "robot1", 77, 5, np.zeros(0, int), np.zeros(0), np.zeros(0), cell=far, goal=far, speed=1.0
    )
    relay = fleet.seekers["robot2"].consensus
    seeker.consensus.receive(Packet("robot2", relay.session, 2, fleet.world.site.checksum, [twin]))
    seeker.begin(3, fleet.world.positions["robot1"], fleet.world.read("robot1"))
    decision = seeker.conclude()
    assert math.dist(decision.goal, decision.position) < 2.5
