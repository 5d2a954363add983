"""What RViz is given: the pictures, the node that publishes them, and the file that shows them."""

from contextlib import ExitStack

import numpy as np
import pytest
import yaml
from support.parameters import ask
from support.results import eventful_findings, sample_trial
from support.ros import PATIENCE, node_command, ros_node, spin_for, spin_until, started

from dkf_seek_ros.leaks.findings import Findings, Leak, Progress
from dkf_seek_ros.ros.view.config import anchor_arguments, rviz_config
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site

pytestmark = pytest.mark.ros

DISPLAY_TYPES = {
    "rviz_default_plugins/Map": "nav_msgs/msg/OccupancyGrid",
    "rviz_default_plugins/MarkerArray": "visualization_msgs/msg/MarkerArray",
}
SINGLE_MAPS = ["true_field", "estimate", "uncertainty", "score", "smallest_leak", "obstacles"]


def yard(**overrides):
    return load_site(load_scenario("gazebo", overrides))


def report(name, round=0, x=1.0, y=2.0, neighbours=()):
    from dkf_seek_ros.msg import Report

    return Report(name=name, round=round, x=x, y=y, goal_x=x + 3, goal_y=y, neighbours=neighbours)


def layer(picture, name):
    return [marker for marker in picture.markers if marker.ns == name]


def drawn(site, *reports):
    from dkf_seek_ros.ros.view.markers import FleetMarkers

    fleet = FleetMarkers(site.grid, "map", site.names, lambda name: site.robot(name).sensor_radius)
    for message in reports:
        fleet.add(message)
    return fleet.markers()


def painter(site):
    from dkf_seek_ros.ros.view.maps import MapPainter

    return MapPainter(site.grid, "map", site.background, site.prior_std)


def shade_at(picture, x, y):
    """As RViz places the cells."""
    info = picture.info
    column, row = ((x, y) - np.array([info.origin.position.x, info.origin.position.y])) // info.resolution
    return picture.data[int(row * info.width + column)]


@pytest.fixture
def subscribe(ros_env):
    """Subscribes as RViz does, and returns the list that the messages go to."""
    from nav_msgs.msg import OccupancyGrid
    from visualization_msgs.msg import MarkerArray

    from dkf_seek_ros.ros import qos

    def subscribe(node, name):
        kind, heard = (
            MarkerArray if name in ("fleet", "sources", "leaks", "zones", "legend") else OccupancyGrid,
            [],
        )
        node.create_subscription(kind, f"/view/{name}", heard.append, qos.LATCHED)
        return heard

    return subscribe


@pytest.mark.parametrize(("size", "origin"), [([3, 2], [-1, 5]), ([200, 9000], [4e5, 5e6])])
def test_the_view_frames_any_area(size, origin):
    area = {
        "field": {"size": size, "origin": origin, "resolution": size[0] / 10},
        "fleet.robots": 1,
    }
    site = yard(**area, frame="site")
    config = yaml.safe_load(rviz_config(site))
    view, window = config["Visualization Manager"]["Views"]["Current"], config["Window Geometry"]
    _, x, _, y, _, parent, _, child = anchor_arguments(site)
    fixed = config["Visualization Manager"]["Global Options"]["Fixed Frame"]
    assert parent == "site" and fixed == (child if origin[1] > 1e6 else "site")
    centre = np.array([view["X"] + float(x), view["Y"] + float(y)])
    pixels = view["Scale"] * (np.array([origin, np.add(origin, size)]) - centre)
    assert (abs(pixels) < np.array([window["Width"] - 250, window["Height"] - 100]) / 2).all()
    assert (pixels[1] - pixels[0]).max() > 500


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e12])
def test_a_map_spans_the_palette_in_any_unit(unit):
    site = yard(
        **{"filter.prior_mean": 5 * unit, "filter.prior_std": 10 * unit, "fleet.noise_variance": unit**2}
    )
    values = np.full(site.grid.size, 5 * unit)
    for point, value in {(9.1, 7.1): 45, (1.1, 9.1): 25, (0.1, 0.1): -80, (0.6, 0.1): np.nan}.items():
        values[site.grid.cell_at(point)] = value * unit
    picture = painter(site).picture(painter(site).concentration(values))
    points = [(9.1, 7.1), (1.1, 9.1), (0.1, 0.1), (11.9, 0.1), (0.6, 0.1), (2, 4)]
    assert [shade_at(picture, *point) for point in points] == [98, 49, 0, 0, -1, -1]
    assert max(painter(site).concentration(np.full(site.grid.size, 6 * unit)).shades) == 10
    assert max(painter(site).concentration(np.full(site.grid.size, 5.3 * unit)).shades) == 0
    assert {
        shade_at(painter(site).picture(painter(site).score(values)), *point) for point in points[:3:2]
    } == {0, 98}
    assert [shade_at(painter(site).obstacles(), *point) for point in [(2, 4), (4.5, 4)]] == [100, 0]


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_flat_or_empty_map_is_clear(value):
    maps = painter(yard())
    for draw in (maps.concentration, maps.uncertainty, maps.score):
        assert max(draw(np.full(480, value)).shades) <= 0


