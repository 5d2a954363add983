"""Follows a tutorial's page as a reader would. The tests do so too.

A `yaml` block whose first line is `# NAME` is saved under that name. A `bash` block is run, and a `text`
block after it is part of what it prints. Before a `bash` block, `<!-- needs: WHAT -->` skips it, and
`<!-- exit: N -->` gives its status. One that says "until Ctrl-C" runs in a terminal of its own.
"""

from __future__ import annotations

import json
import math
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.lab import CHECKOUT
from benchmarks.pages import DOCS

PAGES = sorted((DOCS / "tutorials").glob("*.md"))
TIMEOUT_SECONDS = 300  # only a failure takes so long
MIN_STEPS, NEAR_METRES = 40, 0.5  # after so many steps, a robot with its source so near is interrupted
_BLOCK = re.compile(
    r"(?:<!-- (needs|exit): ([^>]*) -->\n+)?```(yaml|bash)\n(.*?)```(?:\n+```text\n(.*?)```)?", re.DOTALL
)


@dataclass(frozen=True)
class Step:
    """A command that was run, beside what its page says of it."""

    command: str
    status: int
    printed: str
    stated_status: int
    stated: str


def follow(page: Path, folder: Path) -> list[Step]:
    """Run a page's commands in the empty `folder`, which stands in for the checkout."""
    _link_checkout(folder)
    steps, text = [], page.read_text("utf-8")
    with ExitStack() as terminals:
        for number, (directive, value, language, body, stated) in enumerate(_BLOCK.findall(text)):
            if language == "yaml":
                (folder / body.split()[1]).write_text(body, "utf-8")
            elif directive != "needs":
                log = folder / f"terminal{number}"
                shell = terminals.enter_context(_terminal(body, folder, log))
                if "until Ctrl-C" in body:
                    if not stated:
                        continue
                    _await_source(shell, folder / body.partition("--out ")[2].split()[0], stated)
                    os.killpg(shell.pid, signal.SIGINT)
                status = shell.wait(TIMEOUT_SECONDS)
                steps.append(Step(body, status, log.read_text("utf-8"), int(value or 0), stated))
    return steps


def _link_checkout(folder: Path) -> None:
    """Fill the folder with links, so that it looks like a checkout that is already installed."""
    for name in ("Makefile", "setup.py", "examples"):
        (folder / name).symlink_to(CHECKOUT / name)
    (folder / ".venv").mkdir()
    for path in Path(sys.prefix).iterdir():
        if not path.name.startswith("installed-"):
            (folder / ".venv" / path.name).symlink_to(path)
    (folder / ".venv" / "installed-ros").touch()


@contextmanager
def _terminal(commands: str, folder: Path, log: Path) -> Iterator[subprocess.Popen[bytes]]:
    """Run commands in a shell with its own process group, which is killed on exit."""
    own = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "XDG_STATE_HOME": str(folder / "state"),
        "COLUMNS": "100",
        # An outer `make test ARGS=…` would hand its arguments to the tutorial's own `make`.
        "ARGS": "",
        "MAKEFLAGS": "",
    }
    with log.open("wb") as output:
        shell = subprocess.Popen(
            ["bash", "-e", "-c", f"trap : INT\n{commands}"],  # so that it outlives its command's Ctrl-C
            cwd=folder, env=os.environ | own, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            start_new_session=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )  # fmt: skip
    try:
        yield shell
    finally:
        if shell.poll() is None:
            os.killpg(shell.pid, signal.SIGKILL)
        shell.wait()


def _await_source(shell: subprocess.Popen[bytes], out: Path, stated: str) -> None:
    """Wait until the robot's summary lists the source that the page states, and no other."""
    position = [float(metres) for metres in re.findall(r"[xy] (\S+) m", stated)]
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while shell.poll() is None:
        if (out / "summary.json").exists():
            (trial,) = json.loads((out / "summary.json").read_text())["trials"]
            is_near = [
                math.dist(position, (peak["x"], peak["y"])) <= NEAR_METRES for peak in trial["sources"]
            ]
            if trial["steps"] >= MIN_STEPS and is_near == [True]:
                return
        if time.monotonic() > deadline:
            raise TimeoutError(f"the robot has not found the source at {position}")
        time.sleep(0.5)
