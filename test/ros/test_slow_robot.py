"""A robot with a metal-oxide sensor, played from outside."""

import math
import os
import pty
import random
import re
import time

import pytest
from support.outdoors import YARD, textbook_plume, yard_file
from support.ros import dkf_seek, ros_node, spin_until, started

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_env")]


def metal_oxide(gas, rise, recovery):
    """Return a function that reads `gas(position)` with these time constants, over 2 ppm of background."""
    noise, held, last = random.Random(0), 0.0, time.monotonic()

    def read(position):
        nonlocal held, last
        now, inlet = time.monotonic(), gas(position)
        held += (inlet - held) * -math.expm1((last - now) / (rise if inlet > held else recovery))
        last = now
        return 2 + held + noise.gauss(0, 0.1)

    return read


def test_it_confirms_its_one_leak_and_says_what_it_learned(tmp_path):
    """All times are a fifth of the usual: 2.5 s to rise and 20 s to recover, at 1 m/s."""
    from diagnostic_msgs.msg import DiagnosticArray
    from support.outside_robot import NavigatingRobot

    from dkf_seek_ros.msg import Leaks

    leak, wind, heard, figures = (9.0, 9.0), (3.0, 0.5), [], {}
    field, belief = {"size": [32, 24], "resolution": 2}, YARD["filter"] | {"wind": wind}
    site = yard_file(tmp_path, step_period=0.2, field=field, filter=belief)
    words = ["--name", "solo", "--set", "fleet.max_speed=5"]

    def diagnosed(message):
        figures.update((pair.key, pair.value) for status in message.status for pair in status.values)

    with started(dkf_seek("robot", site, *words), cwd=tmp_path) as seeker, ros_node() as node:
        sensor = metal_oxide(lambda position: textbook_plume(position, leak, 0.5, wind), 0.5, 4)
        NavigatingRobot(node, "solo", (29, 1), sensor, speed=5.0)
        node.create_subscription(Leaks, "/solo/leaks", heard.append, 1)
        node.create_subscription(DiagnosticArray, "/diagnostics", diagnosed, 10)
        is_done = lambda: heard and any(heard[-1].confirmed) and "sensor" in figures  # noqa: E731
        spin_until(node, is_done, "a confirmed leak", 300, [seeker])
        until = time.monotonic() + 20
        spin_until(node, lambda: time.monotonic() > until and is_done(), "it to stay", 300, [seeker])
    found = heard[-1]
    assert math.dist((found.x[0], found.y[0]), leak) < 4 and sum(found.confirmed) == 1
    assert float(figures["sensor recovery (s)"]) == pytest.approx(4, rel=0.35)
    assert "solo: learned from its readings" in seeker.output()


def test_the_check_guides_a_puff_test_in_a_terminal():
    from support.outside_robot import OutsideRobot

    keyboard, terminal = pty.openpty()
    inlet = [0.0]
    with (
        started(dkf_seek("robot", "demo", "--name", "solo", "--check"), stdin=terminal) as check,
        ros_node() as node,
    ):
        OutsideRobot(node, "solo", (3, 4), metal_oxide(lambda _: inlet[0], 1, 3))
        for words, seconds, gas in (("press Enter", 0, 0), ("gas ready", 0, 30), ("Hold it still", 6, 0)):
            spin_until(node, lambda words=words: words in check.output(), words, alive=[check])
            until = time.monotonic() + seconds
            spin_until(node, lambda until=until: time.monotonic() > until)
            os.write(keyboard, b"\n")
            inlet[0] = gas
        spin_until(node, lambda: check.poll() is not None)
    os.close(keyboard), os.close(terminal)
    kept = {key: float(value) for key, value in re.findall(r"-p sensor\.(\w+):=([\d.]+)", check.output())}
    assert kept == pytest.approx({"lag": 0, "rise": 1, "recovery": 3}, abs=0.7)
