import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.scenarios import scenario_file, small_site

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.scenario import load_scenario, schema
from dkf_seek_ros.scenario.loading import builtin_scenarios, load_site
from dkf_seek_ros.scenario.site import check_member
from dkf_seek_ros.simulation.assembly import make_field

AREA = "field: {size: [5, 5], resolution: 1}\n"


@pytest.mark.parametrize(
    "override, message",
    [
        ("filter.gama=0.9", "unknown key; did you mean 'gamma'"),
        ("planner.gamma=0.9", "did you mean 'filter.gamma'"),
        ("filter.gamma=1.5", "filter.gamma.*at most 1, not 1.5"),
        ("filter.gamma=true", "must be a number"),
        ("filter.gamma=0,9", "decimal point"),
        ("filter={gamma: 0,9}", "decimal point"),
        ("field.leaks=[{at: random, width: 1, rate: 0,05}]", "decimal point"),
        ("filter.gamma", "key.path=value"),
        ("filter.gamma=theory", "needs filter.budget"),
        ("filter={gamma: theory, budget: 60}", "budget below steps"),
        ("filter.disturbance=external", "needs filter.budget or filter.lambda_bar"),
        ("filter.method=exakt", "did you mean 'exact'"),
        ("filter.method=nowhere:Filter", "cannot import nowhere"),
        ("filter.ridge=1", "is for filter.method: exact"),
        ("filter=3", "must be a mapping"),
        ("planner.beta=theory", "also needs planner.initial_error, planner.field_bound, planner.alpha_min"),
        ("fleet.noise_variance=-1", "greater than 0"),
        ("fleet.robots=0", "no robots"),
        ("fleet.robots=[]", "no robots"),
        ("fleet.robots=1e9", "the limit is 250"),
        ("fleet.robots=2.5", "whole number"),
        ("fleet.robots=[{name: a}, {name: a}]", "two robots are named 'a'"),
        ("fleet.robots=[{name: =cmd}]", "cannot be a ROS namespace"),
        ("fleet.robots=[{name: a, start: [99, 1]}]", "outside the area: x from 0 to 16"),
        ("fleet.max_speed=fast", "may also be 'unlimited'"),
        ("field.resolution=.nan", "finite number, not NaN"),
        ("field.size=[1e6, 1e6]", "1e\\+12 cells"),
        ("field.size=[1, 2, 3]", "two numbers"),
        ("field.wind=[1e9, 0]", "sub-steps"),
        ("field.wind=[{step: 0, wind: [1, 0]}, {step: 0, wind: [0, 0]}]", "must rise"),
        ("field.patches.7.peak=1", "the list has 2 entries"),
        ("field.patches.0.at=[-4, 0]", "outside the area"),
        ("field.leaks=[{at: random, width: 1}]", "field.leaks.0.rate.*is required"),
        ("field.leaks=[{at: random, width: 1, rate: 1, steps: [9, 2]}]", "before it begins"),
        ("field.file=a.npy", "give one of the two"),
        ("field={file: missing.npy}", "no such file"),
        ("network.topology={radius: 3}", "range: metres"),
        ("network.loss=30", "at most 1, not 30"),
        ("network.loss=-0.1", "must not be negative"),
        ("network.consensus=[a]", "the choices are flooding, average"),
        ("network.consensus=averge", "did you mean 'average'"),
        ("steps=0", "at least 1, not 0"),
        ("steps=1e9", "the limit is 10,000,000"),
        ("step_period='1'", "must be a number"),
        ("step_period=1e-200", "at least 1e-100"),
        ("frame=3", "must be text"),
        ("network={consensus: average, delay: 1}", "a round late"),
        ("network.events=[{step: 1, kill: robot9}]", "no robot is named 'robot9'"),
        ("network.events=[{step: 1, restart: robot1}]", "kill it first"),
        ("network.events=[{step: 1}]", "exactly one"),
        ("network.events=[{step: 5, until: 5, partition: [[robot1]]}]", "partition ends"),
        ("plume.gas=methan", "not known; give its molar mass in g/mol, or one of acetone.*methane"),
        ("plume.unit=percent", "the choices are ppm, ppb, mg/m3"),
        ("plume.unit=ppt", "the choices are ppm, ppb, mg/m3"),
        ("plume.temperature=15", "at least 150, not 15"),
        ("plume.leak_height=-1", "must not be negative"),
        ("plume.leak_height=[-1, 2]", "must not be negative"),
        ("plume.leak_height=[8, 0]", "8 is above 0"),
        ("plume.leak_height=[8]", r"two numbers, \[low, high\]"),
        ("plume.stability=G", "Pasquill class from A .* to F"),
        ("plume.stability=AB", "Pasquill class from A .* to F"),
        ("field.releases=[{at: random, rate: 1, height: -1}]", "0.height.*must not be negative"),
        ("plume.pressure=1013", "at least 10000, not 1013"),
        ("field.datum=[151.2, -33.9]", "latitude, longitude"),
        ("field.releases=[{at: random, rate: 1}]", "needs plume.gas"),
        ("filter.wind=measure", "may also be 'measured'"),
        ("filter.prior_mean=automatic", "may also be 'auto'"),
        ("format=2", "upgrade"),
        ("field.patches.0.peak=", "not nothing"),
        ("field.wind=[{step: 5, wind: [1, 0]}]", "begin at step 0"),
        ("fleet.robots.0.start=[1, 1]", "not written as a list"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, override, message):
    with pytest.raises(InputError, match=message):
        make_field(load_site(load_scenario(scenario_file(tmp_path), [override])), 0)


def test_the_leaks_heights_and_the_stability_leave_the_checksum_alone(tmp_path):
    plain, fixed, ranged = (
        load_site(load_scenario(scenario_file(tmp_path), overrides))
        for overrides in ([], ["plume.leak_height=0"], ["plume={leak_height: [2, 6], stability: b}"])
    )
    assert [site.leak_heights for site in (plain, fixed, ranged)] == [(1, 1), (0, 0), (2, 6)]
    assert (plain.scenario.plume.stability, ranged.scenario.plume.stability) == (None, "B")
    assert plain.checksum == fixed.checksum == ranged.checksum


@pytest.mark.parametrize("key, value", [("planner.policy", "survey"), ("filter.wind", "measured")])
def test_average_consensus_is_refused_where_leaks_are_wanted(tmp_path, key, value):
    with pytest.raises(InputError, match=rf"network.consensus.*{key}: {value} needs; use 'flooding'"):
        small_site(tmp_path, {key: value, "network.consensus": "average"})


def test_an_error_names_the_file_and_the_line(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text(f"{AREA}fleet:\n  robots: 2\n  sensor_radiu: 1\n")
    with pytest.raises(InputError, match=r"site.yaml, line 4: fleet.sensor_radiu: .*'sensor_radius'"):
        load_scenario(path)


def test_a_grid_too_large_for_the_exact_filter_is_refused_with_its_memory(tmp_path):
    with pytest.raises(InputError, match=r"needs [\d,.]+ GB of memory a robot for 1,000,000 cells"):
        small_site(tmp_path, {"filter.method": "exact", "field.size": [1000, 1000]})


def test_an_area_is_all_that_a_scenario_needs(tmp_path):
    (tmp_path / "least.yaml").write_text(f"{AREA}filter:\n")
    site = load_site(load_scenario(tmp_path / "least.yaml"))
    assert (site.names, site.gamma, site.separation) == (["robot1", "robot2", "robot3"], 0.99, 6)


def test_a_robot_overrides_the_fleet(tmp_path):
    robots = [{"name": "a", "sensor_radius": 0, "max_speed": "unlimited"}, {"name": "b", "noise_variance": 9}]
    a, b = small_site(tmp_path, {"fleet.robots": robots}).robots
    assert (a.sensor_radius, a.max_speed, a.noise_variance) == (0, math.inf, 0.25)
    assert (b.sensor_radius, b.max_speed, b.noise_variance) == (1.5, 1, 9)


def test_the_theorems_weights_come_from_the_budget(tmp_path):
    site = small_site(tmp_path, {"steps": 1000, "filter.budget": 553, "filter.gamma": "theory"})
    assert site.gamma == pytest.approx(0.326, abs=1e-3)
    assert site.lambda_bar == pytest.approx(math.sqrt(192) / 553)


def test_a_listed_fleet_refuses_a_stranger_and_a_counted_one_takes_it(tmp_path):
    check_member(small_site(tmp_path), "tb4")
    with pytest.raises(InputError, match="did you mean 'alpha'"):
        check_member(small_site(tmp_path, {"fleet.robots": [{"name": "alpha"}]}), "alhpa")


@pytest.mark.parametrize("frame", ["1e3", ".5e3", "−1", "tRue", "no", "a --- b"])
def test_the_stored_scenario_reads_back_the_same(tmp_path, frame):
    scenario = load_scenario(scenario_file(tmp_path), ["filter.prior_std=1e-05", f"frame='{frame}'"])
    (tmp_path / "stored.yaml").write_text(scenario.origin.as_yaml())
    assert load_scenario(tmp_path / "stored.yaml") == scenario
    assert yaml.safe_load(scenario.origin.as_yaml()) == scenario.origin.data


@pytest.mark.parametrize("name", builtin_scenarios())
def test_the_built_in_scenarios_are_valid(name):
    assert make_field(load_site(load_scenario(name)), 0).truth().size > 100


def test_every_key_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "scenario.md").read_text()
    written = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    sections = [
        value
        for value in vars(schema).values()
        if isinstance(value, type) and issubclass(value, schema.Section)
    ]
    assert {key for section in sections for key in section.__fields__} <= written


def test_a_size_crops_a_map_from_the_maps_own_corner(tmp_path):
    (tmp_path / "floor.pgm").write_bytes(b"P5 4 4 255 " + bytes([254] * 16))
    (tmp_path / "floor.yaml").write_text(
        "image: floor.pgm\nresolution: 1\norigin: [-3, -2, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2\n"
    )
    grid = small_site(tmp_path, {"field": {"map": "floor.yaml", "resolution": 1, "size": [3, 2]}}).grid
    assert grid.extent == (-3, 0, -2, 0) and grid.free.all()


def test_a_start_inside_a_wall_is_refused(tmp_path):
    np.save(tmp_path / "walls.npy", np.array([[0, np.nan], [0, 0]]))
    settings = {
        "field": {"file": "walls.npy", "resolution": 1},
        "fleet.robots": [{"name": "a", "start": [1.5, 0.5]}],
    }
    with pytest.raises(InputError, match=r"fleet.robots.0.start.*\[1.5, 0.5\] is inside an obstacle"):
        small_site(tmp_path, settings)
