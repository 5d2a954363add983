"""The true field, the starts and the regret."""

import math

import numpy as np
import pytest
from support.outdoors import PPM_M3_A_SECOND, yard_file
from support.scenarios import small_site

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.scenario.site import start_positions
from dkf_seek_ros.simulation.assembly import make_field
from dkf_seek_ros.simulation.regret import RegretScorer
from dkf_seek_ros.simulation.wind import WindModel


def test_a_leak_adds_at_both_ends_of_its_steps_and_interference_is_not_in_the_truth(tmp_path):
    leak = {"at": [2.5, 2.5], "width": 1, "rate": 3, "steps": [2, 4]}
    changes = {"field.patches": [], "field.leaks": [leak], "field.interference": {"start_step": 3, "peak": 8}}
    site = small_site(tmp_path, changes, {"step_period": 0.5})
    field, peaks, extras = make_field(site, 0), [], []
    for _ in range(7):
        peaks.append(field.truth().max())
        extras.append(field.disturbed(field.truth()) - field.truth())
        field.advance()
    assert peaks == pytest.approx([0, 0, 1.5, 3, 4.5, 4.5, 4.5])
    assert not extras[2].any() and 7.5 < extras[3].max() <= 8
    assert extras[6] == pytest.approx(extras[3] / 4)


def gas_after(folder, seconds, leak, period=1.0, **field):
    area = {"size": [100, 80], "resolution": 2, "leaks": [{"rate": 20} | leak]} | field
    gas = make_field(small_site(folder, {"field": area, "step_period": period}), 0)
    while gas.step * period < seconds:
        gas.advance()
    return gas.truth()


@pytest.mark.parametrize("width", [0.01, 0.2, 1, 3])
@pytest.mark.parametrize("position", [[31, 41], [30, 40], [30.4, 41], [0.1, 0.1], [99.9, 40]])
def test_a_leak_emits_the_same_at_a_cells_centre_at_its_corner_and_at_the_edge(tmp_path, width, position):
    amount = 4 * gas_after(tmp_path, 0, {"at": position, "width": width}).sum()
    assert amount == pytest.approx(20 * math.tau * width**2, rel=0.02)


@pytest.mark.parametrize("diffusivity", [0, 1])
def test_a_plume_is_the_same_whatever_the_step(tmp_path, diffusivity):
    leak, air = {"at": [30, 40], "width": 2}, {"wind": [2.5, 0.5], "diffusivity": diffusivity}
    short, long = (gas_after(tmp_path, 120, leak, period, **air) for period in (1, 6))
    assert long.max() == pytest.approx(short.max(), rel=0.05)
    assert np.abs(long - short).max() < 0.15 * short.max()


def test_a_leak_in_a_cell_that_a_wall_grazes_emits_on_its_own_side(tmp_path):
    pixels = np.full((20, 40), 254, np.uint8)
    pixels[:, 20] = 0  # from x = 2.0 to 2.1
    (tmp_path / "room.pgm").write_bytes(b"P5 40 20 255\n" + pixels.tobytes())
    (tmp_path / "room.yaml").write_text("image: room.pgm\nresolution: 0.1\norigin: [0, 0, 0]\n")
    room = {"map": "room.yaml", "resolution": 0.4, "leaks": [{"at": [2.12, 1], "width": 0.3, "rate": 1}]}
    gas = make_field(small_site(tmp_path, {"field": room}), 0).truth().reshape(5, 10)
    assert gas[2, 6] == np.nanmax(gas) > 0 and gas[:, :5].max() < 1e-9
    with pytest.raises(InputError, match="inside an obstacle"):
        make_field(small_site(tmp_path, {"field": room, "field.leaks.0.at": [2.05, 1]}), 0)


def test_a_recording_shows_each_frame_for_its_period_and_holds_the_last(tmp_path):
    np.save(tmp_path / "frames.npy", np.arange(3.0)[:, None, None] * np.ones((3, 2, 2)))
    recorded = {"file": "frames.npy", "resolution": 1, "frame_period": 0.9}
    field, seen = make_field(small_site(tmp_path, {"field": recorded, "step_period": 0.3}), 0), []
    for _ in range(11):
        seen.append(field.truth()[0])
        field.advance()
    assert seen == [0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 2]


@pytest.mark.parametrize("seed", range(5))
def test_random_positions_are_central_and_apart_and_starts_are_distinct(tmp_path, seed):
    site = small_site(
        tmp_path, {"field.patches": [{"at": "random", "width": 1, "peak": 1}] * 4, "fleet.robots": 30}
    )
    positions = np.array(make_field(site, seed).positions) / [16, 12]
    assert positions.min() >= 0.15 and positions.max() <= 0.85
    assert (
        min(math.dist(point, other) for i, point in enumerate(positions) for other in positions[:i]) >= 0.25
    )
    assert len(set(start_positions(site, seed).values())) == 30


