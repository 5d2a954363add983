"""Fields in NumPy and NetCDF files."""

import pickle
import re
import tracemalloc
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.recorded import read_field

ROOT = Path(__file__).resolve().parents[2]
FRAMES = np.arange(24.0).reshape(2, 3, 4)
X, Y = np.array([1.0, 3, 5, 7]), np.array([11.0, 13, 15])


@pytest.fixture
def npy(tmp_path):
    def npy(array):
        np.save(tmp_path / "field.npy", array)
        return tmp_path / "field.npy"

    return npy


@pytest.fixture
def npz(tmp_path):
    def npz(**arrays):
        np.savez_compressed(tmp_path / "field.npz", **arrays)
        return tmp_path / "field.npz"

    return npz


@pytest.fixture
def netcdf(tmp_path):
    def netcdf(values=FRAMES, names="time y x", form="NETCDF4", stored="f4", attributes=None, **axes):
        axes = {"x": (X, "m"), "y": (Y, "m"), "time": ([2, 5], "hours since 2024-01-01")} | axes
        attributes = dict(attributes or {})
        with netCDF4.Dataset(tmp_path / "field.nc", "w", format=form) as file:
            file.title = "A yard"
            for name, size in zip(names.split(), values.shape, strict=True):
                file.createDimension(name, size)
                if axes.get(name):
                    axis = file.createVariable(name, "f4", (name,))
                    axis[:], axis.units = axes[name]
            gas = file.createVariable("gas", stored, names.split(), fill_value=attributes.pop("fill", None))
            gas.setncatts(attributes)
            gas[:] = values
        return tmp_path / "field.nc"

    return netcdf


def assert_in_place(field):
    np.testing.assert_array_equal(field.frames, FRAMES)
    assert (field.grid.resolution, field.grid.origin) == (2, (0, 10))


def refused(path, cause, **keys):
    with pytest.raises(InputError, match=f"{re.escape(path.name)}.*{cause}"):
        read_field(path, **keys)


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f8", "u1", "i8"])
@pytest.mark.parametrize("order", "CF")
def test_npy_types(npy, dtype, order):
    field = read_field(npy(FRAMES.astype(dtype, order=order)), resolution=2, origin=(0, 10))
    assert_in_place(field)
    assert field.frames.dtype in (np.float32, np.float64)
    assert field.times is None


def test_npy_shapes(npy):
    for array, select, expected in (
        (FRAMES[1], None, FRAMES[1:]),
        (FRAMES[:, None], None, FRAMES),
        (FRAMES[..., None], None, FRAMES),
        (FRAMES[:, :1], None, FRAMES[:, :1]),
        (np.stack([FRAMES + 1, FRAMES], axis=1), {"1": 1}, FRAMES),
    ):
        np.testing.assert_array_equal(read_field(npy(array), resolution=1, select=select).frames, expected)


def test_a_cell_missing_in_any_frame_is_an_obstacle(npy):
    frames = FRAMES.astype(np.float32)
    frames[1, 0, 2], frames[0, 2, 1] = np.nan, -999.9
    free = read_field(npy(frames), resolution=1, missing=-999.9).grid.free
    assert np.argwhere(~free).tolist() == [[0, 2], [2, 1]]


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (FRAMES.astype(complex), "complex"),
        (FRAMES.astype(str), "text"),
        (FRAMES.astype(object), "never unpickled"),
        (np.zeros((2, 2), dtype=[("x", "f4")]), "records"),
        (X, "two dimensions"),
        (np.zeros((2, 2, 2, 2)), "field.select"),
        (np.zeros((0, 2, 2)), "empty"),
        (np.where(FRAMES == 17, -np.inf, FRAMES), "frame 1, row 1, column 1 is infinite"),
        (np.where(FRAMES == 17, 9.96921e36, FRAMES), "field.missing"),
        (np.where(FRAMES > 11, np.nan, FRAMES), "frame 1 has no values"),
    ],
)
def test_bad_arrays(npy, npz, array, cause):
    refused(npy(array), cause, resolution=1)
    refused(npz(gas=array), cause, resolution=1)


def test_there_is_no_default_cell_size(npy, npz, netcdf):
    for path in (npy(FRAMES), npz(gas=FRAMES), netcdf(x=None, y=None)):
        refused(path, "field.resolution")


def test_keys_that_would_do_nothing(npy):
    refused(npy(FRAMES), "field.variable does not apply", resolution=1, variable="gas")
    with pytest.raises(InputError, match=r"field\.delimiter does not apply"):
        read_field(npy(FRAMES), resolution=1, delimiter=";")


