"""GeoTIFF and ESRI ASCII grids, and text in formats that are not known."""

import sys

import numpy as np
import pytest
import rasterio
from rasterio import Affine

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.recorded import read_field

NORTH_UP = np.array([[1.5, 2, 3], [4, 5, -1]])
ESRI = "ncols 3\nnrows 2\nxllcorner 500.5\nyllcorner 1000\ncellsize 2\nNODATA_value -1\n1.5 2 3\n4 5 -1\n"
USUAL = Affine(2, 0, 500.5, 0, -2, 1004)


def assert_right(field):
    np.testing.assert_allclose(field.frames[0], [[4, 5, np.nan], [1.5, 2, 3]])
    assert (*field.grid.origin, field.grid.resolution) == pytest.approx((500.5, 1000, 2))
    assert field.grid.free.tolist() == [[True, True, False], [True] * 3]


def text_file(folder, text, name="plume.asc", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def geotiff(folder, values=NORTH_UP, transform=USUAL, crs="EPSG:32633"):
    bands = np.reshape(values, (-1, 2, 3))
    profile = {"width": 3, "height": 2, "count": len(bands), "dtype": "float32", "nodata": -1}
    with rasterio.open(folder / "plume.tif", "w", transform=transform, crs=crs, **profile) as raster:
        raster.write(bands)
    return folder / "plume.tif"


@pytest.mark.parametrize(
    "text, encoding",
    [
        (ESRI, "utf-8"),
        (ESRI.upper().replace("\n", "\r\n"), "utf-8-sig"),
        (ESRI.replace(" ", "\t").replace(".", ","), "utf-16"),
        (ESRI.replace(" ", ";").replace(".", ",").replace("\n", ";\n"), "cp1252"),
        (ESRI.replace(" ", ","), "ascii"),
        (ESRI.replace("llcorner 500.5", "llcenter 501.5").replace("llcorner 1000", "llcenter 1001"), "ascii"),
        (ESRI.replace("3\n4", "3 4"), "ascii"),
    ],
)
def test_an_esri_grid_however_it_was_saved(tmp_path, text, encoding):
    assert_right(read_field(text_file(tmp_path, text, "plume.txt", encoding), resolution=2))


def test_gdal_reads_an_esri_grid_as_we_do(tmp_path):
    with rasterio.open(path := text_file(tmp_path, ESRI)) as raster:
        assert raster.transform == USUAL and (raster.read(1) == NORTH_UP).all()
    assert_right(read_field(path))


FOOT = 1200 / 3937


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"values": NORTH_UP[::-1], "transform": Affine(2, 0, 500.5, 0, 2, 1000)},
        {"values": NORTH_UP[:, ::-1], "transform": Affine(-2, 0, 506.5, 0, -2, 1004)},
        {"transform": Affine(*np.divide(USUAL[:6], FOOT)), "crs": "EPSG:2263"},
    ],
)
def test_a_geotiff_in_any_orientation_and_unit(tmp_path, keys):
    assert_right(read_field(geotiff(tmp_path, **keys)))


REFUSED = {
    "5 values, and its header promises 2 × 3": lambda folder: text_file(folder, ESRI[:-4]),
    "needs a number for cellsize": lambda folder: text_file(folder, ESRI.replace("cellsize 2\n", "")),
    "row 2 of the values: 'x'": lambda folder: text_file(folder, ESRI.replace(" 5 ", " x ")),
    "in degrees": lambda folder: geotiff(folder, transform=Affine(1e-4, 0, 8, 0, -1e-4, 50), crs="EPSG:4326"),
    "rotated": lambda folder: geotiff(folder, transform=Affine(2, 1, 0, 1, -2, 0)),
    "no squares": lambda folder: geotiff(folder, transform=Affine(2, 0, 0, 0, -3, 0)),
    "2 bands.*field.select": lambda folder: geotiff(folder, [NORTH_UP, NORTH_UP]),
    "cut off or damaged": lambda folder: text_file(folder, "II*\0 and no more", "plume.tif"),
    "no format that is read.*field.layout": lambda folder: text_file(
        folder, "north: 4\nsouth: 0\neast: 6\nwest: 0\nrows: 2\ncols: 5\n1 2 3 4 5\n4 5 6 7 8\n", "grass.txt"
    ),
    "in no format that is read": lambda folder: text_file(
        folder, "DSAA\n2 2\n0 1\n0 1\n1 4\n1 2\n3 4\n", "a.grd"
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_cause(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        read_field(REFUSED[cause](tmp_path))


def test_without_rasterio_it_says_how_to_get_it(tmp_path, monkeypatch):
    path = geotiff(tmp_path)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="pip install rasterio"):
        read_field(path)