def test_regret_counts_a_crowd_once():
    grid, truth = Grid.open(1, 8), np.array([9.0, 8, 1, 1, 6, 5, 1, 2]) + 100
    spread, paper = RegretScorer(separation=2, background=100), RegretScorer(separation=0, background=100)
    assert spread.best(grid, truth, 3) == 9 + 6 + 2
    assert spread.achieved(grid, truth, [1, 0, 5]) == 9 + 5
    assert paper.best(grid, truth, 3) == 9 + 8 + 6
    assert paper.achieved(grid, truth, [0, 0, 1]) == 9 + 8


@pytest.mark.parametrize("period", [0.2, 1, 7])
def test_a_release_carries_its_kilograms_past_a_fence_whatever_the_step(tmp_path, period):
    """The flux through the plane at x = 31 m, with the sensors at one height after another."""
    field = {"size": [48, 32], "resolution": 2, "wind": [2, 0], "releases": [{"at": [11, 16], "rate": 0.8}]}
    flux = 0.0
    for height in np.arange(0.5, 7):
        plume = {"gas": "methane", "sensor_height": height}
        gas = make_field(
            load_site(load_scenario(yard_file(tmp_path, field=field, plume=plume, step_period=period))), 0
        )
        columns = []
        while gas.step * period < 140:
            columns.append(gas.truth().reshape(16, 24)[:, 15].sum())
            gas.advance()
        flux += 2 * 2 * np.mean(columns)
    assert flux / PPM_M3_A_SECOND == pytest.approx(0.8, rel=0.15)


def field_with(folder, releases, wind=(2, 0), **plume):
    field = {"size": [48, 32], "resolution": 2, "wind": wind, "releases": releases}
    scenario = load_scenario(yard_file(folder, field=field, plume={"gas": "methane"} | plume))
    return make_field(load_site(scenario), 0)


@pytest.mark.parametrize("speed", [2, 8, 20])
def test_a_plume_begins_at_its_leak_in_any_wind(tmp_path, speed):
    field = field_with(tmp_path, [{"at": [11, 15], "rate": 1}], wind=(speed, 0))
    at_leak, beyond = field.truth().reshape(16, 24)[:, [5, 6]].sum(axis=0)
    assert 0.3 < at_leak / beyond < 1


def test_each_release_has_its_own_height_or_the_middle_of_the_range(tmp_path):
    releases = [{"at": [11, 7], "rate": 1, "height": 0}, {"at": [11, 25], "rate": 1}]
    low, high = (field_with(tmp_path, releases, leak_height=[4, 8], sensor_height=z) for z in (0, 6))
    assert [leak.height for leak in low.true_leaks] == [0, 6]
    (south_low, north_low), (south_high, north_high) = (
        field.truth().reshape(2, 8, 24)[:, :, :10].sum(axis=(1, 2)) for field in (low, high)
    )
    assert south_low > 100 * north_low and north_high > 100 * south_high
    assert south_low == pytest.approx(2 * north_high, rel=0.1)  # the ground reflects the low one


@pytest.mark.parametrize(("upwind", "speed"), [(6, 2), (100, 2), (100, 0.5), (900, 3)])
def test_a_release_outside_the_area_reaches_it_from_the_start(tmp_path, upwind, speed):
    """The gas across the middle of the area is that of a Gaussian plume, within the puffs' scatter."""
    field = field_with(
        tmp_path, [{"at": [-upwind, 16], "rate": 1}], (speed, 0), leak_height=0, sensor_height=0
    )
    travel = upwind + 25
    eddies = (0.2 * speed + 0.1) * math.sqrt(2 * 4 * travel / speed)  # Taylor's spread, for eddies of 4 s
    sigma_y, sigma_z = math.hypot(0.08 * travel, eddies), 0.06 * travel / math.sqrt(1 + 1.5e-3 * travel)
    across = PPM_M3_A_SECOND * math.sqrt(2 / math.pi) / (speed * sigma_z) * math.erf(16 / sigma_y / 2**0.5)
    read = []
    for _ in range(60):
        read.append(2 * field.truth().reshape(16, 24)[:, 12].sum())
        field.advance()
    assert np.mean(read) == pytest.approx(across, rel=0.2) and read[0] > across / 3


def test_a_release_far_outside_the_area_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"releases.0.at: \[-1001, 16\] is over 1,000 m outside the area"):
        field_with(tmp_path, [{"at": [-1001, 16], "rate": 1}])


def test_the_wind_wanders_as_far_as_it_is_told():
    model, winds = WindModel(lambda _: (2, 1), 0.6, 10.0, np.random.default_rng(0)), []
    for _ in range(20_000):
        winds.append(model.wind)
        model.advance()
    assert np.mean(winds, axis=0) == pytest.approx([2, 1], abs=0.05)
    assert np.std(winds, axis=0) == pytest.approx([0.6, 0.6], rel=0.05)
