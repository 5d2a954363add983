"""Orders spread with no centre, the newest wins, and robots carry them out."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.scenarios import advance, small_fleet

from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.mission.order_file import OrderFile
from dkf_seek_ros.mission.orders import MODE, Order, OrderBook
from dkf_seek_ros.mission.state import Activity
from dkf_seek_ros.sensing.battery import BatteryGauge

ORDERS = st.builds(
    Order,
    st.sampled_from(["pause", "resume", "home"]),
    st.sampled_from(["", "a"]),
    time=st.sampled_from([0.0, 1.0, 2.0]),
)


def doing(fleet):
    return [seeker.mission.state.doing for seeker in fleet.seekers.values()]


def orders(*entries):
    return {
        "steps": 200,
        "mission.orders": [dict(zip(("step", "order"), entry, strict=False)) | entry[2] for entry in entries],
    }


@given(st.lists(ORDERS, max_size=8), st.randoms(use_true_random=False))
def test_books_agree_in_whatever_order_and_however_often_they_hear(given_orders, random):
    first, second = OrderBook(), OrderBook()
    for order in given_orders:
        first.merge(order.encode())
    for order in random.sample(given_orders * 2, 2 * len(given_orders)):
        second.merge(order.encode())
    assert first.digest == second.digest
    assert first.in_force("a", MODE) == second.in_force("a", MODE)
    assert not given_orders or first.in_force("a", MODE).time == max(order.time for order in given_orders)


def test_an_order_from_a_clock_that_is_behind_still_replaces_those_that_its_author_knew():
    book = OrderBook()
    book.give(Order("pause"), 1e9)
    book.give(Order("resume"), 5.0)
    assert book.in_force("a", MODE).kind == "resume"


@pytest.mark.parametrize("seed", range(3))
def test_an_order_given_in_a_partition_reaches_all_when_it_heals_and_outlasts_a_restart(tmp_path, seed):
    events = [
        {"step": 5, "until": 30, "partition": [["robot1"]]},
        {"step": 45, "kill": "robot3"},
        {"step": 46, "until": 60, "partition": [["robot3"]]},
        {"step": 50, "restart": "robot3"},
    ]
    network = {"network": {"topology": "line", "loss": 0.3, "events": events}}
    fleet = small_fleet(tmp_path, network, orders((10, "pause", {"via": "robot1"})), seed=seed)
    advance(fleet, 30)
    assert doing(fleet) == [Activity.PAUSED, Activity.SEARCHING, Activity.SEARCHING]
    advance(fleet, 38)
    stood = dict(fleet.world.positions)
    assert set(doing(fleet)) == {Activity.PAUSED}
    advance(fleet, 58)
    assert set(doing(fleet)) == {Activity.PAUSED} and fleet.world.positions == stood


def test_of_two_sides_orders_the_newer_wins(tmp_path):
    partition = {"network.events": [{"step": 2, "until": 20, "partition": [["robot1"]]}]}
    fleet = small_fleet(tmp_path, partition, orders((5, "pause", {}), (9, "resume", {"via": "robot3"})))
    advance(fleet, 23)
    assert set(doing(fleet)) == {Activity.SEARCHING}


def test_zones_of_many_packets_cross_a_lossy_line_and_robots_leave_them(tmp_path):
    angles = np.linspace(0, math.tau, 3000, endpoint=False)
    ring = (np.column_stack([np.cos(angles), np.sin(angles)]) * 3 + (3.5, 8.5)).tolist()
    (file := tmp_path / "ring.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    network = {"network": {"topology": "line", "loss": 0.3}}
    fleet = small_fleet(tmp_path, network, orders((40, "zones", {"zones": str(file)})))
    advance(fleet, 40)
    assert min(math.dist(at, (3.5, 8.5)) for at in fleet.world.positions.values()) < 2
    advance(fleet, 75)
    for step in range(76, 100):
        advance(fleet, step)
        assert min(math.dist(at, (3.5, 8.5)) for at in fleet.world.positions.values()) > 3
    assert len(fleet.seekers["robot3"].sources()) == 2


def test_robots_wait_for_an_order_and_one_can_be_sent_home(tmp_path):
    keys = orders((10, "resume", {}), (40, "home", {"robot": "robot2", "via": "robot1"}))
    fleet = small_fleet(tmp_path, keys, {"mission.wait": True})
    starts = dict(fleet.world.positions)
    advance(fleet, 10)
    assert fleet.world.positions == starts and set(doing(fleet)) == {Activity.WAITING}
    advance(fleet, 40)
    assert fleet.world.positions["robot2"] != starts["robot2"]
    advance(fleet, 70)
    assert doing(fleet) == [Activity.SEARCHING, Activity.AT_HOME, Activity.SEARCHING]
    assert math.dist(fleet.world.positions["robot2"], starts["robot2"]) < 0.4


def test_one_robot_looks_where_it_is_asked_to_and_goes_back_to_work(tmp_path):
    fleet, lookers, nearest = small_fleet(tmp_path, orders((30, "look", {"at": [14.5, 10.5]}))), set(), 99
    for step in range(30, 90):
        advance(fleet, step)
        lookers |= {index for index, state in enumerate(doing(fleet)) if state == Activity.LOOKING}
        nearest = min(nearest, *(math.dist(at, (14.5, 10.5)) for at in fleet.world.positions.values()))
    assert len(lookers) == 1 and nearest < 0.5 and set(doing(fleet)) == {Activity.SEARCHING}


def test_saved_orders_that_cannot_be_read_pause_the_robot(tmp_path):
    (path := tmp_path / "orders.json").write_text('{"format": 1, "zon')
    file = OrderFile(path, "a", book := OrderBook(), Zones())
    assert book.in_force("a", MODE).kind == "pause" and str(path) in file.problem


@pytest.mark.parametrize(
    "messages, charge",
    [
        ([(0.5, 0, 0)], 0.5),
        ([(80, 0, 0), (1, 0, 0)], 0.01),
        ([(math.nan, 1, 4)], 0.25),
        ([(0, 0, 0)], None),
        ([(math.nan,) * 3], None),
        ([(0.3, 0, 0), (0, 0, 0)], 0),
    ],
)
def test_a_battery_is_read_as_drivers_fill_it(messages, charge):
    gauge = BatteryGauge()
    for message in messages:
        gauge.add(*message)
    assert gauge.charge == charge
