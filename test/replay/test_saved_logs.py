"""One survey as people save it, replayed with no scenario."""

import json
import math
from datetime import datetime, timedelta

import numpy as np
import pytest
import rasterio
from rasterio.warp import transform
from support.outdoors import textbook_plume

from dkf_seek_ros.area.geodesy import to_degrees, to_metres
from dkf_seek_ros.cli.main import main
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.logs import survey_log
from dkf_seek_ros.replay.replay import Replay

HOME, LEAK, WIND, RATE = (-33.9, -70.6), (15.0, 21.0), (3.0, 0.0), 0.5
START, EPOCH = datetime(2024, 5, 3, 23, 55), 1_714_780_500


def survey(home=HOME):
    """Lanes across the wind, 4 m apart, at 2 m/s: the second, latitude, longitude and ppm."""
    noise = np.random.default_rng(0)
    places = [(4.0 * lane, y if lane % 2 else 40 - y) for lane in range(14) for y in np.arange(0.5, 40, 2.0)]
    for second, place in enumerate(places * 2):
        gas = 2 + textbook_plume(place, LEAK, RATE, WIND) + noise.normal(0, 0.02)
        yield (second, *to_degrees(home, *place), gas)


def when(second):
    return START + timedelta(seconds=second)


def lines(header, row, home=HOME):
    return "\n".join([header, *(row(*reading) for reading in survey(home))]) + "\n"


def plain(second, latitude, longitude, ppm):
    return f"{when(second).isoformat()}Z,{latitude:.7f},{longitude:.7f},{ppm:.3f},3,270"


def dms(angle, letters):
    minutes, seconds = divmod(abs(angle) * 3600, 60)
    return f"{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.4f}″{letters[angle < 0]}"


def nmea(angle):
    return f"{100 * int(abs(angle)) + abs(angle) % 1 * 60:.6f}"


def messy():
    rows = [plain(*reading) for reading in survey()]
    for index in range(5, len(rows), 37):
        rows[index] = f"{when(index).isoformat()}Z,0,0,2.0,3,270"
    rows[100] = rows[100].replace("-70.", "-71.")
    rows[3], rows[7] = "1970-01-01T00:00:03Z" + rows[3][20:], rows[7].rsplit(",", 3)[0] + ",ERR,-9999,"
    np.random.default_rng(1).shuffle(rows)
    return "\n".join(
        ["Site survey", "", HEADER, *rows[:200], HEADER, *rows[200:], "2024-05-04T00:09:00Z,-33.8"]
    )