class Trap:
    def __init__(self, mark):
        self.mark = mark

    def __reduce__(self):
        return Path.touch, (self.mark,)


def test_nothing_is_unpickled(npy, npz, tmp_path):
    trap = np.array([[Trap(tmp_path / "sprung")]])
    refused(npy(trap), "unpickled", resolution=1)
    refused(npz(gas=FRAMES, x=trap), "[Oo]bject", resolution=1)
    assert read_field(npz(gas=FRAMES, notes=trap), resolution=1).frames.shape == FRAMES.shape
    (tmp_path / "plain.npy").write_bytes(pickle.dumps(trap))
    refused(tmp_path / "plain.npy", "a pickle", resolution=1)
    assert not (tmp_path / "sprung").exists()


def test_npz_coordinates(npz):
    assert_in_place(read_field(npz(gas=FRAMES, x=X, y=Y)))
    assert_in_place(read_field(npz(gas=FRAMES[:, ::-1], x_mm=X * 1000, y_mm=Y[::-1] * 1000)))
    assert_in_place(read_field(npz(gas=FRAMES, a=X, b=Y), columns={"x": "a", "y": "b"}))
    for indexing, frames in (("xy", FRAMES), ("ij", FRAMES.transpose(0, 2, 1))):
        mesh = np.meshgrid(X, Y, indexing=indexing)
        assert_in_place(read_field(npz(gas=frames, X=mesh[0], Y=mesh[1])))
    days = np.array(["2024-02-28", "2024-03-01"], dtype="datetime64[D]")
    for times in ([4, 172804], days, days.astype(str)):
        assert read_field(npz(gas=FRAMES, x=X, y=Y, t=times)).times.tolist() == [0, 172800]
    refused(npz(gas=FRAMES, x=X[:2], y=Y), "'x' has the shape")
    refused(npz(gas=FRAMES, lon=X, lat=Y), "degrees")


def test_choosing_among_arrays(npz):
    path = npz(gas=FRAMES, wind=-FRAMES, x=X, y=Y)
    refused(path, "'gas', 'wind'.*field.variable")
    assert_in_place(read_field(path, variable="GAS"))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
def test_netcdf_is_read_whole_or_not_at_all(netcdf, form):
    path = netcdf(form=form)
    field = read_field(path)
    assert_in_place(field)
    assert field.times.tolist() == [0, 10800]
    whole = path.read_bytes()
    for length in (2, 40, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        refused(path, "cut off")


def test_cut_numpy_files(npy, npz):
    for path in (npy(FRAMES), npz(gas=FRAMES)):
        whole = path.read_bytes()
        for length in range(1, len(whole), 7):
            path.write_bytes(whole[:length])
            refused(path, "cut off", resolution=1)


def test_arrays_saved_one_after_another(tmp_path):
    with (tmp_path / "log.npy").open("wb") as file:
        for frame in FRAMES:
            np.save(file, frame)
    refused(tmp_path / "log.npy", "several arrays", resolution=1)


def test_netcdf_axes(netcdf):
    assert_in_place(read_field(netcdf(FRAMES[:, ::-1, ::-1], x=(X[::-1], "m"), y=(Y[::-1], "m"))))
    assert_in_place(read_field(netcdf(FRAMES[::-1], time=([5, 2], "s"))))
    assert_in_place(read_field(netcdf(FRAMES.transpose(2, 0, 1), "x time y")))
    assert_in_place(read_field(netcdf(x=(X / 1000, "km"), y=(Y * 100, "Centimeters"))))
    assert_in_place(read_field(netcdf(names="time j i", i=(X, "m"), j=(Y, "m"))))
    assert_in_place(read_field(netcdf(names="run y x"), columns={"time": "run"}))
    north_first = netcdf(
        FRAMES[:, ::-1], "time lat lon", lon=(X, "degrees_east"), lat=(Y[::-1], "degrees_north")
    )
    refused(north_first, "degrees.*field.resolution")
    assert_in_place(read_field(north_first, resolution=2, origin=(0, 10)))


def test_netcdf_further_dimensions(netcdf):
    path = netcdf(np.stack([FRAMES + 1, FRAMES], axis=1)[None], "member time level y x")
    assert_in_place(read_field(path, select={"level": 1}))
    assert read_field(path, select={"level": 1, "time": 1}).frames.tolist() == FRAMES[1:].tolist()
    refused(path, "'level' with field.select")
    refused(path, "indices 0 to 1, not 2", select={"level": 2})
    for index in (0.5, "top", True, None):
        refused(path, "field.select: level has the indices", select={"level": index})
    refused(path, "did you mean 'level'", select={"levle": 0})
    refused(netcdf(names="level y x"), "field.select")  # heights are never played as frames


def test_netcdf_packing_and_fill_values(netcdf):
    values = np.ma.masked_equal(FRAMES, 5)
    packed = {"fill": -1, "scale_factor": 0.25, "add_offset": -3.0}
    for path_of in (lambda: netcdf(values, stored="i2", attributes=packed), lambda: netcdf(values)):
        field = read_field(path_of())
        assert np.argwhere(~field.grid.free).tolist() == [[1, 1]]
        np.testing.assert_array_equal(field.frames, values.filled(np.nan))


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ({"x": ([1, 3, 5, 8], "m")}, "not evenly spaced"),
        ({"x": ([1, 3, 5, 9], "m")}, "not evenly spaced: x = 9"),
        ({"x": ([1, 3, 3, 5], "m")}, "x repeats or turns back"),
        ({"x": ([1, 3, np.nan, 7], "m")}, "missing"),
        ({"x": (X * 2, "m")}, "square"),
        ({"x": (X, "degrees")}, "degrees"),
        ({"time": ([0, 1], "months since 2024-01-01")}, "'months'.*field.time_format"),
    ],
)
def test_bad_netcdf_axes(netcdf, axes, cause):
    refused(netcdf(**axes), cause)