def test_robots_are_drawn_with_their_disks_paths_goals_and_links():
    first = report("robot1", 1, x=2.0, neighbours=["robot2", "stranger"])
    picture = drawn(yard(), report("robot1"), first, report("robot2", 1, x=7.0, neighbours=["robot1"]))
    assert [marker.text for marker in layer(picture, "names")] == ["robot1", "robot2"]
    assert [(disk.pose.position.x, disk.scale.x) for disk in layer(picture, "disks")] == [(2, 1.5), (7, 1.5)]
    assert [[point.x for point in path.points] for path in layer(picture, "paths")] == [[1, 2]]
    assert [point.x for point in layer(picture, "links")[0].points] == [2, 7]
    rings = [np.mean([point.x for point in ring.points[1:]]) for ring in layer(picture, "goals")]
    assert rings == pytest.approx([5, 10])


def test_a_silent_robot_loses_its_goal_and_links_and_a_new_run_its_paths():
    reports = [report("robot2"), report("robot1", 8), report("robot1", 9, x=4.0, neighbours=["robot2"])]
    picture = drawn(yard(), *reports)
    assert [len(layer(picture, name)) for name in ("robots", "goals", "links", "paths")] == [2, 1, 0, 1]
    assert not layer(drawn(yard(), *reports, report("robot1", 0, x=6.0)), "paths")


def test_a_large_fleet_on_a_long_run_makes_a_small_message_that_rviz_accepts():
    site = yard(**{"fleet.robots": 100})
    picture = drawn(site, *(report(name, step, x=step / 10) for step in range(100) for name in site.names))
    assert len(layer(picture, "robots")) == 100
    assert sum(len(path.points) for path in layer(picture, "paths")) <= 3000
    assert len({(marker.ns, marker.id) for marker in picture.markers}) == len(picture.markers)
    assert all(
        marker.header.frame_id == "map" and marker.scale.x + marker.scale.z for marker in picture.markers[1:]
    )


