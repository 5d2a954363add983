"""CSV files as people save them give the field of the clean file, or a message that says what to set."""

import random
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.recorded import read_field

XS, YS = (-0.75, -0.25, 0.25, 0.75), (10.25, 10.75, 11.25)
FIELD = np.array([[1.5, -0.25, 3, 1234.5], [0, np.nan, 7.75, 8], [9, 0.125, 11, 12]])
POINTS = [(x, y, FIELD[r, c]) for r, y in enumerate(YS) for c, x in enumerate(XS) if (r, c) != (1, 1)]


def table(header="x,y,ppm", row="{x},{y},{v}", scale=1, points=POINTS):
    rows = [row.format(x=x * scale, y=y * scale, v=v, n=n) for n, (x, y, v) in enumerate(points)]
    return "\n".join([header, *rows]).lstrip("\n") + "\n"


def timed(stamps, name="time"):
    rows = [f"{x},{y},{stamp},{v + k}" for k, stamp in enumerate(stamps) for x, y, v in POINTS]
    return "\n".join([f"x,y,{name},ppm", *rows]) + "\n"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def inserted(text, line, at=2):
    lines = text.split("\n")
    return "\n".join([*lines[:at], line, *lines[at:]])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("my files (é 馈)") / "site.CSV"

    def read(content, **keys):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_field(path, **keys)

    return read


