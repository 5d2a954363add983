"""Converts the authors' files to fields. Nothing in them is unpickled or run."""

from __future__ import annotations

import base64
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

PLUME_FRAMES = (-1, 30, 25)
TUNNEL_CELL = 3  # of the notebook: the plot of the PID sensor in Experiment 8
TUNNEL_HEIGHT = 0.265  # metres


def unchanged(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).write_bytes(content)


def two_plumes(files: Mapping[str, bytes], folder: Path) -> None:
    """Read the frames from a PyTorch file, which is a zip archive that holds the tensor's raw numbers."""
    numbers = zipfile.ZipFile(io.BytesIO(files["test.pt"])).read("archive/data/0")
    np.save(folder / "frames.npy", np.frombuffer(numbers, "<f4").reshape(PLUME_FRAMES))


def wind_tunnel(files: Mapping[str, bytes], folder: Path) -> None:
    """Extract one horizontal plane of points from the notebook's stored plot."""
    outputs = json.loads(files["spatial_data.ipynb"])["cells"][TUNNEL_CELL]["outputs"]
    (plot,) = outputs[-1]["data"]["application/vnd.plotly.v1+json"]["data"]
    x, y, z, ppm = (
        np.frombuffer(base64.b64decode(array["bdata"]), "<f8")
        for array in (plot["x"], plot["y"], plot["z"], plot["marker"]["color"])
    )
    points = np.column_stack([x, y, ppm])[np.isclose(z, TUNNEL_HEIGHT) & np.isfinite(ppm)]
    points = points[np.lexsort(points[:, :2].T)]
    np.savetxt(folder / "plane.csv", points, "%.4f", ",", header="x,y,ppm", comments="")