def test_a_running_fleet_fills_every_display_of_the_rviz_file(subscribe, tmp_path):
    from dkf_seek_ros.ros.launch.plan import fleet_plan
    from dkf_seek_ros.ros.launch.supervisor import ros_arguments

    site = yard(
        **{
            "mission.keep_out": [[[1, 1], [2, 1], [2, 2]]],
            "fleet.robots": [{"name": "ann", "start": [9.25, 7.25]}],
            "steps": 100_000,
            "step_period": 0.1,
        }
    )
    displays = yaml.safe_load(rviz_config(site))["Visualization Manager"]["Displays"]
    plan = fleet_plan(site, 0, tmp_path, tmp_path, realtime=True)
    commands = [node_command(planned.executable)[:-1] + ros_arguments(planned) for planned in plan]
    commands.append(node_command("view_node", parameters={"scenario": "gazebo"}))  # which lists no ann
    with ExitStack() as stack:
        processes = [stack.enter_context(started(command)) for command in commands]
        node = stack.enter_context(ros_node())
        names = [display["Topic"]["Value"].removeprefix("/view/") for display in displays] + SINGLE_MAPS
        heard = {name: subscribe(node, name) for name in names}
        spin_until(node, lambda: all(heard.values()), "every picture", alive=processes)
        spin_until(node, lambda: layer(heard["sources"][-1], "values"), "a source", alive=processes)
        for display in displays:
            topic = display["Topic"]
            (publisher,) = node.get_publishers_info_by_topic(topic["Value"])
            assert publisher.topic_type == DISPLAY_TYPES[display["Class"]]
            for policy in ("Reliability", "Durability"):
                offered = getattr(publisher.qos_profile, policy.lower()).name
                assert offered == topic[f"{policy} Policy"].upper().replace(" ", "_")
        assert (
            len(node.get_publisher_names_and_types_by_node("view", "/")) == len(names) + 2
        )  # the log, the events
    assert shade_at(heard["true_field"][0], 9.75, 7.75) == 98
    assert shade_at(heard["uncertainty"][-1], 9.25, 7.25) < shade_at(heard["uncertainty"][-1], 0.1, 0.1)
    assert [marker.text for marker in layer(heard["fleet"][-1], "names")] == ["ann"]
    assert layer(heard["zones"][-1], "zones")


def test_it_listens_to_the_fleet_only_while_somebody_looks(subscribe):
    from rclpy.parameter import Parameter

    from dkf_seek_ros.msg import Maps, Report

    reports = {f"/robot{number}/report" for number in (1, 2, 3)}
    with started(node_command("view_node", parameters={"scenario": "gazebo"})) as view, ros_node() as node:

        def until_it_listens_to(topics):
            def listened_to():
                return {topic for topic, _ in node.get_subscriber_names_and_types_by_node("view", "/")}

            spin_until(node, lambda: listened_to() == topics, topics, alive=[view])

        def choose(name):
            answer = ask(node, "/view", "set_parameters", [Parameter("robot", value=name)], alive=[view])
            return answer.results[0].successful

        spin_until(
            node,
            lambda: "view" in node.get_node_names() and node.count_publishers("/view/score"),
            alive=[view],
        )
        spin_for(node, 0.5)
        until_it_listens_to(set())
        subscribe(node, "score")
        until_it_listens_to({*reports, "/robot1/maps"})

        only_live_robot = node.create_publisher(Report, "/robot3/report", 1)
        node.create_timer(0.1, lambda: only_live_robot.publish(report("robot3")))
        until_it_listens_to({*reports, "/robot3/maps"})
        assert choose("robot2") and not choose("no name")
        until_it_listens_to({*reports, "/robot2/maps"})

        other_grid = node.create_publisher(Maps, "/robot2/maps", 1)
        node.create_timer(0.1, lambda: other_grid.publish(Maps()))
        spin_until(node, lambda: "give the view the fleet's scenario" in view.output(), alive=[view])
        for subscription in list(node.subscriptions):
            node.destroy_subscription(subscription)
        until_it_listens_to(set())


def test_a_mission_in_a_wind_shows_its_progress(subscribe):
    from dkf_seek_ros import msg
    from dkf_seek_ros.ros.findings_messages import findings_message, leaks_message

    found = Findings(smallest_seen=np.ones(1), progress=Progress(0.64, 1.0, 0, None, True))
    with started(node_command("view_node", parameters={"scenario": "plant"})) as view, ros_node() as node:
        pictures = subscribe(node, "leaks")
        leaks = node.create_publisher(msg.Leaks, "/alpha/leaks", 1)
        whole = node.create_publisher(msg.Findings, "/alpha/findings", 1)
        node.create_timer(0.1, lambda: leaks.publish(leaks_message([], None, rate_unit="kg/h")))
        node.create_timer(0.1, lambda: whole.publish(findings_message(found)))
        spin_until(node, lambda: pictures and layer(pictures[-1], "total"), "the verdict", alive=[view])
    assert layer(pictures[-1], "total")[-1].text == "Not finished: 64 % of the ground is cleared to 1 kg/h."


