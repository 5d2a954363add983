"""What makes the view readable: its layout, its legend, its alerts, and its precision far from zero."""

import itertools

import numpy as np
import pytest

from dkf_seek_ros.ros.view.map_choice import MAPS, arrange
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site

pytestmark = pytest.mark.ros

UTM = (512_345.25, 5_412_345.25)


def site_of(size=(20, 10), origin=(0, 0), **overrides):
    field = {"size": list(size), "origin": list(origin), "resolution": 0.25, "background": 2}
    return load_site(load_scenario("outdoor", {"field": field, **overrides}))


def cache_of(site, wanted="", **maps):
    from dkf_seek_ros.ros.view.map_cache import MapCache

    cache = MapCache(site, wanted)
    for name, (low, high) in maps.items():
        cache.put(name, np.geomspace(low, high, site.grid.size))
    return cache


def fleet_of(site, *positions):
    from dkf_seek_ros.msg import Report
    from dkf_seek_ros.ros.view.markers import FleetMarkers

    fleet = FleetMarkers(site.grid, "map", site.names, lambda _: 0.5)
    for x, y in positions:
        fleet.add(Report(name="robot1", x=x, y=y, goal_x=x, goal_y=y))
    return fleet


def texts(picture):
    return [marker.text for marker in picture.markers if marker.text]


def test_at_utm_coordinates_a_path_survives_single_precision():
    positions = [(UTM[0] + 0.03 * step, UTM[1] + 0.07 * step) for step in range(20)]
    site = site_of(origin=UTM)
    picture = fleet_of(site, *positions).markers()
    (path,) = (marker for marker in picture.markers if marker.ns == "paths")
    drawn = np.float32([(point.x, point.y) for point in path.points]).astype(float)
    assert abs(drawn + np.array([path.pose.position.x, path.pose.position.y]) - positions).max() < 1e-5
    markers = [*picture.markers, *cache_of(site, estimate=(1, 9)).legend().markers]
    assert max(abs(point.y) for marker in markers for point in marker.points) < 100


@pytest.mark.parametrize("size", [(20, 10), (1, 40), (40, 0.5), (0.75, 0.5)])
def test_no_map_hides_another_and_a_small_one_keeps_a_peak_of_one_cell(size):
    from dkf_seek_ros.ros.view.layout import ViewLayout

    site = site_of(size, UTM)
    layout, cache = ViewLayout(site.grid), cache_of(site)
    boxes = [layout.area, layout.legend, *map(layout.inset, range(3))]
    for first, second in itertools.combinations(boxes, 2):
        assert first.right < second.left or first.bottom > second.top
    for name in ("estimate", "true_field", "uncertainty", "score"):
        cache.put(name, 99.0 * (np.arange(site.grid.size) == 1))
    picture = cache.insets()
    rows, columns = np.nonzero(np.reshape(picture.data, (-1, picture.info.width)) == 98)
    corner, pixel = picture.info.origin.position, picture.info.resolution
    for box in map(layout.inset, range(3)):
        share = (box.right - box.left) / size[0]
        x, y = box.left + 0.375 * share, box.bottom + 0.125 * share
        assert np.hypot(corner.x + pixel * columns - x, corner.y + pixel * rows - y).min() < 3 * pixel


def test_a_survey_shows_the_cleared_ground_large_once_there_is_a_wind():
    assert arrange(MAPS, "", True) == ("smallest_leak", ["estimate", "true_field", "uncertainty"])
    assert arrange(MAPS, "", False) == ("estimate", ["smallest_leak", "true_field", "uncertainty"])
    assert arrange(["estimate", "score"], "", True) == ("estimate", ["score"])
    assert arrange(["estimate"], "score", True) == ("score", ["estimate"])


def test_the_legend_gives_each_map_its_numbers_its_unit_and_its_own_colours():
    cache = cache_of(site_of(), smallest_leak=(0.012, 9), estimate=(1, 60), true_field=(2, 80))
    said = " | ".join(texts(cache.legend()))
    assert (
        "Detection limit: the smallest leak that would have been seen [kg/h] | 0.01 | 0.1 | 1 | 10 or more"
        in said
    )
    assert "Estimate above background [ppm] | 0 | 30 | 60" in said
    assert "True field [ppm] | 2 | 41 | 80" in said
    cell = np.argmin(abs(np.geomspace(0.012, 9, 3200) - 1))
    assert cache.large().data[cell] == round(98 * 2 / 3)
    bar = next(marker for marker in cache.legend().markers if marker.colors)
    assert bar.colors[0].b > 0.6 > bar.colors[0].r and bar.colors[-1].r > 0.6 > bar.colors[-1].b


