"""Getting the public data sets, with invented files and a server on loopback."""

import base64
import hashlib
import io
import json
import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest
import rdata

from benchmarks.data import converters, metec
from benchmarks.data.fetching import digest, fetch
from benchmarks.data.sources import SOURCES, Source
from dkf_seek_ros.common.errors import InputError, RunError

FRAMES = np.arange(2 * 30 * 25, dtype="<f4").reshape(2, 30, 25)


@pytest.fixture
def source(tmp_path):
    """Its file lies under tmp_path/server, as GitHub would serve it."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        files.writestr("archive/data.pkl", b"no pickle, so that loading it would fail")
        files.writestr("archive/data/0", FRAMES.tobytes())
    (file := tmp_path / "server/lab/gas/abc/data/test.pt").parent.mkdir(parents=True)
    file.write_bytes(archive.getvalue())
    hashes = {"data/test.pt": hashlib.sha256(archive.getvalue()).hexdigest()}
    return Source("Invented for this test", "lab/gas", "abc", hashes, converters.two_plumes)


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "server")
    ) as own:
        threading.Thread(target=own.serve_forever).start()
        yield f"http://127.0.0.1:{own.server_port}"
        own.shutdown()


def test_a_download_is_converted_and_credited(source, server, tmp_path):
    fetch(source, tmp_path / "set", server=server)
    assert np.array_equal(np.load(tmp_path / "set/frames.npy"), FRAMES)
    assert "Invented for this test" in (tmp_path / "set/CREDIT.txt").read_text()


def test_a_changed_or_missing_file_is_refused_and_the_old_data_stay(source, server, tmp_path):
    fetch(source, tmp_path / "set", server=server)
    before, file = digest(tmp_path / "set"), tmp_path / "server/lab/gas/abc/data/test.pt"
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(InputError, match="SHA-256"):
        fetch(source, tmp_path / "set", server=server)
    file.unlink()
    with pytest.raises(RunError, match=r"404.*--from"):
        fetch(source, tmp_path / "set", server=server)
    assert digest(tmp_path / "set") == before
    assert {path.name for path in tmp_path.iterdir()} == {"server", "set"}


@pytest.mark.parametrize("copy", ["", "data", "data/test.pt"])
def test_a_local_copy_is_a_clone_a_folder_or_the_file(source, tmp_path, copy):
    fetch(source, tmp_path / "set", tmp_path / "server/lab/gas/abc" / copy)
    assert np.array_equal(np.load(tmp_path / "set/frames.npy"), FRAMES)


def test_a_converted_copy_serves_only_unchanged(source, tmp_path):
    fetch(source, tmp_path / "first", tmp_path / "server/lab/gas/abc")
    source = replace(source, converted=digest(tmp_path / "first"))
    fetch(source, tmp_path / "second", tmp_path / "first")
    assert digest(tmp_path / "second") == source.converted
    np.save(tmp_path / "first/frames.npy", 2 * FRAMES)
    with pytest.raises(InputError, match="unchanged copy"):
        fetch(source, tmp_path / "third", tmp_path / "first")


def test_every_source_is_pinned_in_full():
    for source in SOURCES.values():
        assert len(source.commit) == 40 and {len(sum) for sum in source.files.values()} == {64}


def test_the_tunnels_plane_is_one_height_of_the_plot(tmp_path):
    def packed(*numbers):
        return {"bdata": base64.b64encode(np.array(numbers, "<f8")).decode()}

    plot = {"x": packed(1, 2, 3, 4), "y": packed(6, 5, 5, 5), "z": packed(0.265, 0.265, 0.1, 0.265)}
    plot["marker"] = {"color": packed(7, 8, 9, np.nan)}
    cell = {"outputs": [{"data": {"application/vnd.plotly.v1+json": {"data": [plot]}}}]}
    converters.wind_tunnel({"spatial_data.ipynb": json.dumps({"cells": [{}, {}, {}, cell]})}, tmp_path)
    assert np.loadtxt(tmp_path / "plane.csv", delimiter=",", skiprows=1).tolist() == [[2, 5, 8], [1, 6, 7]]


def test_metecs_week_is_cut_at_its_releases(tmp_path):
    minutes = np.arange(40.0)
    gas = pd.DataFrame({"N": np.where(minutes == 3, np.nan, minutes)})
    week = {"times": 60 * minutes, "WS": 2 + 0 * minutes, "WD": np.pi / 2 + 0 * minutes, "obs": gas}
    rdata.write_rds(tmp_path / "week", week)
    header = "tc_ExpStartDatetime,tc_ExpEndDatetime,tc_Latitude,tc_Longitude,tc_C1MassFlow\n"
    release = "1970-01-01 00:01:30+00:00,1970-01-01 00:05:00+00:00,40.59579,-105.13986,1500\n"
    files = {
        "simulation_output_SAMPLE.RData": (tmp_path / "week").read_bytes(),
        "sensor_locations.csv": "\ufefflon,lat,name\n-105.13986,40.59588,N".encode(),
        "leak_data.csv": (header + release + release.replace("1970", "1980")).encode(),
    }
    metec.convert(files, tmp_path)
    during, after, truth = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("release_00", "quiet_00", "truth")
    )
    assert (during.time.tolist(), during.concentration.tolist()) == ([0, 120, 180], [2, 4, 5])
    assert during[["x", "y", "wind_x", "wind_y"]].iloc[0].tolist() == pytest.approx([0, 10, 0, 2], abs=0.02)
    assert after.concentration.tolist() == list(range(20, 39))
    assert truth.to_numpy().tolist() == [["release_00.csv", 0, 0, 1.5]]
