"""The tutorials' pictures, from their own commands."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from benchmarks.lab import Lab
from benchmarks.pictures.walkthrough import PAGES, follow
from dkf_seek_ros.ros.launch.domains import free_domain

SHOWN = {"first_survey": "site", "own_log": "walk", "physical_robot": "room"}  # whose map.png is shown
REPORTS = {"outdoor-*": "report.png", "plant": "plant.png"}  # by output folder
CHROMIUM = "--headless --disable-gpu --disable-background-networking --hide-scrollbars --window-size=1200,785"


def tutorials(lab: Lab) -> str:
    """Save the pictures, and return what the commands print, to compare with the pages."""
    printed = []
    for page in PAGES:
        with tempfile.TemporaryDirectory() as scratch, free_domain() as domain:
            os.environ["ROS_DOMAIN_ID"] = str(domain)
            printed += [f"{step.command}\n{step.printed}" for step in follow(page, Path(scratch))]
            if folder := SHOWN.get(page.stem):
                shutil.copyfile(Path(scratch, "runs", folder, "map.png"), lab.figures / f"{page.stem}.png")
            for folder, picture in REPORTS.items():
                for report in Path(scratch).glob(f"runs/{folder}/report.html"):
                    _screenshot(report, lab.figures / picture)
    return "\n".join(printed)


def _screenshot(page: Path, picture: Path) -> None:
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)
    command = ["chromium", *CHROMIUM.split(), *as_root, f"--screenshot={picture}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True)
