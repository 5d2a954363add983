"""Robots that disagree on how the gas moves still count each reading once."""

import tempfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.scenarios import small_site

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.transport import Dynamics
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.scenario.assembly import make_seeker
from dkf_seek_ros.seeker.concentration import ConcentrationChannel
from dkf_seek_ros.seeker.session import Session
from dkf_seek_ros.simulation.assembly import make_monitor, make_radio, make_world
from dkf_seek_ros.simulation.fleet import Fleet

BELIEFS = st.fixed_dictionaries(
    {
        "filter.wind": st.sampled_from([[0, 0], [0.05, 0], [-0.05, 0.02], [0.8, 0.6]]),
        "filter.diffusivity": st.sampled_from([0, 0.05]),
        "filter.method": st.sampled_from(["adaptive", "sparse"]),
    }
)
STILL, EAST, WEST = ({"filter.wind": [x, 0]} for x in (0, 0.05, -0.05))


def noting(seeker, measured):
    """Adds the weights of the seeker's own readings, and of its samples of leaks, to `measured`."""
    share = seeker.consensus.share

    def noted(tables, *arguments):
        measured[:] += [table.columns[:, -1].sum() for table in tables[:2]]
        share(tables, *arguments)

    seeker.consensus.share = noted
    return seeker


@settings(max_examples=3)
@example([STILL, EAST, WEST], 0.2, 170, None, 0)
@given(
    st.lists(BELIEFS, min_size=3, max_size=3),
    st.floats(0, 0.5),
    st.integers(130, 200),
    st.just(0.4),
    st.integers(0, 999),
)
def test_no_robot_ever_holds_more_evidence_than_was_measured(beliefs, loss, apart, wind_noise, seed):
    events = [{"step": 70, "until": 70 + apart, "partition": [["robot1"]]}]
    shared = {"network": {"topology": "line", "loss": loss, "events": events}, "steps": 300}
    shared |= {"filter.gamma": 0.995, "planner.policy": "lawnmower", "field.wind": [1, 0.3]}
    shared |= {"fleet.wind_noise": wind_noise, "fleet.sensor_radius": 1}
    with tempfile.TemporaryDirectory() as folder:
        site, *own = (small_site(folder, shared, belief) for belief in [{}, *beliefs])
    sites, measured = dict(zip(site.names, own, strict=True)), np.zeros(2)

    def start(name, _):
        seeker = make_seeker(sites[name], name, site.names.index(name) + 1, seed)
        return Session(noting(seeker, measured)), make_radio(site, name, seed)

    world = make_world(site, seed)
    fleet = Fleet(world, make_monitor(site, world, seed, frames=False), start)
    for step in range(70 + apart + 25):
        measured[0] *= 0.995
        fleet.step()
        for seeker in fleet.seekers.values():
            filter = seeker.belief._filter
            moved = filter._moved[:, 1] if hasattr(filter, "_moved") else filter._information
            information = moved.sum() / site.prior_std**2
            assert max(seeker.belief.information, information) <= measured[0] * (1 + 1e-9)
            if step % 10 == 0:
                assert seeker.leak_evidence.samples().weight.sum() <= measured[1] * (1 + 1e-9)
    for seeker in fleet.seekers.values():
        assert not seeker.consensus.validator.dropped and seeker.belief.information > 0.9 * measured[0]


def test_a_summary_whose_sums_were_all_moved_adds_only_what_is_new():
    """Release 0.1.0 stored its summaries so."""
    grid = Grid.open(6, 20)
    channel = ConcentrationChannel(grid, 1.0, Dynamics(grid, 1, 0, (0.2, 0)).matrix, 0.0, 1.0)
    first = Evidence("a", 1, 0, np.array([42]), np.ones(1), np.ones(1))
    readings = [replace(first, round=round, sequence=round) for round in range(30)]
    sums = channel.sums(readings, 30)
    stored = Table(np.arange(grid.size), np.column_stack([sums.y, sums.information]))
    merger = channel.merge(channel.total(readings[:20], 30), stored.where(sums.information > 0))
    unmoved = merger.total.keys < grid.size
    assert merger.total.columns[unmoved, 1].sum() == pytest.approx(sums.information.sum())
    assert merger.total.columns[~unmoved, 1].sum() <= 30
