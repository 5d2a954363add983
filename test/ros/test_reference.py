"""docs/reference.md and config/parameters.yaml say what the running nodes and the launch files do."""

import re
from contextlib import ExitStack

import pytest
import yaml
from support.parameters import ask, values_of
from support.ros import CHECKOUT, node_command, ros_node, spin_until, started

from dkf_seek_ros.ros.launch.arguments import ARGUMENTS
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site

EXAMPLE = CHECKOUT / "config/parameters.yaml"
OF_ROS = {"/rosout", "/parameter_events", "use_sim_time", "start_type_description_service"}
QOS_WORDS = {
    ("BEST_EFFORT", "VOLATILE"): "best effort",
    ("RELIABLE", "VOLATILE"): "reliable",
    ("RELIABLE", "TRANSIENT_LOCAL"): "latched",
}
# The first of each kind has all its defaults. The fields wait for robot3 for as long as the test takes.
NODES = {
    "seeker": {
        "/robot1/seeker": [],
        "/robot2/seeker": ["-p", "lockstep:=true", "--params-file", EXAMPLE],
    },
    "follower": {"/robot1/follower": []},
    "field": {"/field": [], "/clocked": ["-p", "lockstep:=false", "-r", "__node:=clocked"]},
    "view": {"/view": []},
}


def table(section, first_column):
    """The rows of a table under a heading, as lists of cells."""
    page = (CHECKOUT / "docs/reference.md").read_text(encoding="utf-8")
    body = page.split(f"\n## {section}\n")[1].split("\n## ")[0]
    (found,) = (block for block in body.strip().split("\n\n") if block.startswith(f"| {first_column} |"))
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in found.splitlines()[2:]]


def names(cell):
    return re.findall("`(.+?)`", cell)


def documented_topics(kind):
    return {
        (*names(topic), direction, *names(type), qos)
        for topic, direction, type, qos, _ in table(kind, "Topic")
    }


def documented_parameters(kind):
    rows = table("Every node", "Parameter") + table(kind, "Parameter")
    return {name: (default, about) for cell, default, about in rows for name in names(cell)}


def real_topics(node, kind):
    internal = {name for cell, _ in table("Internal topics", "Topic") for name in names(cell)}
    directions = {"out": node.get_publishers_info_by_topic, "in": node.get_subscriptions_info_by_topic}
    found = set()
    for topic, _ in node.get_topic_names_and_types():
        general = re.sub(r"^/robot\d/", "/NAME/", topic)
        for direction, ends in directions.items() if general not in internal | OF_ROS else ():
            for end in ends(topic):
                if f"{end.node_namespace.rstrip('/')}/{end.node_name}" in NODES[kind]:
                    own = topic.removeprefix(f"{end.node_namespace}/")
                    type = end.topic_type.replace("/msg/", "/").removeprefix("dkf_seek_ros/")
                    qos = QOS_WORDS[end.qos_profile.reliability.name, end.qos_profile.durability.name]
                    found.add((general if own == topic else own, direction, type, qos))
    return found


def real_parameters(node, target, processes):
    """Each one's value and descriptor."""
    listed = ask(node, target, "list_parameters", alive=processes).result.names
    ours = [name for name in listed if name not in OF_ROS]
    descriptors = ask(node, target, "describe_parameters", ours).descriptors
    return dict(zip(ours, zip(values_of(node, target, *ours), descriptors, strict=True), strict=True))


def check_parameters(kind, real, seekers):
    documented, scenario = documented_parameters(kind), load_scenario("demo").dict()
    assert documented.keys() == real.keys()
    for name, (default, about) in documented.items():
        value, descriptor = real[name]
        if default == "the scenario's":
            section, _, key = name.replace("follower.", "fleet.").rpartition(".")
            expected = (scenario[section] if section else scenario)[key]
            expected = load_site(load_scenario("demo")).gamma if name == "filter.gamma" else expected
        elif default == "the seeker's":
            expected = seekers[name][0]
        else:
            expected = {"empty": "", "none": None}.get(default, yaml.safe_load(default.strip("`")))
        assert value == (list(expected) if isinstance(expected, tuple) else expected), name
        assert descriptor.description and descriptor.read_only != ("while running" in about), name


@pytest.mark.ros
def test_the_tables_list_the_running_nodes_topics_and_parameters(ros_env, tmp_path):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import OccupancyGrid
    from visualization_msgs.msg import MarkerArray

    with ExitStack() as stack:
        processes = [
            stack.enter_context(
                started(node_command(f"{kind}_node", name[1:].rpartition("/")[0]) + more, cwd=tmp_path)
            )
            for kind, instances in NODES.items()
            for name, more in instances.items()
        ]
        node = stack.enter_context(ros_node())
        # Some subscriptions exist only while there is a reason for them.
        node.create_publisher(PoseStamped, "/robot3/pose", 1)
        for name, type in {
            "true_field": OccupancyGrid,
            "score": OccupancyGrid,
            "smallest_leak": OccupancyGrid,
            "sources": MarkerArray,
            "leaks": MarkerArray,
            "fleet": MarkerArray,
        }.items():
            node.create_subscription(type, f"/view/{name}", lambda _: None, 1)
        real = {kind: real_parameters(node, next(iter(NODES[kind])), processes) for kind in NODES}
        for kind in NODES:
            check_parameters(kind, real[kind], real["seeker"])
            try:
                spin_until(
                    node,
                    lambda kind=kind: real_topics(node, kind) >= documented_topics(kind),
                    alive=processes,
                )
            finally:
                assert real_topics(node, kind) == documented_topics(kind)


def test_the_table_lists_the_launch_files_arguments():
    documented = {}
    for name, files, default, about in table("Launch arguments", "Argument"):
        for file in files.split(", "):
            value = {"required": None, "empty": ""}.get(default, default.strip("`"))
            documented.setdefault(file, {})[name.strip("`")] = value, about
    assert documented == ARGUMENTS
    assert {path.name for path in (CHECKOUT / "launch").glob("*.py")} == {
        f"{file}.launch.py" for file in ARGUMENTS
    }


def test_the_example_parameter_file_names_only_real_parameters():
    with_all_lines = re.sub(r"(?m)^( +)# ", r"\1", EXAMPLE.read_text(encoding="utf-8"))
    for pattern, section in yaml.safe_load(with_all_lines).items():
        for kind in ["seeker", "follower"] if pattern == "/**" else [pattern.removeprefix("/**/")]:
            assert section["ros__parameters"].keys() <= documented_parameters(kind).keys()
