"""The product on the versions of our libraries that Ubuntu 24.04 has, with only what rosdep installs."""

import json
import os
import subprocess
import sys

import pytest
from support.workspace import CHECKOUT

LIBRARIES = CHECKOUT / ".venv" / "ubuntu-24.04"  # `make test` installs them


@pytest.fixture
def dkf_seek(tmp_path):
    if not LIBRARIES.is_dir():
        assert os.environ.get("CI") != "true", "CI must run on Ubuntu's versions"
        pytest.skip("`make test` installs Ubuntu's versions of the libraries, under Python 3.10 or 3.11")

    def run(*words, status=0):
        # -S leaves out this environment's own packages.
        command = [sys.executable, "-S", "-m", "dkf_seek_ros", *map(str, words)]
        environment = os.environ | {"PYTHONPATH": f"{CHECKOUT}:{LIBRARIES}", "MPLCONFIGDIR": str(tmp_path)}
        ended = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert ended.returncode == status and "not written" not in ended.stderr, ended.stderr
        return ended.stdout + ended.stderr

    return run


@pytest.mark.parametrize(
    "words, leaks",
    [
        (["sim", "plant", "--set", "steps=120"], 1),
        (["sim", "indoor", "--set", "steps=60"], 0),
        (["replay", CHECKOUT / "examples" / "walk.csv", "--set", "plume.gas=methane"], 2),
    ],
    ids=["plant", "indoor", "replay"],
)
def test_a_command_writes_its_whole_output(dkf_seek, tmp_path, words, leaks):
    dkf_seek(*words, "--out", "out")
    assert len(json.loads((tmp_path / "out/summary.json").read_text())["trials"][0]["leaks"]) >= leaks
    assert (tmp_path / "out/map.png").read_bytes().startswith(b"\x89PNG") and (
        tmp_path / "out/report.html"
    ).exists()


def test_only_a_bag_needs_more_and_the_advice_is_allowed_there(dkf_seek, tmp_path):
    assert "FILE" in dkf_seek("replay", "--help")
    (tmp_path / "day.mcap").write_bytes(b"\x89MCAP")
    assert "python3 -m venv --system-site-packages" in dkf_seek("replay", "day.mcap", status=1)
