"""The marks that show the job in Gazebo."""

import json
import math
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.gz import fake_gz
from support.ros import wait_until

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import Place, Zones, polygon
from dkf_seek_ros.leaks.findings import Findings, Leak
from dkf_seek_ros.ros.launch.gazebo import gazebo_setup
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.simulation.assembly import make_world
from dkf_seek_ros.simulation.gazebo.marks import LiveMarks
from dkf_seek_ros.simulation.gazebo.models import ModelService


def places(model):
    return [tuple(map(float, visual.findtext("pose").split()[:2])) for visual in model.iter("visual")]


def test_the_world_shows_the_seeds_leaks_the_homes_and_the_zones_and_nothing_can_hit_them(tmp_path):
    site = load_site(load_scenario("plant", {"field.releases.0.at": "random", "fleet.robots.0.home": [9, 9]}))
    setup = gazebo_setup(site, 5, tmp_path)
    models = {model.get("name"): model for model in ElementTree.parse(setup.world).iter("model")}
    leaks = {(leak.x, leak.y) for leak in make_world(site, 5).true_leaks}
    assert set(places(models["the-true-leaks"])) == leaks
    sides = places(models["the-homes"])
    for index, home in enumerate([(9, 9), (11, 5), (15, 5)]):
        assert [sum(axis) / 4 for axis in zip(*sides[4 * index :][:4], strict=True)] == pytest.approx(home)
    left, bottom, right, _ = site.zones.keep_outs[0].shape.bounds
    assert ((left + right) / 2, bottom) in places(models["the-zones"])
    assert [name for name, model in models.items() if model.findall(".//collision")] == ["the-site"]
    assert ElementTree.parse(setup.spawns[0][5]).findall(".//visual[@name='beacon']")


def test_only_a_visible_change_is_drawn_again(tmp_path, monkeypatch):
    calls, warnings = fake_gz(tmp_path, monkeypatch), []
    zones = Zones(keep_outs=(Place("", polygon([(1, 1), (2, 1), (2, 2)])),))
    marks = LiveMarks(Grid.open(100, 100), zones, models := ModelService("map", warnings.append))
    for x in (50.0, 50.1):
        marks.update(Findings([Leak(x, 40.0, 6.0, None, None, None, "confirmed", 0)], zones=zones))
    marks.update(Findings(zones=Zones()))
    wait_until(lambda: len(calls()) == 3)
    models.close()
    drawn, *removed = (request for _, request in calls())
    ring = ElementTree.parse(Path(json.loads(drawn.removeprefix("sdf_filename: "))))
    assert [math.dist(place, (50, 40)) for place in places(ring)] == pytest.approx([6] * 36, abs=0.05)
    assert removed == [f'name: "{name}" type: MODEL' for name in ("the-listed-leaks", "the-zones")]
    assert not warnings
    marks.close()
