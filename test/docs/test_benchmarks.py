"""Every table of the manual has the code that makes it, and that code needs only the checkout."""

import importlib
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support.ros import CHECKOUT

from benchmarks.catalogue import MEASURES
from benchmarks.experiments.claims import HOLDS, REVERSED, UNCLEAR, judged
from benchmarks.lab import SCENARIOS
from benchmarks.leaks.turbulence import turbulent_site
from benchmarks.pages import DOCS
from dkf_seek_ros import load_scenario


def test_tables_and_measures_match_one_to_one():
    text = "".join(page.read_text("utf-8") for page in DOCS.rglob("*.md"))
    tables = re.findall(r"<!-- table: (\w+) -->\n(?!<!-- end)", text)
    assert sorted(tables) == sorted(m.name for m in MEASURES if not m.module.startswith("pictures"))


@pytest.mark.parametrize("measure", [m for m in MEASURES if "rclpy" not in m.needs], ids=lambda m: m.name)
def test_a_measure_can_be_called(measure):
    assert callable(getattr(importlib.import_module(f"benchmarks.{measure.module}"), measure.name))


@pytest.mark.parametrize("file", sorted(SCENARIOS.glob("*.yaml")), ids=lambda file: file.stem)
def test_a_scenario_stays_within_the_checkout(file):
    scenario = load_scenario(file, {"field.size": [100, 80]} if file.stem == "turbulent" else {})
    assert CHECKOUT.joinpath(scenario.field.file or "").resolve().is_relative_to(CHECKOUT)


@pytest.fixture
def copy(tmp_path):
    """A checkout with no data and no kept runs, and a function that measures in it."""
    for name in ("benchmarks", "docs"):
        shutil.copytree(CHECKOUT / name, tmp_path / name)

    def measure(*words):
        command = [sys.executable, "-m", "benchmarks", *words]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return measure


def test_the_quick_mode_leaves_the_docs_alone_and_names_what_it_lacks(copy, tmp_path):
    done = copy("--quick", "averaging", "metec")
    assert done.returncode == 1 and "`python -m benchmarks.data metec`" in done.stdout
    assert "| flooding | 0 |" in (tmp_path / "runs/quick/results.md").read_text()
    assert (tmp_path / "docs/network.md").read_bytes() == (DOCS / "network.md").read_bytes()


def test_a_measure_rewrites_its_table_and_nothing_else(copy, tmp_path):
    page, whole = tmp_path / "docs/network.md", (DOCS / "network.md").read_text("utf-8")
    page.write_text(whole.replace("| flooding | 0 |", "| flooding | stale |"), "utf-8")
    assert copy("averaging").returncode == 0
    assert page.read_text("utf-8") == whole


def test_a_claim_holds_only_beyond_its_interval():
    low, noise = np.arange(5.0), np.array([1, -1, 1, -1, 0.5])
    assert judged(low, low + 5 + noise, ".0f").verdict == HOLDS
    assert judged(low, low + 5 + noise, ".0f", sign=-1).verdict == REVERSED
    assert [judged(low, other, ".0f").verdict for other in (low + noise, low, low * np.nan)] == [UNCLEAR] * 3


def test_a_turbulent_site_has_gas_downwind_of_its_leak():
    site = turbulent_site(3, 1, seconds=10)
    (leak,), gas = site.leaks, site.frames.mean(axis=0)
    y, x = (2 * np.indices(gas.shape) + 1).reshape(2, -1) @ gas.ravel() / gas.sum()
    assert np.dot([x - leak.x, y - leak.y], site.winds.mean(axis=0)) > 3
