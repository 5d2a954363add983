"""Logs in the forms of loggers, analysers and drones, also packed."""

import gzip
import io
import json
import zipfile
from datetime import timezone

import numpy as np
import openpyxl
import pytest
from support.walks import (
    HEADER,
    START,
    after_time,
    assert_the_leak,
    assert_the_walk,
    plain,
    replayed,
    saved,
    table,
    walk,
)  # fmt: skip

from dkf_seek_ros.cli.main import main
from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs import survey_log
from dkf_seek_ros.replay.replay import Replay


def toa5(names, units, cells):
    quoted = (
        ",".join(f'"{cell}"' for cell in row.split(","))
        for row in (
            "TOA5,van,CR1000X,1,OS,CPU:a,2,fast",
            f"TIMESTAMP,RECORD,{names}",
            f"TS,RN,{units}",
            ",,Smp",
        )
    )
    return table("\n".join(quoted), lambda row: f'"{row.when}",{row.t},{cells(row)}')


def in_minutes(angle):
    """As Campbell's GPS instruction gives it, with the sign on both parts."""
    return f"{int(angle)},{60 * (angle - int(angle)):.6f}"


def icartt(gas, limits=()):
    notes = ["ULOD_FLAG: -77777", *limits, "Start_UTC, LAT, LON, CH4_CRDS, WS, WD"]
    header = [
        "Name", "Institute", "Source", "Mission", "1, 1", "2025, 03, 14, 2025, 04, 01", "1",
        "Start_UTC, seconds", "5", "1, 1, 0.001, 1, 1", "-99, -99, -55555, -99, -99",
        "LAT, deg_N", "LON, deg_E", "CH4_CRDS, ppmv, dry air",
        "WS, m s-1", "WD, degrees", "0", str(len(notes)), *notes,
    ]  # fmt: skip
    return table(
        "\n".join([f"{len(header) + 1}, 1001", *header]),
        lambda row: f"{35700 + row.t}, {row.lat}, {row.lon}, {gas(row)}, 2.5, {row.bearing}",
    )


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def cells():
    return [HEADER.split(","), *([row.when, row.lat, row.lon, row.gas, 2.5, row.bearing] for row in walk())]


