"""Nav2 maps, and the cells that they leave free."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.floor_plan import free_cells_on, read_map

WALL, UNKNOWN, FREE = 0, 205, 254
PICTURE = np.array([[WALL, FREE, FREE], [FREE, FREE, UNKNOWN]], dtype=np.uint8)
EXPECTED = [[True, True, False], [False, True, True]]  # the picture's bottom row comes first


@pytest.fixture
def load(tmp_path):
    def load(picture=PICTURE, name="site.pgm", **keys):
        if isinstance(picture, bytes):
            (tmp_path / name).write_bytes(picture)
        else:
            (picture if isinstance(picture, Image.Image) else Image.fromarray(picture)).save(tmp_path / name)
        usual = {"image": name, "resolution": 0.05, "origin": [-1, 2, 0], "negate": 0}
        keys = usual | {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
        text = "".join(f"{key}: {value}\n" for key, value in keys.items() if value is not None)
        (tmp_path / "site.yaml").write_text(text)
        return read_map(tmp_path / "site.yaml")

    return load


@pytest.mark.parametrize(
    ("picture", "name", "keys"),
    [
        (PICTURE, "a.pgm", {}),
        (b"P2\n# by hand\n3 2\n100\n0 100 100\n100 100 80\n", "a.pgm", {}),
        (PICTURE.astype(np.uint16) * 257, "a.png", {}),
        (b"P5 3 2 65535\n" + (PICTURE.astype(">u2") * 257).astype(">u2").tobytes(), "a.pgm", {}),
        *((Image.fromarray(PICTURE).convert(mode), "a.png", {}) for mode in ("L", "P", "RGB", "RGBA", "LA")),
        (PICTURE > 250, "a.png", {}),
        (PICTURE, "a.bmp", {}),
        (
            np.dstack([np.where(PICTURE, 255, 0), np.where(PICTURE == UNKNOWN, 0, 255)]).astype("u1"),
            "a.png",
            {},
        ),
        (255 - PICTURE, "a.pgm", {"negate": 1}),
        (255 - PICTURE, "a.pgm", {"negate": "true"}),
        (PICTURE, "a.pgm", {"mode": "Scale"}),
        (np.array([[100, 0, 0], [0, 10, 255]], dtype=np.uint8), "a.pgm", {"mode": "raw"}),
        (PICTURE, "a.pgm", {"resolution": "'5e-2'", "origin": "[-1.0, 2.0, -nan]", "negate": None}),
    ],
)
def test_forms(load, picture, name, keys):
    plan = load(picture, name, **keys)
    assert plan.free.tolist() == EXPECTED
    assert (plan.resolution, plan.origin) == (0.05, (-1, 2))


def test_grey_is_free_where_map_server_would_call_it_so(load):
    assert load(free_thresh=0.25).free[0].all()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"origin": [0, 0, 0.5]}, r"site\.yaml, line 3: .*rotated"),
        ({"origin": 3}, "line 3: origin must be"),
        ({"resolution": ".nan"}, "line 2: resolution must be a finite number"),
        ({"resolution": 0}, "line 2: resolution must be above 0"),
        ({"resolution": None}, "resolution is missing"),
        ({"free_thresh": 25}, "free_thresh must lie between"),
        ({"mode": "binary"}, "trinary, scale or raw"),
        ({"negate": "maybe"}, "negate must be 0 or 1"),
        ({"image": "gone.pgm"}, r"line 1: .*gone\.pgm: no such file"),
        ({"picture": PICTURE * 0}, "no pixel of the map is free"),
        ({"picture": b"P5 3 2 255\n\xfe\xfe"}, r"site\.pgm: .*cut off"),
        ({"picture": b"not a picture"}, "not a PGM"),
        ({"picture": b"P5 10000 10000 255\n\xfe"}, "limit of 64,000,000"),
        ({"picture": b"P5 1000000 1000000 255\n\xfe"}, "limit of 64,000,000"),
    ],
)
def test_bad_maps(load, keys, cause):
    with pytest.raises(InputError, match=cause):
        load(**keys)


def test_the_image_in_place_of_its_yaml(load, tmp_path):
    load()
    with pytest.raises(InputError, match=r"site\.pgm: .*YAML file"):
        read_map(tmp_path / "site.pgm")


def test_same_finer_and_shifted_grids(load):
    plan = load()
    assert free_cells_on(plan, Grid.open(2, 3, float(np.float32(0.05)), (-1, 2))).tolist() == EXPECTED
    assert (
        free_cells_on(plan, Grid.open(4, 6, 0.025, (-1, 2))).tolist()
        == np.kron(EXPECTED, np.ones((2, 2))).tolist()
    )
    assert free_cells_on(plan, Grid.open(4, 5, 0.05, (-1.05, 1.95))).tolist() == np.pad(EXPECTED, 1).tolist()
    assert not free_cells_on(plan, Grid.open(2, 2, 1.0, (50, 50))).any()


@pytest.mark.parametrize("size", [0.25, 0.5, 1.0])
@pytest.mark.parametrize("shade", [WALL, 128])
def test_a_speckled_room_keeps_its_floor_and_its_thin_wall(load, size, shade):
    picture = np.where(np.random.default_rng(0).random((120, 200)) < 0.05, UNKNOWN, FREE).astype(np.uint8)
    picture[70] = UNKNOWN  # between two laser rays
    picture[:, 101] = shade
    picture[:, 180:] = UNKNOWN
    expected = np.ones((round(6 / size), round(10 / size)), dtype=bool)
    expected[:, round(5 / size)] = expected[:, round(9 / size) :] = False
    np.testing.assert_array_equal(
        free_cells_on(load(picture), Grid.open(*expected.shape, size, (-1, 2))), expected
    )


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.floats(0.03, 1), st.floats(-0.5, 0.5), st.floats(-0.5, 0.5))
def test_a_diagonal_wall_parts_any_grid(size, left, bottom):
    plan = Grid(~np.eye(120, dtype=bool), 0.05)
    grid = Grid.open(int(7 / size), int(7 / size), size, (left, bottom))
    free = free_cells_on(plan, grid)
    rooms = ndimage.label(free)[0][free]
    x, y = grid.centres(np.flatnonzero(free)).T
    assert (x > y).any() and (x < y).any()
    assert not set(rooms[x > y]) & set(rooms[x < y])
    assert min(x.min(), y.min()) > 0 and max(x.max(), y.max()) < 6


@pytest.mark.parametrize("image", ["/home/ann/maps/site.pgm", r"C:\Users\Ann\site.pgm", "../old/site.pgm"])
def test_an_image_that_was_moved_with_its_map_is_found_beside_it(load, caplog, image):
    assert (load(image=image).free == load().free).all() and "site.pgm is used" in caplog.text
