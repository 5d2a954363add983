"""Gas, track and wind in files of their own, with clocks that differ."""

import re
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from support.walks import HEADER, START, assert_the_leak, assert_the_walk, plain, replayed, saved, table, walk

from dkf_seek_ros.cli.main import main
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.replay.replay import Replay

HOUR = 3600


def at(seconds):
    return START + timedelta(seconds=seconds)


def gas(ahead=0, before=40, after=100, rows=None, form="{}"):
    """The analyser runs for longer than the track."""
    rows = rows or walk()
    idle = [SimpleNamespace(t=t, gas=2 + t % 3 / 100) for t in range(-before, len(rows) + after)]
    all_rows = idle[:before] + rows + idle[before + len(rows) :]
    return table(
        "Time,CH4 (ppm),GPS_Lat,GPS_Lon",
        lambda row: f"{form.format(at(row.t + ahead))},{row.gas},0,0",
        all_rows,
    )


def track():
    return table("time,lat,lon", lambda row: f"{row.when},{row.lat},{row.lon}")


def gpx(every=3):
    point = (
        '<trkpt lat="{0.lat}" lon="{0.lon}"><ele>520</ele>\n<time>{0.when:%Y-%m-%dT%H:%M:%SZ}</time></trkpt>'
    )
    points = "".join(map(point.format, walk()[::every]))
    head = '<?xml version="1.0" encoding="UTF-8"?><gpx xmlns="http://www.topografix.com/GPX/1/1">'
    head += "<metadata><time>2025-04-01T00:00:00Z</time></metadata>"
    return f"{head}<trk><trkseg>{points}</trkseg></trk></gpx>"


def mast(ahead=0, every=10, beyond=60):
    """Its wind is the walk's only during the walk."""
    bearing = lambda t: 256 if -every <= t <= len(walk()) + every else 70  # noqa: E731
    seconds = range(-beyond, len(walk()) + beyond, every)
    return table(
        "timestamp,WS (m/s),WD,lat,lon", lambda t: f"{at(t + ahead)},2.5,{bearing(t)},-33.501,-70.6", seconds
    )


@pytest.mark.parametrize("ahead, words", [(0, "the same as"), (17, "17 s ahead of"), (-9, "9 s behind")])
def test_the_clocks_offset_is_found_and_named(tmp_path, ahead, words):
    result = replayed(saved(tmp_path, {"mast.csv": mast(), "gas.csv": gas(ahead), "track.csv": track()}))
    assert_the_leak(result)
    assert f"the clock of gas.csv is {words} that of track.csv" in str(result.trials[0].notes)


@pytest.mark.parametrize("before", [40, 2 * HOUR])
def test_a_gpx_track_in_utc_joins_files_in_local_time(tmp_path, before):
    files = {"gas.csv": gas(2 * HOUR + 6, before), "a.gpx": gpx(), "mast.csv": mast(2 * HOUR, 60, 3 * HOUR)}
    saved(tmp_path, files)
    assert_the_leak(replayed(tmp_path))


CLOCKS = {
    "times of day": lambda: {"gas.csv": gas(form="{:%H:%M:%S}"), "track.csv": track(), "mast.csv": mast()},
    "a wind every ten minutes": lambda: {
        "gas.csv": gas(),
        "track.csv": track(),
        "mast.csv": mast(0, 600, 600),
    },
    "a wind in another zone": lambda: {"all.csv": table(HEADER, plain), "mast.csv": mast(-3 * HOUR)},
    "hourly files": lambda: {
        "b.csv": table(HEADER, plain, walk()[100:]),
        "a.csv": table(HEADER, plain, walk()[:100]),
    },
}


@pytest.mark.parametrize("kind", CLOCKS)
def test_files_are_joined_into_the_walk(tmp_path, kind):
    assert_the_walk(Replay(saved(tmp_path, CLOCKS[kind]())))


