"""Zones as users write them, and what is wrong with those that are refused."""

import json

import numpy as np
import pytest
from support.scenarios import small_site

from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.zones_file import parse_zones

GRID, DATUM = Grid.open(12, 16, 1.0), (-33.9, 151.2)
SQUARE = [[4, 4], [8, 4], [8, 8], [4, 8], [4, 4]]
BOW_TIE = [[4, 4], [8, 8], [8, 4], [4, 8]]


def feature(shape, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": shape, "coordinates": coordinates},
    }


def robot(**keys):
    return {"fleet.robots": [{"name": "a", **keys}]}


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"mission.keep_out": [BOW_TIE]}, r"polygon 0: the polygon crosses itself at \[6, 6\]"),
        ({"mission.boundary": BOW_TIE}, "crosses itself"),
        ({"mission.keep_out": SQUARE}, "another pair of brackets"),
        ({"mission.keep_out": [[[-1, -1], [20, -1], [20, 20], [-1, 20]]]}, "leave robots no room"),
        ({"mission.keep_out": [SQUARE], **robot(start=[5, 5])}, "start.*inside a keep-out"),
        ({"mission.keep_out": [SQUARE], **robot(home=[5, 5])}, "home.*inside a keep-out"),
        ({"mission.boundary": SQUARE, **robot(start=[1, 1])}, "outside the boundary"),
        ({"mission.zones": "absent.geojson"}, "absent.geojson"),
        ({"mission.orders": [{"step": 1, "order": "look", "at": [99, 1]}]}, "outside the area"),
    ],
)  # fmt: skip
def test_a_mission_that_cannot_be_run_is_refused_with_its_cause(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        small_site(tmp_path, keys)


def test_degrees_become_metres_with_a_datum_and_are_refused_without():
    text = collection(feature("Polygon", [[to_degrees(DATUM, x, y)[::-1] for x, y in SQUARE]], name="Tank"))
    (zone,) = parse_zones(text, GRID, DATUM).keep_outs
    assert zone.shape.bounds == pytest.approx((4, 4, 8, 8), abs=0.01)
    with pytest.raises(ValueError, match=r"field\.datum"):
        parse_zones(text, GRID, None)


def test_latitude_first_is_noticed():
    text = collection(feature("Point", [52.0, 4.0], name="V-1"))
    with pytest.raises(ValueError, match="longitude first"):
        parse_zones(text, GRID, (52.0, 4.0))


def test_an_area_that_does_not_say_what_it_is_keeps_robots_out_and_equipment_does_not():
    text = collection(
        feature("Polygon", [SQUARE], name="Tank"),
        feature("Polygon", [np.add(SQUARE, (6, 0)).tolist()], name="Pump", kind="equipment"),
        feature("Point", [2, 10], name="Vent", kind="No-go zone", radius=1),
    )
    zones = parse_zones(text, GRID, None)
    assert [zones.objection(at) for at in ((5, 5), (12, 5), (2.9, 10))] == [
        "inside the keep-out 'Tank'", None, "inside the keep-out 'Vent'"
    ]  # fmt: skip
    assert [zones.attribution((9.5, 5), radius) for radius in (0.2, 1, 2)] == [None, "Pump", "Pump or Tank"]


def test_a_zone_thinner_than_a_cell_still_closes_the_way():
    zones = parse_zones(
        collection(feature("Polygon", [[[7.1, -1], [7.2, -1], [7.2, 13], [7.1, 13]]])), GRID, None
    )
    assert zones.closed_cells(GRID).reshape(GRID.shape)[:, 7].all()
