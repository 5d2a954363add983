"""The boxes of `field.unmapped` in Gazebo."""

import json
from xml.etree import ElementTree

import pytest
from support.gz import fake_gz
from support.ros import wait_until

from dkf_seek_ros.scenario.schema import UnmappedBox
from dkf_seek_ros.simulation.gazebo.boxes import BoxSpawner
from dkf_seek_ros.simulation.gazebo.models import ModelService

FAR = [(50.0, 50.0)]


def test_a_box_stands_during_its_steps_but_never_appears_on_a_robot(tmp_path, monkeypatch):
    calls, warnings = fake_gz(tmp_path, monkeypatch), []
    boxes = [
        UnmappedBox(at=(3, 4), size=(2, 1), steps=(2, 5)),
        UnmappedBox(at=(9, 9), size=(1, 1), steps=(3, 99)),
    ]
    spawner = BoxSpawner(boxes, models := ModelService("site", warnings.append))
    for step, robots in enumerate([FAR, FAR, [(4.2, 4.0)], [(3.0, 4.0)], FAR, FAR, FAR, FAR]):
        spawner.update(step, robots)
    wait_until(lambda: len(calls()) == 3)
    models.close()
    services, requests = zip(*calls(), strict=True)
    assert services == ("/world/site/create", "/world/site/create", "/world/site/remove")
    model = ElementTree.fromstring(json.loads(requests[1].removeprefix("sdf: "))).find("model")
    assert model.findtext("pose").split()[:2] == ["3.0", "4.0"]  # after the other, since a robot stood there
    assert model.findtext(".//collision//size").split()[:2] == ["2.0", "1.0"]
    assert requests[2] == f'name: "{model.get("name")}" type: MODEL' and not warnings


@pytest.mark.parametrize("cause", ["Service call timed out", "gz: No such file"])
def test_a_box_that_gazebo_does_not_take_is_named(tmp_path, monkeypatch, cause):
    monkeypatch.setenv("PATH", str(tmp_path))
    if "timed out" in cause:
        fake_gz(tmp_path, monkeypatch, cause)
    warnings = []
    BoxSpawner([UnmappedBox(at=(3, 4), size=(2, 1))], ModelService("site", warnings.append)).update(0, FAR)
    wait_until(lambda: warnings)
    assert "field.unmapped.0" in warnings[0] and cause in warnings[0]