def test_the_legends_numbers_differ_on_a_high_background():
    site = site_of(**{"filter.prior_mean": 1900, "filter.prior_std": 2})
    assert {"1900", "1901", "1902"} <= set(texts(cache_of(site, estimate=(1900, 1901)).legend()))


def test_labels_have_ordinary_spaces_and_only_letters_that_rviz_can_draw():
    from dkf_seek_ros.msg import Sources
    from dkf_seek_ros.ros.view.markers import source_markers

    label = source_markers(site_of().grid, "map", Sources(x=[1], y=[1], value=[31.2], std=[0.27])).markers[-1]
    assert label.text == "#1: 31.2 +/- 0.27" and 0 < label.scale.x < label.scale.z / 2


def test_a_robot_that_is_blocked_or_has_a_bad_sensor_is_marked(ros_env, tmp_path):
    from contextlib import ExitStack

    from support.ros import node_command, ros_node, spin_until, started
    from visualization_msgs.msg import MarkerArray

    from dkf_seek_ros.ros import qos
    from dkf_seek_ros.ros.launch.plan import PlannedNode, fleet_plan, scenario_parameters
    from dkf_seek_ros.ros.launch.supervisor import ros_arguments

    walls = [{"at": [x, 0.75], "size": [0.2, 3]} for x in (0.1, 1.4)] + [
        {"at": [0.75, 1.4], "size": [3, 0.2]}
    ]
    faults = {
        "field.unmapped": walls,
        "fleet.faults": [{"robot": "bob", "kind": "stuck", "value": 17, "steps": [5, 100_000]}],
    }
    robots = [{"name": "ann", "start": [0.75, 0.75]}, {"name": "bob", "start": [6.75, 0.75]}]
    site = load_site(load_scenario("gazebo", {"fleet.robots": robots, "steps": 100_000, **faults}))
    plan = [*fleet_plan(site, 0, tmp_path, tmp_path), PlannedNode("view_node", "", scenario_parameters(site))]
    with ExitStack() as stack:
        commands = (node_command(entry.executable)[:-1] + ros_arguments(entry) for entry in plan)
        processes = [stack.enter_context(started(command)) for command in commands]
        node, said = stack.enter_context(ros_node()), set()
        node.create_subscription(
            MarkerArray, "/view/fleet", lambda fleet: said.update(texts(fleet)), qos.LATCHED
        )
        for wanted in ("blocked", "bad sensor", "bob: its sensor is stuck at 17"):
            spin_until(node, lambda: any(text.startswith(wanted) for text in said), wanted, alive=processes)  # noqa: B023


def test_a_fault_that_is_over_is_no_alert():
    from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

    from dkf_seek_ros.ros.view.alerts import Alert, alert_of

    past = [KeyValue(key="ann: stuck", value="ann: its sensor was stuck at 3")]
    status = DiagnosticStatus(hardware_id="ann", message="seeking", values=past)
    assert alert_of(status) is None
    status.level, status.message = DiagnosticStatus.WARN, "waiting for /ann/pose"
    assert alert_of(status) == Alert("warning", "ann: waiting for /ann/pose")


def test_a_robots_state_is_shown_beside_its_alert():
    from dkf_seek_ros.area.grid import Grid
    from dkf_seek_ros.msg import Report
    from dkf_seek_ros.ros.view.alerts import Alert
    from dkf_seek_ros.ros.view.markers import FleetMarkers

    fleet = FleetMarkers(Grid.open(20, 20), "map", ["ann", "bob"], lambda _: 1.0)
    fleet.add(Report(name="ann", x=5.0, y=5.0)), fleet.add(Report(name="bob", x=9.0, y=5.0))
    fleet.activities = {"ann": "going home", "bob": "stopped"}
    fleet.alerts = {
        "ann": Alert("blocked", "ann: its way is blocked"),
        "bob": Alert("stopped", "bob: stopped"),
    }
    texts = [(marker.text, marker.pose.position.y) for marker in fleet.markers().markers if marker.text]
    assert dict(texts)["going home"] < dict(texts)["blocked"] < 5
    assert [text for text, _ in texts].count("stopped") == 1