FILES = {
    "wind_vector.dat": lambda: toa5(
        "CH4_Avg,WS_ms_S_WVT,WindDir_D1_WVT,WindDir_SD1_WVT,Lat,Lon",
        "ppm,meters/second,Deg,Deg,,",
        lambda row: f"{'NAN' if row.t == 9 else row.gas},2.5,{row.bearing},7,{row.lat},{row.lon}",
    ),
    "minutes.dat": lambda: toa5(
        "lgr_CH4,lgr_CH4_sd,WS_ms_Avg,WindDir,latitude_a,latitude_b,longitude_a,longitude_b",
        "ppm,ppm,m/s,degrees,degrees,minutes,degrees,minutes",
        lambda row: f"{row.gas},0.{row.t},2.5,{row.bearing},{in_minutes(row.lat)},{in_minutes(row.lon)}",
    ),
    "scaled.ict": lambda: icartt(lambda row: -55555 if row.t == 9 else round(1000 * row.gas)),
    "notes_beside.xlsx": lambda: workbook(About=[["A walk"], ["by", "us"]], Data=cells()),
    "log.csv.gz": lambda: gzip.compress(table(HEADER, plain).encode()),
    "day.zip": lambda: zipped(
        {
            "day/1.csv": table(HEADER, plain, walk()[:120]),
            "day/2.csv": table(HEADER, plain, walk()[100:]),
            "day/README.txt": "Our walk.\n",
            "__MACOSX/day/._1.csv": b"\0\5",
        }
    ),
    "no_fix.csv": lambda: (
        table(HEADER, plain, walk()[:0])
        + "".join(f"2025-03-14 09:54:{second:02},No Fix,No Data,2.0,2.5,250\n" for second in range(50))
        + table(HEADER, plain).partition("\n")[2]
    ),
    "hhmmss.csv": lambda: table(HEADER, lambda row: f"{row.when:%H%M%S}.00,{after_time(row)}"),
    "hhmmss_from_a_spreadsheet.csv": lambda: table(
        HEADER, lambda row: f"{int(f'{row.when:%H%M%S}')},{after_time(row)}"
    ),
    "nmea_date.csv": lambda: table(
        f"date,{HEADER}", lambda row: f"{row.when:%d%m%y,%H%M%S},{after_time(row)}"
    ),
    "compact.csv": lambda: table(HEADER, lambda row: f"{row.when:%Y%m%d%H%M%S},{after_time(row)}"),
    "restart.csv": lambda: table(HEADER, lambda row: f"{row.t % 130},{after_time(row)}"),
    "radians.csv": lambda: table(
        HEADER, lambda row: f"{row.t},{row.lat},{row.lon},{row.gas},2.5,{np.radians(row.bearing):.3f}"
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_each_form_is_read_as_the_same_walk(tmp_path, name):
    log = assert_the_walk(Replay(saved(tmp_path, {name: FILES[name]()})))
    assert len(log.readings) <= len(walk()) and np.ptp(log.readings.times) < len(walk()) + 25


def test_the_walk_gives_its_leak_and_an_icartt_file_its_date(tmp_path):
    assert_the_leak(result := replayed(saved(tmp_path, {"a.ict": FILES["scaled.ict"]()})))
    assert result.trials[0].started == START.replace(tzinfo=timezone.utc)


@pytest.mark.parametrize(
    "name, text",
    [
        (
            "a.csv",
            lambda: table(HEADER, lambda row: plain(row).replace(f",{row.gas},", ",>6,", row.gas > 6)),
        ),
        (
            "a.csv",
            lambda: table(HEADER, lambda row: plain(row).replace(f",{row.gas},", ",OVER,", row.gas > 6)),
        ),
        (
            "a.ict",
            lambda: icartt(lambda row: -77777 if row.gas > 6 else round(1000 * row.gas), ["ULOD_VALUE: 6"]),
        ),
    ],
)
def test_a_reading_beyond_the_range_is_a_high_one_and_is_warned_of(tmp_path, name, text):
    replay = Replay(saved(tmp_path, {name: text()}), None, ["sensor.lag=0"])
    (log,), is_over = replay._logs.values(), np.array([row.gas > 6 for row in walk()])
    assert is_over.sum() > 3 and len(log.readings) == len(walk())
    assert (log.readings.values[is_over] == log.readings.values.max()).all()
    assert "over_range" in [warning.code for warning in replay.run(all_frames=False).trials[0].warnings]


def flight(column, value):
    header = f"time(millisecond),datetime(utc),{HEADER.removeprefix('time,')},{column}"
    return table(header, lambda row: f"{1000 * row.t},{plain(row)},{value(row)}", walk(4.0))


@pytest.mark.parametrize(
    "column, value, keys",
    [
        ("height_above_takeoff(feet)", lambda row: 13.1, []),
        ("OSD.height [ft]", lambda row: 13.1, []),
        ("altitude(m)", lambda row: 4 * (row.t > 0), []),
        ("altitude(m)", lambda row: 524, ["pose.ground=520"]),
    ],
)
def test_a_drones_height_is_used(tmp_path, column, value, keys):
    (log,) = Replay(saved(tmp_path, {"a.csv": flight(column, value)}), None, keys)._logs.values()
    assert np.median(log.readings.heights) == pytest.approx(4, abs=0.01)


def test_an_altitude_that_may_be_a_flights_is_warned_of_until_the_height_is_stated(tmp_path):
    paths = saved(tmp_path, {"a.csv": flight("GPS_Alt", lambda row: 520 + min(row.t / 4, 4))})
    (warning,) = Replay(paths)._fleet_log.remarks.warnings
    assert warning.code == "sensor_height" and "'GPS_Alt'" in warning.text and "pose.ground" in warning.text
    stated = Replay(paths, None, ["sensor.height=4"])
    assert not stated._fleet_log.remarks.warnings and (stated._logs["robot"].readings.heights == 4).all()


def test_sensor_names_of_any_script_reach_the_output(tmp_path):
    names = ["Северный", "南門", "उत्तर"]
    text = table(f"{HEADER},sensor", lambda row: f"{plain(row)},{names[row.t // 100]}")
    (log,) = saved(tmp_path, {"a.csv": text})
    assert (
        main(["replay", str(log), "--out", str(out := tmp_path / "out"), "--set", "南門:sensor.lag=0"]) == 0
    )
    assert set(json.loads((out / "summary.json").read_text("utf-8"))["trials"][0]["robots"]) == set(names)
    assert set(Replay(log, out / "scenario.yaml")._logs) == set(names)


@pytest.mark.parametrize(
    "name, pack",
    [
        ("a.csv.gz", gzip.compress),
        ("a.zip", lambda data: zipped({"a.csv": data})),
        ("a.zip", lambda data: zipped({"a.csv.gz": gzip.compress(data)})),
        ("a.zip", lambda data: zipped({f"{n}.csv": data[: len(data) // 4] for n in range(5)})),
        ("a.xlsx", lambda data: zipped({"xl/sharedStrings.xml": data})),
    ],
)
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name, pack):
    monkeypatch.setattr(limits, "MAX_CSV_BYTES", 100_000)
    with pytest.raises(InputError, match="once unpacked, pass the limit of 100,000 bytes"):
        Replay(saved(tmp_path, {name: pack(b"0" * 100_001)}))


@pytest.mark.parametrize("files", [1, 2])
def test_the_limit_of_entries_counts_all_parts_of_all_files(tmp_path, monkeypatch, files):
    monkeypatch.setattr(survey_log, "PART_CHARACTERS", 2000)
    monkeypatch.setattr(limits, "MAX_CSV_ENTRIES", 6 * len(walk()) - 10)
    with pytest.raises(InputError, match="more entries than the limit"):
        Replay(saved(tmp_path, {f"{n}.csv": table(HEADER, plain, walk()[n::files]) for n in range(files)}))


@pytest.mark.parametrize(
    "name, content, cause",
    [
        ("a.csv.gz", lambda: FILES["log.csv.gz"]()[:900], "cut off"),
        ("a.zip", lambda: FILES["day.zip"]()[:900], "cut off"),
        ("a.zip", lambda: zipped({"bag/bag_0.mcap": "x"}), "holds a bag; unpack it"),
        ("a.zip", lambda: zipped({"photo.jpg": "x"}), "holds no log"),
        ("a.xlsx", lambda: zipped({"a.csv": "x"}), "no .xlsx workbook"),
        ("a.xls", lambda: "x", "save it as .xlsx"),
        ("a.ict", lambda: FILES["scaled.ict"]()[:120], "ICARTT header is cut off"),
        ("a.ict", lambda: FILES["scaled.ict"]().replace("1001", "2110", 1), "only 1001"),
        ("a.gpx", lambda: '<!DOCTYPE a [<!ENTITY b "c">]><gpx/>', "XML entities"),
        ("a.gpx", lambda: '<gpx><rte><rtept lat="1" lon="2"/></rte></gpx>', "no track points with a time"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=f"{name.removesuffix('.gz')}.*{cause}"):
        Replay(saved(tmp_path, {name: content()}))
