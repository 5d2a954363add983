"""The consensus state machines alone, with evidence that the test makes up and sums itself."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.transport import Dynamics
from dkf_seek_ros.consensus import history, ledger, messages
from dkf_seek_ros.consensus.averaging import AverageConsensus
from dkf_seek_ros.consensus.channels import FleetConfig
from dkf_seek_ros.consensus.flooding import FloodingConsensus
from dkf_seek_ros.consensus.messages import Evidence, Packet, Table
from dkf_seek_ros.consensus.repair import ANSWERS_PER_ROUND
from dkf_seek_ros.consensus.validation import MAX_PACKETS_PER_ROUND
from dkf_seek_ros.seeker.concentration import ConcentrationChannel

GRID = Grid.open(12, 12)
SITE = 7
TURNING = [{"step": 0, "wind": (0.1, 0)}, {"step": 9, "wind": (0, -0.2)}]


def channel(gamma, matrix=lambda _: None):
    return ConcentrationChannel(GRID, gamma, matrix, background=0.0, prior_std=1.0)


def config(gamma):
    return FleetConfig(SITE, GRID.size, [channel(gamma)])


def collected(node):
    return node.config.channels[0].sums(node.collect(), node.round)


class Bench:
    def __init__(self, robots, gamma=0.95, windy=False, seed=0, iterations=None, cells=5):
        dynamics = Dynamics(GRID, 1, 0.02 * windy, TURNING if windy else (0, 0))
        self.channel, self.iterations, self.cells = channel(gamma, dynamics.matrix), iterations, cells
        self.random = np.random.default_rng(seed)
        self.nodes, self.held = [None] * robots, np.zeros((robots, GRID.size, 2))
        self.central = np.zeros((GRID.size, 2))
        self.round, self.sent, self.in_flight = 0, [], []
        for index in range(robots):
            self.start(index)

    def start(self, index):
        shared = (
            f"r{index}".ljust(32, "x"),
            int(self.random.integers(2**63)),
            FleetConfig(SITE, GRID.size, [self.channel]),
        )
        self.nodes[index] = (
            AverageConsensus(*shared, self.iterations, 0) if self.iterations else FloodingConsensus(*shared)
        )
        self.held[index] = 0

    def play(self, rounds=1, linked=lambda a, b: True, delays=lambda: [0], measure=True):
        """`delays` gives the rounds that each copy of a packet takes; an empty list loses it."""
        for _ in range(rounds):
            self.central, self.sent = self.aged(self.central), []
            for node in self.nodes:
                node.begin(self.round, (0.0, 0.0))
                cells = np.sort(self.random.choice(GRID.size, self.cells * measure, replace=False))
                y, information = self.random.normal(size=len(cells)), self.random.uniform(1, 2, len(cells))
                self.central[cells] += np.column_stack([y, information])
                node.share([Table(cells, np.column_stack([y, information]))], 0, 0, 1.0)
            while self.exchange(linked, delays):
                pass
            for index, node in enumerate(self.nodes):
                sums = collected(node)
                self.held[index] = self.aged(self.held[index]) + np.column_stack([sums.y, sums.information])
            self.round += 1

    def exchange(self, linked, delays):
        sent = [(index, packet) for index, node in enumerate(self.nodes) for packet in node.outbox()]
        self.sent += [packet for _, packet in sent]
        assert all(messages.size(packet) <= 1200 for _, packet in sent)
        for sender, packet in sent:
            for receiver in range(len(self.nodes)):
                if receiver != sender and linked(sender, receiver):
                    self.in_flight += [(self.round + delay, receiver, packet) for delay in delays()]
        due = [entry for entry in self.in_flight if entry[0] <= self.round]
        self.in_flight = [entry for entry in self.in_flight if entry[0] > self.round]
        for index in self.random.permutation(len(due)):
            self.nodes[due[index][1]].receive(due[index][2])
        return sent or due

    def aged(self, sums):
        matrix = self.channel.matrix(self.round - 1)
        return self.channel.gamma * (sums if matrix is None else matrix @ sums)

    def error(self):
        return abs(self.held - self.central).max()


def line(a, b):
    return abs(a - b) == 1


@settings(max_examples=25)
@given(st.integers(2, 7), st.integers(0, 10_000), st.sampled_from([1, 60]))
def test_on_any_connected_network_every_round_ends_with_the_central_sums(robots, seed, cells):
    bench = Bench(robots, seed=seed, cells=cells)
    for _ in range(6):  # a new network in every round
        order = bench.random.permutation(robots)
        edges = bench.random.random((robots, robots)) < 0.2
        edges[order[1:], [order[bench.random.integers(i)] for i in range(1, robots)]] = True
        bench.play(linked=lambda a, b, edges=edges: edges[a, b] or edges[b, a])
        assert bench.error() < 1e-12
        assert (bench.held == bench.held[0]).all()


@settings(max_examples=25)
@given(
    st.integers(0, 10_000), st.sampled_from([0.9, 1.0]), st.booleans(), st.floats(0, 0.9), st.integers(0, 12)
)
def test_any_order_loss_duplication_and_delay_end_in_the_central_sums(seed, gamma, windy, loss, latest):
    bench = Bench(3, gamma, windy, seed)
    random = bench.random
    bench.play(
        15,
        line,
        lambda: [] if random.random() < loss else random.integers(latest + 1, size=random.integers(1, 4)),
    )
    bench.play(latest + 5, line, measure=False)
    assert bench.error() < 1e-9


def test_where_all_hear_all_nothing_is_relayed_or_listed():
    bench = Bench(12)
    bench.play(3)
    assert len(bench.sent) == 12
    assert all(len(packet.evidence) == 1 and not packet.status[0].rows for packet in bench.sent)


@pytest.mark.parametrize("apart", [10, 100, 400])
@pytest.mark.parametrize("gamma, windy", [(1.0, False), (0.99, True)])
def test_groups_merge_after_a_partition_of_any_length(apart, gamma, windy):
    bench = Bench(4, gamma, windy)
    bench.play(70, line)
    bench.play(apart, lambda a, b: line(a, b) and a // 2 == b // 2)
    assert bench.error() > 1
    assert [len(node.ledger.roster(bench.round)) for node in bench.nodes] == [2] * 4
    bench.play(5, line)
    assert bench.error() < 1e-9


def test_a_restarted_robot_gets_back_all_evidence_its_own_too_through_loss():
    bench = Bench(3, gamma=1.0, cells=40)
    bench.play(230)
    bench.start(0)
    bench.play(12, delays=lambda: [0] * (bench.random.random() > 0.3))
    bench.play(2)
    assert bench.error() < 1e-9


def test_catching_up_keeps_to_its_budget():
    bench = Bench(2, cells=140)
    bench.play(95, lambda a, b: False)
    bench.play(1)
    assert sum(len(packet.evidence) for packet in bench.sent) == 2 * (ANSWERS_PER_ROUND + 3)
    bench.play(1)
    assert bench.error() < 1e-9


def test_memory_is_bounded_when_a_robot_is_gone_and_when_gaps_never_fill(monkeypatch):
    monkeypatch.setattr(history, "MAX_WAITING", 100)
    bench = Bench(3, gamma=1.0)
    bench.play(20)
    bench.play(900, lambda a, b: (a, b) == (0, 1), lambda: [0] * (bench.round % 7 > 0))
    histories = [held for node in bench.nodes for held in node.ledger.histories.values()]
    assert max(len(held.readings) for held in histories) <= 200
    assert sum(held.lost for held in histories) > 0
    assert (bench.held[..., 1] <= bench.central[:, 1] + 1e-9).all()
    bench.play(10)
    assert (bench.held[..., 1] <= bench.central[:, 1] + 1e-9).all()


def test_a_full_ledger_retires_only_long_dead_sessions_and_never_counts_them_again(monkeypatch):
    monkeypatch.setattr(ledger, "MAX_SESSIONS", 2)
    store = ledger.Ledger(config(1.0), own_session=9)
    assert store.add(replace(GOOD, session=1), 0) and store.add(replace(GOOD, session=2, round=1), 1)
    with pytest.raises(ledger.LedgerFull):
        store.add(replace(GOOD, session=3, round=5), 5)
    assert store.add(replace(GOOD, session=3, round=5000), 5000)
    assert not store.add(replace(GOOD, session=1), 5000)
    assert store.add(replace(GOOD, session=4, round=4999), 5000)
    assert [newest.session for newest in store.roster(5000)] == [3]
    assert store.add(replace(GOOD, session=9), 5000)


GOOD = Evidence("other", 5, 0, np.array([1, 2]), np.array([1.0, 2.0]), np.array([1.0]))
BAD_EVIDENCE = [
    ("NaN or infinity", {"values": np.array([np.nan, 1])}),
    ("NaN or infinity", {"weights": np.array([np.inf])}),
    ("NaN or infinity", {"speed": np.nan}),
    ("negative information", {"weights": np.array([1.0, -1.0])}),
    ("a cell outside the grid", {"keys": np.array([1, GRID.size])}),
    ("a cell outside the grid", {"goal": GRID.size}),
    ("cells repeated or out of order", {"keys": np.array([1, 1])}),
    ("lengths that disagree", {"values": np.ones(3)}),
    ("lengths that disagree", {"weights": np.ones(0)}),
    ("lengths that disagree", {"part": 1}),
    ("a round far in the future", {"round": 10**6}),
    ("an impossible round or number", {"round": -5}),
    ("an implausible value", {"values": np.array([1e300, 1])}),
    ("an implausible value", {"weights": np.array([1e300])}),
    ("an invalid name", {"origin": "<b>"}),
    ("too long a message", {"keys": np.arange(140), "values": np.ones(140)}),
    ("another format version", {"kind": 9}),
    ("another format version", {"channel": 1}),
]
BAD_PACKETS = [
    ("another format version", {"format": messages.FORMAT + 1}),
    ("another grid or other settings", {"site": SITE + 1}),
    ("a round far in the future", {"round": 10**6}),
    ("a duplicate name", {"sender": "me"}),
]


def listener():
    node = FloodingConsensus("me", 1, config(0.9))
    node.begin(0, None)
    return node


@pytest.mark.parametrize(
    "cause, packet",
    [(cause, Packet("other", 5, 0, SITE, [replace(GOOD, **change)])) for cause, change in BAD_EVIDENCE]
    + [(cause, replace(Packet("other", 5, 0, SITE, [GOOD]), **change)) for cause, change in BAD_PACKETS],
)
def test_a_bad_message_is_dropped_and_counted_and_the_good_one_still_enters(cause, packet):
    node = listener()
    node.receive(packet)
    assert node.validator.dropped == {cause: 1}
    assert not collected(node).information.any()
    node.receive(Packet("other", 5, 0, SITE, [GOOD]))
    assert collected(node).y.sum() == 3


def test_a_name_stays_with_its_first_robot_until_that_falls_silent():
    node = listener()
    for round in range(8):
        node.begin(round, None)
        if round < 3:
            node.receive(Packet("other", 5, round, SITE))
        node.receive(Packet("other", 6, round, SITE))
    assert node.validator.dropped == {"a duplicate name": 6}
    assert node.neighbours["other"].session == 6


def test_a_flood_from_one_robot_is_cut_off_and_others_are_still_heard():
    node = listener()
    for _ in range(MAX_PACKETS_PER_ROUND + 9):
        node.receive(Packet("loud", 4, 0, SITE))
    node.receive(Packet("other", 5, 0, SITE, [GOOD]))
    assert node.validator.dropped == {"too many messages": 9}
    assert collected(node).y.sum() == 3


def test_evidence_of_a_coming_round_waits_for_it():
    node = listener()
    node.receive(Packet("other", 5, 1, SITE, [replace(GOOD, round=1)]))
    assert not collected(node).y.any()
    node.begin(1, None)
    assert collected(node).y.sum() == 3


@pytest.mark.parametrize("iterations", [1, 3, 60])
def test_average_consensus_is_the_metropolis_matrix_applied_that_often(iterations):
    exact, bench = Bench(4, cells=30), Bench(4, iterations=iterations, cells=30)
    exact.play(linked=lambda a, b: False)
    bench.play(linked=line)
    weights = np.array([[2, 1, 0, 0], [1, 1, 1, 0], [0, 1, 1, 1], [0, 0, 1, 2]]) / 3
    expected = 4 * np.einsum("ij,jkl->ikl", np.linalg.matrix_power(weights, iterations), exact.held)
    assert abs(bench.held - expected).max() < 1e-12
    assert (bench.error() < 1e-4) == (iterations == 60)


def test_a_summary_that_contradicts_the_readings_does_not_silence_their_robot():
    node = listener()
    node.receive(Packet("other", 5, 0, SITE, [replace(GOOD, round=3)]))
    node.receive(
        Packet("third", 6, 0, SITE, [replace(GOOD, kind=messages.Kind.SUMMARY, sequence=10**9, tag=1)])
    )
    node.receive(Packet("other", 5, 0, SITE, [replace(GOOD, round=4, sequence=1)]))
    assert node.validator.dropped == {"an impossible round or number": 1}
    assert node.ledger.histories[5].head == 2


def test_very_old_evidence_costs_a_bounded_number_of_moves():
    moves = []
    old = [replace(GOOD, round=4000 * n, sequence=n) for n in range(12)]
    assert channel(1.0, moves.append).sums(old, 50_000).information.sum() == 24
    assert len(moves) == 4096


def test_readings_whose_round_never_moves_on_are_summed_up_all_the_same(monkeypatch):
    monkeypatch.setattr(history, "MAX_KEPT", 20)
    node = listener()
    for sequence in range(100):
        node.receive(Packet("other", 5, 0, SITE, [replace(GOOD, sequence=sequence)]))
    assert collected(node).y.sum() == 300 and len(node.ledger.histories[5].readings) == 20