HEADER = "timestamp,latitude,longitude,ch4,wind_speed,wind_direction"
SAVED = {
    "messy": (messy, "utf-8", []),
    "a German spreadsheet": (
        lambda: lines(
            "Datum;Uhrzeit;Lat;Lng;CH4 (ppb);Wind speed (km/h);Wind direction (°)",
            lambda s, a, b, c: (
                f"{when(s):%d.%m.%Y;%H:%M:%S};" + f"{a:.7f};{b:.7f};{1e3 * c:.1f};10.8;270".replace(".", ",")
            ),
        ).replace("\n", "\r\n"),
        "cp1252",
        [],
    ),
    "an analyser": (
        lambda: lines(
            "DATE    TIME    EPOCH_TIME  CavityTemp  CO2  CH4  CH4_dry  H2O  GPS_ABS_LAT  GPS_ABS_LONG  "
            "WS_WIND_LAT  WIND_N  WIND_E",
            lambda s, a, b, c: (
                f"{when(s):%Y-%m-%d  %H:%M:%S}.000  {EPOCH + s}.0  45.0  {400 + s % 7}  {c:.6E}  0.0  "
                f"1.1  {a:.10E}  {b:.10E}  0.{s}  0.0  -3.0  "
            ),
        ),
        "ascii",
        ["plume.gas=methane", "wind.convention=from"],
    ),
    "a drone": (
        lambda: lines(
            "Time\tGPS_LAT\tGPS_LONG\t[CH4]_ppm\t[CH4]_ppm_sd\tWindSpeed_kts\tWindDir\tAltitude",
            lambda s, a, b, c: (
                f"{EPOCH + s}000\t{1e7 * a:.0f}\t{1e7 * b:.0f}\t{c:.3f}\t0.{s}\t5.832\tW\t1520"
            ),
        ),
        "utf-16",
        [],
    ),
    "a logger with a row of units": (
        lambda: lines(
            "TIMESTAMP,Lat,N/S,Lon,E/W,Methane,WS,WD\nTS,,,,,ppm,mph,deg",
            lambda s, a, b, c: f'"{when(s)}",{nmea(a)},S,{nmea(b)},W,{c:.3f},6.711,270',
        ),
        "utf-8-sig",
        [],
    ),
    "through R": (
        lambda: lines(
            "Time_Stamp,Latitude,Longitude,CH4..ppm.,TWS,TWD,geometry",
            lambda *reading: f'{plain(*reading)},"POLYGON (({"151.123456789 33.123456789, " * 9}))"',
        ),
        "utf-8",
        [],
    ),
    "without its seconds": (
        lambda: lines(
            HEADER,
            lambda s, a, b, c: f"{when(s):%Y-%m-%d %H:%M},{dms(a, 'NS')},{dms(b, 'EW')},{1e3 * c:.0f},3,270",
        ),
        "utf-8",
        [],
    ),
    "columns that must be named": (
        lambda: lines("when,a,b,nose,u,v", lambda s, a, b, c: f"{s},{a:.7f},{b:.7f},{c:.3f},3,0"),
        "utf-8",
        [
            "field.columns={time: when, latitude: a, longitude: b, wind_x: u, wind_y: v}",
            "field.variable=nose",
            "plume.gas=CH4",
        ],
    ),
}


def replayed(folder, text, encoding="utf-8", overrides=()):
    (folder / "log.csv").write_bytes(text.encode(encoding))
    return Replay(folder / "log.csv", None, overrides).run()


def first_leak(result, home=HOME):
    leak = result.trials[0].leaks[0]
    return to_metres(home, *to_degrees(result.datum, leak.x, leak.y)), leak.rate


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return replayed(tmp_path_factory.mktemp("plain"), lines(HEADER, plain))


def test_a_log_alone_gives_its_leak_and_says_what_was_chosen(reference):
    (trial,), (place, rate) = reference.trials, first_leak(reference)
    assert len(trial.leaks) == len(trial.sources) == 1 and reference.rate_unit == "kg/h"
    assert math.dist(place, LEAK) < 3 and 0.5 < rate / RATE < 2
    for words in (
        "concentration is 'ch4'",
        "taken as ppm",
        "field.datum",
        "field.resolution: 2",
        "prior_mean: 2.0",
    ):
        assert words in "\n".join(trial.notes)


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_it_gives_the_same_leak(tmp_path, reference, way):
    text, encoding, overrides = SAVED[way]
    result = replayed(tmp_path, text(), encoding, overrides)
    (place, rate), (expected, expected_rate) = first_leak(result), first_leak(reference)
    assert math.dist(place, expected) < 2 and rate == pytest.approx(expected_rate, rel=0.3)
    assert len(result.trials[0].leaks) == 1


@pytest.mark.parametrize("home", [(64.1, 179.9997), (-0.0002, -0.0003)])
def test_across_the_date_line_and_the_equator(tmp_path, home):
    assert math.dist(first_leak(replayed(tmp_path, lines(HEADER, plain, home)), home)[0], LEAK) < 3


def test_a_log_that_is_read_in_parts_is_the_same_log(tmp_path, reference, monkeypatch):
    monkeypatch.setattr(survey_log, "PART_CHARACTERS", 3000)
    assert first_leak(replayed(tmp_path, lines(HEADER, plain))) == first_leak(reference)


