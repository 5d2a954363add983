"""A room with one source, for `dkf-seek robot` and bases that are played from outside."""

import json
import math
import random
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace

from support.ros import dkf_seek, ros_node, spin_until, started

SOURCE = (4.6, 1.4)
ROOM = """
step_period: 0.25
field: {size: [6, 4], resolution: 0.25}
fleet: {noise_variance: 0.25, max_speed: 1.0}
filter: {prior_std: 10}
"""


def room_gas():
    noise = random.Random(0)
    return lambda place: 25 * math.exp(-(math.dist(place, SOURCE) ** 2) / (2 * 0.6**2)) + noise.gauss(0, 0.5)


def is_the_source(sources):
    return [math.dist(place, SOURCE) <= 0.5 for place in sources] == [True]


def summary_in(folder):
    with suppress(FileNotFoundError):
        return json.loads((folder / "summary.json").read_text())["trials"][0]


@contextmanager
def room(folder, names, *words):
    """Seekers that keep their results in `folder`, and all that they say."""
    from diagnostic_msgs.msg import DiagnosticArray

    from dkf_seek_ros.msg import Sources

    (folder / "room.yaml").write_text(ROOM)
    with ExitStack() as stack:
        node, seekers, sources, statuses = stack.enter_context(ros_node()), {}, {}, {}

        def start(name):
            command = dkf_seek("robot", folder / "room.yaml", "--name", name, "--out", folder / name, *words)
            seekers[name] = stack.enter_context(started(command, cwd=folder))

        def hear(message):
            statuses.update({status.hardware_id: status for status in message.status})

        def until(condition, what):
            return spin_until(node, condition, what, 200, seekers.values())

        def says(name, words):
            """On /diagnostics and in the log. Returns the level."""
            until(lambda: name in statuses and words in statuses[name].message, f"{name} to say '{words}'")
            level = statuses[name].level[0]
            until(lambda: words in seekers[name].output(), f"{name} to log '{words}'")
            return level

        def activity(name):
            """Its message will not do, since any warning takes that place."""
            return next(pair.value for pair in statuses[name].values if pair.key == "activity")

        def notes(name, words):
            until(
                lambda: words in str((summary_in(folder / name) or {}).get("notes")), f"a note of '{words}'"
            )

        def finds(robot):
            def has_found():
                return is_the_source(sources.get(robot.name, [])) and math.dist(robot.position, SOURCE) <= 0.5

            until(has_found, "the source and no other")

        node.create_subscription(DiagnosticArray, "/diagnostics", hear, 10)
        for name in names:
            start(name)
            node.create_subscription(
                Sources,
                f"/{name}/sources",
                lambda message, name=name: sources.update(
                    {name: list(zip(message.x, message.y, strict=True))}
                ),
                1,
            )
        yield SimpleNamespace(**locals())
