"""Consensus with a second kind of evidence, which it knows nothing about."""

from collections import defaultdict

import numpy as np
import pytest

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.consensus import messages
from dkf_seek_ros.consensus.channels import Channel, FleetConfig, of_channel
from dkf_seek_ros.consensus.flooding import FloodingConsensus
from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.seeker.concentration import ConcentrationChannel


class PlainSums(Channel):
    """Three values under each key, which neither fade nor move."""

    size, width = 500, 3

    def total(self, evidence, round):
        rows = defaultdict(lambda: np.zeros(4))
        for piece in evidence:
            weights = np.broadcast_to(piece.weights, len(piece.keys))
            for key, values, weight in zip(piece.keys, piece.values.reshape(-1, 3), weights, strict=True):
                rows[key] += [*values, weight]
        return Table(
            np.array(sorted(rows), dtype=int), np.reshape([rows[key] for key in sorted(rows)], (-1, 4))
        )

    def is_plausible(self, evidence):
        return True


@pytest.mark.parametrize("apart", [5, 250])
def test_it_counts_once_through_loss_and_a_partition(apart):
    config = FleetConfig(
        1, 4, [ConcentrationChannel(Grid.open(2, 2), 0.5, lambda _: None, 0.0, 1.0), PlainSums()]
    )
    nodes, random = (
        [FloodingConsensus(name, number, config) for number, name in enumerate("abc")],
        np.random.default_rng(0),
    )
    central, gathered = np.zeros((500, 4)), {node: [] for node in nodes}
    for round in range(apart + 30):
        for node in nodes:
            node.begin(round, None)
            keys = np.unique(random.integers(500, size=30 * (round < apart + 10)))
            central[keys] += (columns := random.uniform(1, 2, (len(keys), 4)))
            node.share([Table(np.array([1]), np.ones((1, 2))), Table(keys, columns)], 0, 0, 1.0)
        while sent := [(node, packet) for node in nodes for packet in node.outbox()]:
            assert all(messages.size(packet) <= messages.MAX_BYTES for _, packet in sent)
            for sender, packet in sent * (not 2 < round < apart):
                for node in nodes:
                    if node is not sender and (round > apart + 15 or random.random() > 0.3):
                        node.receive(packet)
        for node in nodes:
            gathered[node] += node.collect()
    for node in nodes:
        assert not node.validator.dropped
        for pieces in (gathered[node], node.ledger.everything()):
            held = PlainSums().total(of_channel(1, pieces), 0).spread(np.arange(500))
            np.testing.assert_allclose(held, central)