CLEAN = table()
MATRIX = "1.5,-0.25,3,1234.5\n0,NaN,7.75,8\n9,0.125,11,12\n"
# What may happen to either layout.
CHANGES = {
    "nothing": lambda text: text,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": lambda text: ("Meßfeld Süd\n" + text).encode("cp1252"),
    "gbk": lambda text: ("测量结果\n" + text).encode("gbk"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
    "mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "decimal commas and tabs": lambda text: european(text).replace(";", "\t"),
    "decimal commas and spaces": lambda text: european(text).replace(";", " "),
    "decimal commas in quotes": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "thousands commas": lambda text: text.replace("1234.5", '"1,234.5"'),
    "thousands points": lambda text: european(text).replace("1234", "1.234"),
    "thousands spaces": lambda text: european(text).replace("1234", "1\u00a0234"),
    "aligned by spaces": lambda text: " " + text.replace(",", "   "),
    "bars": lambda text: text.replace(",", "|"),
    "space after comma": lambda text: text.replace(",", ", "),
    "all in quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "closing separator": lambda text: text.replace("\n", ",\n"),
    "sep line": lambda text: "sep=;\n" + european(text),
    "title": lambda text: "Survey of the yard, 3 May 2024\n\n" + text,
    "title in a sheet": lambda text: "Survey,,,\n,,,\n" + text,
    "export details": lambda text: "Exported,2024-05-03\nHeight [mm],265\n" + text,
    "comments": lambda text: "# made by hand\n" + inserted(text, "# 1,2,3"),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "blank rows": lambda text: "\n" + inserted(text, "  ") + "\n\n",
    "bare rows": lambda text: inserted(text, ",,,") + ",,,\n,,,\n",
    "remark below": lambda text: text + "End of report\n",
    "exponents": lambda text: text.replace("1234.5", "1.2345E+03").replace("7.75", "0.775D1"),
    "typographic minus": lambda text: text.replace("-", "−"),
    "full-width digits": lambda text: text.replace("7.75", "７.７５"),
}
POINT_FORMS = {
    "capitals": (table("X , Y , PPM"), {"variable": "ppm"}),
    "metres": (table("X [m],Y [m],CH4 [ppm]"), {"variable": "ch4"}),
    "millimetres": (table("x (mm),y (mm),c", scale=1000), {}),
    "suffixes": (table("pos_x_cm,pos_y_cm,c", scale=100), {}),
    "slashes": (table("x / km,y / km,c", scale=0.001), {}),
    "feet": (table("Easting [ft],Northing [ft],c", scale=1 / 0.3048), {}),
    "units below": (table("x,y,c\nmm,mm,ppm", scale=1000), {}),
    "units above": (table("[cm],[cm],[ppm]\nx,y,c", scale=100), {}),
    "dashes below": (table("x,y,c\n-,-,-"), {}),
    "units and spaces": (table("x [mm] y [mm] c [ppm]", "{x} {y} {v}", 1000), {}),
    "groups above": (table("Position,,Gas\nx,y,c"), {}),
    "numpy's header": (table("# x y c", "{x} {y} {v}"), {}),
    "no header": (table(""), {}),
    "numbered columns": (table("", "{v},{y},{n},{x}"), {"columns": {"x": 4, "y": 2}, "variable": "1"}),
    "columns reversed": (table("ppm,y,x", "{v},{y},{x}"), {}),
    "rows shuffled": (table(points=random.Random(1).sample(POINTS, len(POINTS))), {}),
    "pandas' index": (table(",x,y,c", "{n},{x},{y},{v}"), {}),
    "remarks": (table("x,y,c,note", '{x},{y},{v},"a; b, ""c""\nd"'), {}),
    "one height": (table("x,y,z,c", "{x},{y},0.3,{v}"), {}),
    "z as the value": (table("x,y,z"), {}),
    "one of two values": (table("x,y,c,T", "{x},{y},{v},21"), {"variable": "c"}),
    "one of two heights": (table("x,y,z,c", "{x},{y},2,{v}") + "0.25,10.25,1,5\n", {"select": {"z": 1}}),
    "other names": (table("a,b,c"), {"columns": {"x": "A", "y": "b"}}),
    "names in cp1251": (table("x,y,газ").encode("cp1251"), {"encoding": "cp1251", "variable": "Газ"}),
    "own delimiter": (CLEAN.replace(",", "~"), {"delimiter": "~"}),
    "files joined": (inserted(CLEAN, "x,y,ppm", 5), {}),
    "a time for each point": (table("x,y,t,c", "{x},{y},{n},{v}"), {}),
    "rounding noise": (
        CLEAN.replace("0.25,10.75", "0.25000000000000006,10.75").replace("-0.75,11", "-0.7500000001,11"),
        {},
    ),
    "marked missing": (CLEAN + "-0.25,10.75,-9999\n", {"missing": -9999}),
    **{f"missing as {word!r}": (CLEAN + f"-0.25,10.75,{word}\n", {}) for word in ("", "NaN", "n/a", "#N/A")},
}


def assert_is_the_field(field):
    np.testing.assert_array_equal(field.grid.free, ~np.isnan(FIELD))
    np.testing.assert_array_equal(field.frames[0][field.grid.free], FIELD[field.grid.free])


def assert_is_in_place(field):
    assert_is_the_field(field)
    assert field.grid.resolution == pytest.approx(0.5)
    assert field.grid.origin == pytest.approx((-1, 10))


@pytest.mark.parametrize("change", CHANGES)
def test_forms_of_any_layout(read, change):
    assert_is_in_place(read(CHANGES[change](CLEAN)))
    assert_is_the_field(read(CHANGES[change](MATRIX), resolution=2))
    in_time = read(CHANGES[change](timed([0, 1.5])))
    assert_is_in_place(in_time)
    assert in_time.times.tolist() == [0, 1.5]


@pytest.mark.parametrize("form", POINT_FORMS)
def test_forms_of_points(read, form):
    content, keys = POINT_FORMS[form]
    field = read(content, **keys)
    assert_is_in_place(field)
    assert (len(field.frames), field.times) == (1, None)


def labelled(top, side):
    return top + "\n" + "".join(f"{name},{row}\n" for name, row in zip(side, MATRIX.split(), strict=True))


def test_labelled_matrices(read):
    assert_is_in_place(read(labelled(",-0.75,-0.25,0.25,0.75", YS)))
    assert_is_in_place(read(labelled("y\\x [cm],-75,-25,25,75", (1025, 1075, 1125))))
    assert_is_the_field(read(labelled(",0,1,2,3", "012"), resolution=1))
    assert_is_the_field(read(labelled('"","V1","V2","V3","V4"', "123"), resolution=1))
    assert_is_the_field(read("V1,V2,V3,V4\n" + MATRIX, resolution=1))
    assert_is_the_field(read("A,B,C,D\n" + MATRIX, resolution=1, layout="matrix"))


def test_a_matrix_is_not_mistaken_for_something_else(read):
    assert read("0,1,2\n3,4,5\n6,7,8\n", resolution=1).frames.ravel().tolist() == list(range(9))
    assert read(",5,1\n3,4,5\n2,7,8\n", resolution=1).grid.free.sum() == 8
    assert read(table(""), resolution=1, layout="matrix").grid.shape == (11, 3)
    walled = read("1,,3\n,,\n4,5,6\n", resolution=1, layout="matrix")
    assert walled.grid.free.tolist() == [[True, False, True], [False] * 3, [True] * 3]


def test_the_scenario_overrules_the_coordinates(read):
    for keys, size, corner in (
        ({"resolution": 2}, 2, (0, 0)),
        ({"origin": (3, 4)}, 0.5, (3, 4)),
        ({"resolution": 2, "origin": (3, 4)}, 2, (3, 4)),
    ):
        grid = read(CLEAN, **keys).grid
        assert (grid.resolution, grid.origin) == (size, corner)
    assert_is_the_field(read(table("lon,lat,c"), resolution=100))


def test_lattices(read):
    def grid(xs, ys):
        return read(table(points=[(x, y, 1) for x in xs for y in ys])).grid

    assert grid([0, 1, 3, 4], [0, 1]).free[0].tolist() == [True, True, False, True, True]
    assert grid([0.17, 0.5, 0.83, 1.17, 1.5], [0.17, 0.5]).resolution == pytest.approx(1 / 3, abs=0.003)
    assert grid([5e5 + 0.1, 5e5 + 0.2, 5e5 + 0.3], [5.2e6, 5.2e6 + 0.1]).resolution == 0.1
    assert grid([2, 4, 6], [1]).origin == (1, 0)
    shaken = np.random.default_rng(0).uniform(-0.02, 0.02, (25, 2)) + np.argwhere(np.ones((5, 5)))
    assert read(table(points=[(x, y, 1) for x, y in shaken])).grid.free.tolist() == [[True] * 5] * 5


TIMES = [datetime(2024, 1, 31, 23, 30) + timedelta(hours=hours) for hours in (0, 1.5, 48)]


def stamps(form):
    return [time.strftime(form) for time in TIMES]


@pytest.mark.parametrize(
    ("times", "name", "time_format"),
    [
        ([100, 5500, 172900], "t", None),
        ([0, 90, 2880], "Time [min]", None),
        ([0, 1.5, 48], "time_h", None),
        ([0, 5.4e6, 1.728e8], "time (ms)", None),
        ([1706743800, 1706749200, 1706916600], "timestamp", None),
        ([1706743800000, 1706749200000, 1706916600000], "timestamp", "ms"),
        ([45322.9791666667, 45323.0416666667, 45324.9791666667], "date", "d"),
        (["0:00:00", "1:30:00", "48:00:00"], "time", None),
        (["2024-03-31T01:00+01:00", "2024-03-31T03:30+02:00", "2024-04-02T00:00Z"], "time", None),
        (["2024-03-01", "2024-03-01 01:30", "2024-03-03"], "time", None),
        (stamps("%Y-%m-%d,%H:%M"), "Date,Time", None),
        (stamps("%Y%m%d%H%M"), "time", "%Y%m%d%H%M"),
        (["01/02/2024 00:00", "01/02/2024 01:30", "03/02/2024 00:00"], "time", "%d/%m/%Y %H:%M"),
        *(
            (stamps(form), "Date", None)
            for form in (
                "%Y-%m-%d %H:%M:%S",
                "%Y-%m-%dT%H:%M:%S.%fZ",
                "%Y/%m/%d %H:%M",
                "%d/%m/%Y %H:%M",
                "%m/%d/%y %I:%M %p",
                "%d.%m.%Y %H:%M",
                "%d %b %Y %H:%M",
                '"%B %d, %Y %H:%M"',
            )
        ),
    ],
)
def test_times(read, times, name, time_format):
    header, *rows = timed(times, name).splitlines()
    field = read("\n".join([header, *rows[::-1], ""]), time_format=time_format)
    assert field.times.tolist() == [0, 5400, 172800]
    assert field.frames[:, 0, 0].tolist() == [1.5, 2.5, 3.5]


def test_days_frame_numbers_and_a_named_time(read):
    assert read(timed([20240228, 20240301], "date")).times.tolist() == [0, 172800]
    assert read(timed([0, 7], "when"), columns={"time": "when"}).times.tolist() == [0, 7]
    counted = read(timed([2, 1], "frame"))
    assert (counted.times, counted.frames[:, 0, 0].tolist()) == (None, [2.5, 1.5])


def test_a_point_that_one_frame_lacks_is_an_obstacle(read):
    free = read(timed([0, 1]).replace("-0.75,10.25,1,2.5\n", "")).grid.free
    assert np.argwhere(~free).tolist() == [[0, 0], [1, 1]]


def test_three_digits_after_a_mark(read):
    def first(text, **keys):
        return read(text, resolution=1, **keys).frames[0, 0, 0]

    assert first("1.234,5\n6,7\n") == first("1,234;5,678\n2,000;3,000\n") == 1.234
    assert first("1.234;5\n6;7\n", decimal=",") == first("1,234;5\n6;7\n", decimal=".") == 1234
    assert first("1 081,691;5\n6;7\n") == 1081.691


SIZED = {"resolution": 1}
BAD = {
    "two values": (table("x,y,co,no2", "{x},{y},{v},1"), {}, "'co', 'no2' .*field.variable"),
    "misspelt value": (CLEAN, {"variable": "pmm"}, "field.variable.*did you mean 'ppm'"),
    "no value": (table("x,y", "{x},{y}"), {}, "no column of values"),
    "no data": ("x,y,ppm\n", {}, "line 1: there is no data"),
    "unknown names": (table("a,b,c"), SIZED, "line 1: .*field.columns"),
    "points or matrix": (table(""), SIZED, "field.layout"),
    "four bare columns": (table("", "{x},{y},0,{v}"), {}, "field.columns"),
    "degrees by name": (table("Longitude,Latitude,c"), {}, "degrees.*field.resolution"),
    "degrees by unit": (table("x [°],y [°],c"), {}, "degrees.*field.resolution"),
    "degrees by look": (table(points=[(8 + x / 1e3, 47 + y / 1e3, v) for x, y, v in POINTS]), {}, "degrees"),
    "unit in the title": (table("Positions in mm\nx,y,c"), {}, "line 1: .*may be in mm"),
    "unknown unit": (table("x [px],y [px],c"), {}, "'px'.*field.resolution"),
    "cell numbers": (table("col,row,c"), {}, "field.resolution"),
    "oblong cells": (table(points=[(x, 2 * y, v) for x, y, v in POINTS]), {}, "must be square"),
    "stray point": (CLEAN + "0.1,10.25,1\n", {}, "line 1[0-9]: .*not evenly spaced"),
    "far point": (CLEAN + "75000.25,10.25,1\n", {}, "line 13: .*x = 75000.25"),
    "absurd point": (CLEAN + "1e308,10.25,1\n", {}, "x reaches 1e.308"),
    "wrong delimiter": (CLEAN, {"delimiter": "tab"}, "field.delimiter"),
    "point twice": (CLEAN + "0.25,10.25,1\n", {}, r"line 13: .*twice \(first on line 4\)"),
    "two heights": (table("x,y,z,c", "{x},{y},2,{v}") + "0.25,10.25,1,5\n", {}, "'z'.*field.select"),
    "no x": (CLEAN + ",10.25,1\n", {}, "line 13: x is missing"),
    "infinity": (CLEAN.replace("7.75", "inf"), {}, "line 7, column 3: 'inf' is infinite"),
    "overflow": (CLEAN.replace("7.75", "1e999"), {}, "line 7, column 3: .*infinite"),
    **{
        word: (CLEAN.replace("7.75", word), {}, "line 7, column 3: .*not a number")
        for word in ("#DIV/0!", "about 7", "<0.1", "(7.75)", "7.75-", "7.75 ppm", "10²")
    },
    "undeclared mark": (CLEAN.replace("7.75", "-9999"), {}, "field.missing: -9999"),
    "bare decimal comma": (CLEAN.replace("7.75", "7,75"), {}, "line 7: 4 entries where 3"),
    "both decimal marks": (european(CLEAN).replace("7,75", "7.75"), {}, "line 7.*field.decimal"),
    "thousands or decimals": ("1,234;5\n6;7\n", SIZED, "line 1.*1234 or 1.234.*field.decimal"),
    "cut in a row": (CLEAN[:-8], {}, "line 12: .*cut off"),
    "cut in a number": (table(row="{x},{y},{v:.3f}")[:-3], {}, "line 12: .*cut off"),
    "cut in quotes": (CLEAN + '1,2,"3', {}, "line 13: .*cut off"),
    "cut in a frame": ("\n".join(timed([0, 1]).split("\n")[:18]), {}, "cut off.*6 of 11"),
    "day or month": (timed(["01/02/2024", "02/02/2024"]), {}, "line 2: .*month first.*field.time_format"),
    "days or seconds": (timed([45322.5, 45323]), {}, "spreadsheet.*field.time_format"),
    "bare milliseconds": (timed([1.7e12, 1.8e12]), {}, "field.time_format"),
    "hours or minutes": (timed(["00:10", "00:20"]), {}, "field.time_format"),
    "past midnight": (timed(["23:50:00", "00:10:00"]), {}, "midnight"),
    "no such date": (timed(["2024-02-28", "2024-02-30"]), {}, "line 13: .*2024-02-30"),
    "half zoned": (timed(["2024-02-28 10:00Z", "2024-02-28 11:00"]), {}, "line 13: .*time zone"),
    "wrong time format": (timed(["a", "b"]), {"time_format": "%Y"}, "line 2: .*field.time_format"),
    "no time": (timed([0, ""]), {}, "line 13: time is missing"),
    "unshared times": (table("x,y,t,c", "{x},{y},{n},{v}", points=POINTS * 2), {}, "share one time"),
    "matrix without size": (MATRIX, {}, "field.resolution"),
    "ragged matrix": (MATRIX.replace(",7.75", ""), SIZED, "line 2: 3 of 4"),
    "first row below a limit": ("<0.1,<0.1,<0.2,<0.1\n" + MATRIX, SIZED, "line 1, .*'<0.1' is not a number"),
    "first row not detected": ("ND,ND,ND,1\n" + MATRIX, SIZED | {"layout": "matrix"}, "line 1, column 1"),
    "pandas' column numbers": ("0,1,2,3\n" + MATRIX, SIZED, "line 1: .*field.layout"),
    "gap or wall": ("1,,3\n,,\n4,5,6\n", SIZED, "line 2: .*field.layout"),
    "stacked frames": ("\n".join([MATRIX] * 3), SIZED, "3 blocks of 3 rows"),
    "wide matrix": ("0," * 4_100_000, SIZED, "the limit is 4,000,000"),
    "sparse diagonal": (table(points=[(n, n, 1) for n in range(2100)]), {}, "the limit is 4,000,000"),
    "prose": ("Dear all,\nsee the file.\n", SIZED, "no header with x and y"),
    "unknown encoding": (CLEAN, {"encoding": "klingon"}, "field.encoding"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_files_are_named_with_the_cause(read, case):
    content, keys, cause = BAD[case]
    with pytest.raises(InputError, match=rf"site\.CSV.*{cause}"):
        read(content, **keys)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([CLEAN, MATRIX, european(CLEAN), timed(stamps("%Y-%m-%d %H:%M"))]),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 40), st.text(',;."\n\t #-:e019x', max_size=3)), max_size=4
    ),
    st.sampled_from([{}, SIZED, {"layout": "points"}, SIZED | {"layout": "matrix"}]),
)
def test_a_damaged_file_gives_a_sound_field_or_a_message(read, text, edits, keys):
    for share, length, new in edits:
        start = int(share * len(text))
        text = text[:start] + new + text[start + length :]
    try:
        field = read(text, **keys)
    except InputError as error:
        assert "site.CSV" in str(error)
    else:
        assert field.grid.free.any()
        assert np.isfinite(field.frames[:, field.grid.free]).all()


def test_the_example_in_the_manual(read):
    manual = (Path(__file__).resolve().parents[2] / "docs/files.md").read_text("utf-8")
    field = read(re.search(r"```csv\n(.*?)```", manual, re.DOTALL)[1])
    assert field.frames.tolist() == [[[1.9, 2.4]], [[2.0, 3.1]]]
    assert (field.grid.resolution, field.grid.origin, field.times.tolist()) == (0.5, (0, 0), [0, 300])
