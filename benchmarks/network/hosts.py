"""Three `dkf-seek robot` processes, each in its own network namespace, over UDP with real loss.

It needs root, iproute2 and nftables. The namespaces are joined to each other and to nothing else.
"""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.lab import Lab
from benchmarks.pages import table
from dkf_seek_ros.ros.entry import ensure_messages
from dkf_seek_ros.ros.launch import supervisor
from dkf_seek_ros.scenario import load_scenario

SCENARIO = Path(__file__).with_name("scenario.yaml")
NAMES = ("a", "b", "c")
LOSS_PERCENT = 30
CUT_ROUNDS = 100
AGREEMENT_RMS = 0.2  # root mean square between two estimates: 1 % of the highest peak at the start


class Hosts(ExitStack):
    """A network namespace for each robot, on one bridge. On exit they and their processes are removed."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._add("hub")
        self.run("hub", "ip link add switch up type bridge mcast_snooping 0")
        for number, name in enumerate(NAMES, 1):
            self._add(name)
            self.run(
                "hub",
                f"ip link add to_{name} up master switch type veth peer name radio netns {_namespace(name)}",
            )
            self.run(name, f"ip address add 10.77.0.{number}/24 dev radio")
            self.run(name, "ip link set radio up")
            self.run(name, "ip route add default dev radio")
            self.run(name, "nft add table ip air")
            self.run(name, "nft add chain ip air in { type filter hook input priority 0 ; }")
        self.connect(cut=None)

    def connect(self, cut: str | None) -> None:
        """Join every robot but `cut` to the bridge, with random packet loss."""
        for name in NAMES:
            self.run("hub", f"ip link set to_{name} {'nomaster' if name == cut else 'master switch'}")
            self.run(name, "nft flush chain ip air in")
            own = f"10.77.0.{NAMES.index(name) + 1}"
            lose = f"iifname radio ip saddr != {own} numgen random mod 100 < {LOSS_PERCENT} drop"
            self.run(name, f"nft add rule ip air in {lose}")

    def run(self, name: str, command: str) -> None:
        """Run a command in a namespace, and wait for it."""
        subprocess.run(["ip", "netns", "exec", _namespace(name), *command.split()], check=True)

    def start(self, name: str, log: str, *words: Any) -> subprocess.Popen[bytes]:
        """Start a Python module in a namespace, with its output in the file `log`."""
        # Shared memory would let the robots bypass the network.
        settings = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        with (self._folder / log).open("ab") as output:
            command = ["ip", "netns", "exec", _namespace(name), sys.executable, "-m", *map(str, words)]
            process = subprocess.Popen(command, stdout=output, env=os.environ | settings)
        self.callback(supervisor.stop, [process])
        return process

    def _add(self, name: str) -> None:
        subprocess.run(["ip", "netns", "add", _namespace(name)], check=True)
        self.callback(subprocess.run, ["ip", "netns", "delete", _namespace(name)])
        self.run(name, "ip link set lo up")


def _namespace(name: str) -> str:
    return f"dkf{os.getpid()}{name}"


def hosts(_lab: Lab) -> str:
    """Tabulate how soon the estimates agree after a partition, and after a restart."""
    ensure_messages()
    scenario = load_scenario(SCENARIO)

    def after(rounds: int) -> int:
        time.sleep(rounds * scenario.step_period)
        return math.floor(time.time() / scenario.step_period)

    with tempfile.TemporaryDirectory() as scratch:
        with Hosts(Path(scratch)) as network:

            def seeker(name: str) -> subprocess.Popen[bytes]:
                return network.start(name, "log", "dkf_seek_ros.cli.main", "robot", SCENARIO, "--name", name)

            seekers = {name: seeker(name) for name in NAMES}
            for name in NAMES:
                network.start(name, name, "benchmarks.network.body", name, SCENARIO)
            after(40)
            network.connect(cut="a")
            healed = after(CUT_ROUNDS)
            network.connect(cut=None)
            killed = after(50)
            seekers["b"].kill()
            restarted = after(20)
            seeker("b")
            ended = after(60)
        maps = {name: _by_round(Path(scratch, name)) for name in NAMES}
    back = min(round for round in maps["b"] if round > restarted)
    peaks = [patch.at for patch in scenario.field.patches]
    last = [maps[name][max(maps[name])]["sources"][:2] for name in NAMES]
    found = sum(all(any(math.dist(peak, at) <= 2 for at in sources) for peak in peaks) for sources in last)
    rows = [
        ["Difference between the estimates at the end of the cut", f"{_rms_gap(maps, healed - 1):.2f}"],
        ["Rounds from the end of the cut until they agree", _rounds_to_agree(maps, healed, ended)],
        [
            "Rounds that the others finished while one was dead",
            f"{sum(r in maps['a'] and r in maps['c'] for r in range(killed, back))} of {back - killed}",
        ],
        ["Rounds from the restarted seeker's first until they agree", _rounds_to_agree(maps, back, ended)],
        ["Robots that report both sources first", f"{found} of {len(NAMES)}"],
    ]
    return table(["Measure", "Result"], rows)


def _by_round(path: Path) -> dict[int, Any]:
    lines = (json.loads(line) for line in path.read_text().splitlines() if line.startswith("{"))
    return {line["round"]: line for line in lines}


def _rms_gap(maps: dict[str, dict[int, Any]], round: int) -> float:
    """Return the largest RMS difference between two robots' estimates, or infinity if one has none."""
    if not all(round in by_round for by_round in maps.values()):
        return math.inf
    means = np.array([by_round[round]["mean"] for by_round in maps.values()])
    return float(np.sqrt(((means[:, None] - means) ** 2).mean(axis=2)).max())


def _rounds_to_agree(maps: dict[str, dict[int, Any]], since: int, until: int) -> int | str:
    return next(
        (round - since for round in range(since, until) if _rms_gap(maps, round) < AGREEMENT_RMS), "never"
    )