def test_netcdf_groups_and_helper_variables(netcdf):
    path = netcdf()
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("ends", 2)
        file.createVariable("x_ends", "f4", ("x", "ends"))
        file["x"].bounds = "x_ends"
        file.createVariable("lat", "f4", ("y", "x"))
    assert_in_place(read_field(path))
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("run/smoke", "f4", ("time", "y", "x"))[:] = FRAMES
    refused(path, "'gas', 'run/smoke'.*field.variable")
    assert_in_place(read_field(path, variable="run/smoke"))


@pytest.mark.parametrize(
    ("shape", "most"),
    [
        ((1, 10**6, 10**6), limits.MAX_CELLS),
        ((2 * 10**6, 2, 2), limits.MAX_FRAMES),
        ((1000, 1000, 1000), limits.MAX_FIELD_VALUES),
        ((400, 1000, 1000), limits.MAX_LOADED_BYTES),
    ],
)
def test_limits_come_before_memory(tmp_path, shape, most):
    with zipfile.ZipFile(tmp_path / "big.npz", "w") as archive, archive.open("gas.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    with netCDF4.Dataset(tmp_path / "big.nc", "w") as file:
        names = [file.createDimension(*dim).name for dim in zip(("time", "y", "x"), shape, strict=True)]
        file.createVariable("gas", "f8", names, zlib=True)
    tracemalloc.start()
    try:
        for name in ("big.npz", "big.nc"):
            refused(tmp_path / name, f"the limit is {most:,}", resolution=1)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x1f\x8b\x08\0", "unpack it"),
        (b"PK\x05\x06" + bytes(18), "save a spreadsheet as CSV"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_other_kinds_of_file(tmp_path, content, cause):
    (tmp_path / "field.dat").write_bytes(content)
    refused(tmp_path / "field.dat", cause)


def test_the_manual_lists_every_limit():
    rows = re.findall(
        r"^\|.*\| ([\d,]+) \| `(MAX_\w+)` \|$", (ROOT / "docs/files.md").read_text("utf-8"), re.M
    )
    stated = {name: int(number.replace(",", "")) for number, name in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name.startswith("MAX_")}


def test_the_public_data_sets(data_set):
    tunnel = read_field(data_set("wind_tunnel") / "plane.csv")
    assert (tunnel.grid.resolution, tunnel.grid.origin, (~tunnel.grid.free).sum()) == (0.12, (-1.2, -1.2), 52)
    assert tunnel.grid.centre(np.nanargmax(tunnel.frames)) == pytest.approx((0.42, -0.30))
    plumes = read_field(data_set("two_plumes") / "frames.npy", resolution=0.25)
    assert plumes.frames.min(axis=0).argmax() in (6 * 25 + 11, 21 * 25 + 11)
    path = next(data_set("flexpart").glob("*.nc"))
    model = read_field(path, variable="spec001", select={"level": 0}, resolution=1000)
    with netCDF4.Dataset(path) as file:
        np.testing.assert_array_equal(model.frames, file["spec001"][0, 0, :, 0])
    assert model.times[1] == 10800
    refused(path, "degrees", variable="spec001", select={"level": 0})
