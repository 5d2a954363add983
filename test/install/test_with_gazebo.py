"""tools/with-gazebo, which gives `make demo-gazebo` its Gazebo. A script stands in for the installer."""

import shutil
import subprocess
import sys

import pytest
from support.ros import CHECKOUT
from support.stand_ins import install_stand_ins

INSTALLER = """#!/bin/bash
echo "$@" >> installs
mkdir -p "$5/etc/conda/activate.d"
echo 'export ACTIVATED=$CONDA_PREFIX' > "$5/etc/conda/activate.d/ogre.sh"
exit "${STATUS:-0}"
"""


@pytest.fixture
def with_gazebo(tmp_path):
    """Runs the script in a bare checkout, with only tmp_path/bin on its PATH."""
    shutil.copytree(CHECKOUT / "tools", tmp_path / "tools")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "bin").mkdir()
    for program in ("bash", "dirname", "head", "mkdir", "rm", "touch"):
        (tmp_path / "bin" / program).symlink_to(shutil.which(program))

    def run(**variables):
        command = ["tools/with-gazebo", "bash", "-c", "echo ran $ACTIVATED"]
        variables = {"PATH": str(tmp_path / "bin"), "PYTHONPATH": str(CHECKOUT)} | variables
        options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
        return subprocess.run(command, cwd=tmp_path, env=variables, **options)

    return run


def test_with_no_gazebo_and_no_installer_it_says_what_to_install(with_gazebo):
    done = with_gazebo()
    assert (done.returncode, done.stdout) == (1, "") and "Install micromamba, mamba or conda" in done.stderr


def test_an_installed_gazebo_is_used(with_gazebo, tmp_path):
    install_stand_ins(tmp_path / "ros")
    done = with_gazebo(PATH=f"{tmp_path}/ros/bin:{tmp_path}/bin", AMENT_PREFIX_PATH=f"{tmp_path}/ros")
    assert done.stdout == "ran\n" and not (tmp_path / ".gazebo").exists()


@pytest.mark.parametrize("installer", ["bin/micromamba", "bin/conda", "off the path"])
def test_it_gives_the_size_installs_once_and_repeats_a_failed_install(with_gazebo, tmp_path, installer):
    (tmp_path / installer).write_text(INSTALLER)
    (tmp_path / installer).chmod(0o755)
    named = {"MAMBA_EXE": str(tmp_path / installer)} if "off" in installer else {}
    failed, first, second = with_gazebo(STATUS="1", **named), with_gazebo(**named), with_gazebo(**named)
    assert (failed.returncode, failed.stdout) == (1, "") and "3 GB" in first.stderr and not second.stderr
    assert first.stdout == second.stdout == f"ran {tmp_path}/.gazebo\n"
    assert (tmp_path / "installs").read_text().count("--override-channels --channel conda-forge") == 2