def test_a_gap_of_days_costs_nothing_and_places_between_fixes_are_filled_in(tmp_path, reference):
    def row(second, latitude, longitude, ppm):
        place = f"{latitude:.7f},{longitude:.7f}" if second % 2 == 0 else ","
        return f"{second + 300_000 * (second >= 280)},{place},{ppm:.3f},3,270"

    result = replayed(tmp_path, lines(HEADER, row))
    assert math.dist(first_leak(result)[0], LEAK) < 3 and result.trials[0].notes[0].startswith("558 readings")


def test_with_no_wind_there_are_places_and_the_reason_for_no_rates(tmp_path):
    result = replayed(
        tmp_path, lines("Time,Lat,Lon,CH4,Wind speed", lambda *reading: plain(*reading).removesuffix(",270"))
    )
    place, rate = first_leak(result)
    assert math.dist(place, LEAK) < 4 and rate is None
    assert "'Wind speed' alone is no wind" in "".join(result.trials[0].notes)


@pytest.mark.parametrize(
    "header, cause",
    [
        ("time,lat,lon,CO2,SO2,c", "several gases, 'CO2', 'SO2'.*plume.gas=carbon_dioxide"),
        ("time,lat,lon,CH4_1,CH4_2,c", "any of 'CH4_1', 'CH4_2'.*field.variable"),
        ("time,gps_lat,gps_lon,CH4,drone_lat,drone_lon", "any of 'gps_lat', 'drone_lat'.*field.columns"),
        ("time,lat,lon,CH4,wind_speed (Bft),wind_dir", "'wind_speed .Bft.' has a unit that is not known"),
        ("time,lat,lon,CH4 (%LEL),b,c", "'%lel', a unit that is not known.*plume.unit"),
        ("when,lat,lon,CH4,b,c", "no column is named time.*field.columns.time"),
        ("when,here,there,what,b,c", "field.columns.time.*latitude: NAME.*field.variable"),
    ],
)
def test_a_doubt_names_the_candidates_and_the_key(tmp_path, header, cause):
    with pytest.raises(InputError, match=cause):
        replayed(tmp_path, lines(header, lambda s, a, b, c: f"{s},{a},{b},{c},{c + 1},{c + 2}"))


def test_the_saved_scenario_gives_the_same_again_and_gdal_finds_the_files_in_place(tmp_path, capsys):
    (log := tmp_path / "log.csv").write_text(lines(HEADER, plain))
    first, second = tmp_path / "first", tmp_path / "second"
    assert main(["replay", str(log), "--out", str(first)]) == 0
    assert main(["replay", str(log), "--out", str(second), "--scenario", str(first / "scenario.yaml")]) == 0
    (leak,), again = (
        json.loads((out / "summary.json").read_text())["trials"][0]["leaks"] for out in (first, second)
    )
    assert again == [leak]
    assert "latitude" in json.loads((first / "summary.json").read_text())["trials"][0]["sources"][0]
    assert all(
        f"{leak['latitude']:.6f}" in text
        for text in (capsys.readouterr().out, (first / "report.html").read_text())
    )
    with rasterio.open(first / "estimate.tif") as raster:
        assert raster.descriptions == ("mean", "std", "smallest_seen")
        x, y = raster.xy(*np.unravel_index(raster.read(1).argmax(), raster.shape))
        (longitude,), (latitude,) = transform(raster.crs, "EPSG:4326", [x], [y])
    assert math.dist(to_metres(HOME, latitude, longitude), LEAK) < 3


def test_a_log_with_no_wind_and_no_gas_says_what_to_add_next(tmp_path, capsys):
    log = tmp_path / "log.csv"
    log.write_text(lines("time,lat,lon,concentration", lambda *row: plain(*row).rsplit(",", 2)[0]))

    def said(*keys):
        assert main(["replay", str(log), "--out", str(tmp_path / "out"), "--overwrite", *keys]) == 0
        return capsys.readouterr().out

    assert "upwind of its peak" in said()
    windy = said("--set", "filter.wind=[3, 0]")
    assert "plume.gas=methane" in windy and "Rates need" not in windy
    whole = said("--set", "filter.wind=[3, 0]", "--set", "plume.gas=methane")
    assert "plume.gas=methane" not in whole and "No leak but those listed is likely to exceed" in whole