def test_a_bad_robot_name_is_one_message(ros_env):
    with started(node_command("view_node", parameters={"robot": "a-b"})) as view:
        assert view.wait(PATIENCE) == 2
        assert "parameter robot: 'a-b' cannot be a ROS namespace" in view.output()


def test_a_suspected_leak_looks_different_and_the_wind_has_an_arrow():
    from dkf_seek_ros.ros.findings_messages import leaks_message, leaks_of
    from dkf_seek_ros.ros.view.leak_markers import leak_markers

    leaks = [
        Leak(2, 3, 0.5, 1.234, 0.6, 2.4, "confirmed", 7),
        Leak(8, 1, 2, None, None, None, "suspected", 9),
    ]
    message = leaks_message(leaks, (0, -2), rate_unit="kg/h")
    assert leaks_of(message) == leaks
    picture = leak_markers(yard().grid, "map", 1.0, message, Findings(leaks))
    assert [marker.text for marker in layer(picture, "rates")] == ["1.2 kg/h", "leak?"]
    assert layer(picture, "leaks")[0].color != layer(picture, "suspected")[0].color
    arrow, speed = layer(picture, "wind")
    assert arrow.points[1].y < arrow.points[0].y and speed.text == "wind 2 m/s"


def test_the_airflow_and_the_searched_ground_reach_the_view():
    from dkf_seek_ros.area.grid import Grid
    from dkf_seek_ros.leaks.findings import Findings
    from dkf_seek_ros.msg import Leaks
    from dkf_seek_ros.ros.findings_messages import findings_message, findings_of
    from dkf_seek_ros.ros.view.leak_markers import leak_markers

    grid, airflow = Grid.open(8, 10, 0.5), np.zeros((80, 2))
    airflow[35] = 0, 0.25
    found = findings_of(findings_message(Findings(searched=np.arange(80) < 20, airflow=airflow)))
    markers = {marker.ns: marker for marker in leak_markers(grid, "map", 1.0, Leaks(), found).markers}
    assert [(end.x, end.y) for end in markers["airflow"].points[:2]] == [(2.75, 1.5), (2.75, 2.0)]
    assert markers["total"].text.startswith("searched: 25 %")


def test_warnings_ended_leaks_and_a_leak_far_outside_are_all_within_the_cameras_view():
    from dkf_seek_ros.ros.findings_messages import leaks_message
    from dkf_seek_ros.ros.view.layout import ViewLayout
    from dkf_seek_ros.ros.view.leak_markers import leak_markers

    grid = sample_trial().grid
    found = eventful_findings()
    picture = leak_markers(grid, "map", 30.0, leaks_message([], None, rate_unit="kg/h", round=9), found)
    assert [marker.text for marker in layer(picture, "rates")] == [
        "1.2 kg/h",
        "0.5 kg/h, intermittent, 3.5 m high",
        "30 kg/h?, within 100 m, 150 m outside",
        "ended: 2 kg/h, 4 min to 90 s ago",
    ]
    first, _ = layer(picture, "warnings")
    _, total = layer(picture, "total")
    assert (
        first.text.startswith("warning unexplained_gas: Gas near") and "32 kg/h (90 % interval" in total.text
    )
    assert first.pose.position.y > total.pose.position.y > 16
    ring, centre, arrow = layer(picture, "suspected")
    assert 157 < max(point.x for point in centre.points) < 159
    assert max(point.x for point in ring.points) == 257 and arrow.points[1].x > arrow.points[0].x
    assert layer(picture, "ended")[0].color not in (ring.color, layer(picture, "leaks")[0].color)
    left, right, bottom, top = ViewLayout(grid).bounds
    for marker in [arrow, *(marker for marker in picture.markers if marker.text)]:
        assert left < marker.pose.position.x < right and bottom < marker.pose.position.y < top