def test_each_setting_goes_to_the_file_that_it_fits(tmp_path):
    files = {
        "gas.csv": gas(form="{:%d|%m|%Y %H.%M.%S}").replace("CH4 (ppm)", "signal"),
        "track.csv": track().replace("lat,", "phi,"),
        "mast.csv": mast(),
    }
    keys = ["field.variable=signal", "field.columns.latitude=phi", "field.time_format='%d|%m|%Y %H.%M.%S'"]
    assert_the_walk(Replay(paths := saved(tmp_path, files), None, keys))
    with pytest.raises(InputError, match=r"'signa' is not among.*did you mean 'signal'"):
        Replay(paths, None, ["field.variable=signa"])


def test_a_clock_that_is_minutes_off_is_found_with_a_warning_and_a_wrong_lag_gives_no_all_clear(tmp_path):
    paths = saved(tmp_path, {"gas.csv": gas(150, 300, 300), "track.csv": track(), "mast.csv": mast()})
    assert_the_leak(found := replayed(paths), ["clock_offset"])
    assert re.search("is 2 min (29|30|31) s ahead", found.trials[0].warnings[0].text)
    assert_the_leak(replayed(paths, "sensor.lag=150"))
    (warning,) = replayed(paths, "sensor.lag=-60").trials[0].warnings
    assert warning.code == "unexplained_gas" and "no place is known" in warning.text


def test_files_that_ran_for_as_long_are_taken_to_have_run_together(tmp_path):
    files = {"gas.csv": gas(-9e6, 3, 0), "track.csv": track(), "mast.csv": mast()}
    assert_the_leak(replayed(saved(tmp_path, files)), ["clock_offset"])


def test_gas_that_cannot_show_the_offset_says_so(tmp_path):
    rows = [SimpleNamespace(t=row.t, gas=2 + row.t % 3 / 100 + 9 * (150 < row.t < 154)) for row in walk()]
    result = replayed(saved(tmp_path, {"gas.csv": gas(rows=rows), "track.csv": track(), "mast.csv": mast()}))
    assert any(w.code == "clock_offset" and "cannot be found" in w.text for w in result.trials[0].warnings)


def test_a_mast_whose_zone_is_open_is_warned_of(tmp_path):
    files = {
        "all.csv": table(HEADER, lambda row: plain(row).replace(",", "Z,", 1)),
        "mast.csv": mast(HOUR, 60, 3 * HOUR),
    }
    (warning,) = Replay(paths := saved(tmp_path, files))._fleet_log.remarks.warnings
    assert warning.code == "clock_offset" and "wind.lag" in warning.text
    assert_the_walk(Replay(paths, None, ["wind.lag=3600"]))


def test_two_walkers_at_once_are_two_sensors_in_one_unit(tmp_path):
    in_ppb = table(
        HEADER.replace("ppm", "ppb"), lambda row: f"{row.when},{row.lat},{row.lon},{1000 * row.gas},2.5,256"
    )
    logs = Replay(saved(tmp_path, {"ann.csv": table(HEADER, plain), "bob.csv": in_ppb}))._logs
    np.testing.assert_allclose(logs["bob"].readings.values, logs["ann"].readings.values)


@pytest.mark.parametrize(
    "files, cause",
    [
        (
            lambda: {"gas.csv": gas(5 * 86400), "track.csv": track()},
            "2025-03-19.*2025-03-14.*sensor.lag=431960",
        ),
        (lambda: {"gas.csv": gas(), "track.csv": track(), "m.csv": mast(9e5)}, "cannot be joined.*wind.lag"),
        (lambda: {"gas.csv": gas(), "wind.csv": mast().replace("lat,lon", "a,b")}, "gas.csv: has no places"),
        (lambda: {"track.csv": track(), "mast.csv": mast()}, "has a column of the gas"),
        (lambda: {"gas.csv": gas(), "track.csv": track(), "a.gpx": gpx()}, "not clear which track"),
        (lambda: {"gas.csv": gas(), "b.csv": gas().replace("CH4", "CO2"), "a.gpx": gpx()}, "plume.gas"),
        (lambda: {"gas.csv": gas(), "day.mcap": "x"}, "day.mcap: is no log"),
    ],
)
def test_files_that_cannot_be_joined_say_why(tmp_path, capsys, files, cause):
    with pytest.raises(InputError, match=cause):
        Replay(paths := saved(tmp_path, files()))
    assert main(["replay", *map(str, paths), "--out", str(tmp_path / "out")]) == 2
    assert not (tmp_path / "out").exists()
