"""`dkf-seek replay LOG.csv`, and leaks from bags and recordings."""

import csv
import json
import math
from dataclasses import asdict, astuple
from datetime import datetime, timedelta

import numpy as np
import pytest
from support import bags
from support.outdoors import assert_finds, fence_log, textbook_plume, yard_file
from support.results import eventful_findings

from dkf_seek_ros.cli.main import main
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.seeker.leak_evidence import LeakEvidence

LEAK, DATUM = (21, 13), (-33.9, 151.2)
FENCE = {
    "step_period": 60,
    "field": {"size": [48, 32], "resolution": 2},
    "fleet": {"noise_variance": 0.01},
    "filter": {"prior_mean": "auto", "wind": "measured"},
    "plume": {"gas": "methane", "leak_height": 1},
}
ANY_HEIGHT = "plume.leak_height is not given, so a leak may be 0 to 8 m above the ground"


def written(folder, rows, delimiter=","):
    with (folder / "log.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)
    return folder / "log.csv"


def replayed(folder, rows, *overrides):
    return Replay(written(folder, rows), yard_file(folder, **FENCE), overrides).run().trials[0]


def changed(change, *gone):
    return [
        {key: value for key, value in (row | change(row)).items() if key not in gone} for row in fence_log()
    ]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return replayed(tmp_path_factory.mktemp("plain"), fence_log())


def test_fixed_sensors_with_backgrounds_of_their_own_place_and_size_a_leak(plain):
    (leak,) = plain.leaks
    assert math.dist((leak.x, leak.y), LEAK) < min(leak.radius, 3) and leak.status == "suspected"
    assert 0.7 < leak.rate < 1.4 and leak.rate_low < 1 < leak.rate_high
    assert plain.notes == ["720 readings from 6 sensors"] and plain.steps == 120


def test_a_quiet_log_lists_nothing_and_clears_the_ground(tmp_path):
    trial = replayed(tmp_path, fence_log(rate=0))
    assert trial.leaks == [] and np.median(trial.smallest_seen) < 0.5


def in_degrees(row):
    """By the radii of WGS 84 at this latitude."""
    return {"latitude": DATUM[0] + row["y"] / 110_920.6, "longitude": DATUM[1] + row["x"] / 92_492.9}


def as_a_station_says(row):
    bearing = math.degrees(math.atan2(-row["wind_x"], -row["wind_y"])) % 360
    return {"wind_speed (km/h)": 3.6 * math.hypot(row["wind_x"], row["wind_y"]), "Wind Direction": bearing}


SAME_LOG = {
    "backwards": (lambda: fence_log()[::-1], []),
    "a station's wind": (lambda: changed(as_a_station_says, "wind_x", "wind_y"), []),
    "degrees": (lambda: changed(in_degrees, "x", "y"), [f"field.datum={list(DATUM)}"]),
    "dates": (
        lambda: changed(lambda row: {"time": datetime(2024, 5, 1) + timedelta(seconds=row["time"])}),
        [],
    ),
    "ppb": (
        lambda: changed(lambda row: {"concentration [ppb]": 1000 * row["concentration"]}, "concentration"),
        ["fleet.noise_variance=1e4"],
    ),
    "ppb, for a scenario in ppm": (
        lambda: changed(lambda row: {"concentration_ppb": 1000 * row["concentration"]}, "concentration"),
        ["plume.unit=ppm"],
    ),
    "volts": (lambda: changed(lambda row: {"concentration": row["concentration"] / 8}), ["sensor.scale=8"]),
    "odd names": (lambda: changed(lambda row: {"robot": f"={'x' * 40}{row['robot']}"}), []),
}


@pytest.mark.parametrize("case", SAME_LOG)
def test_the_same_log_in_other_words_gives_the_same_leak(tmp_path, plain, case):
    rows, overrides = SAME_LOG[case]
    (leak,) = replayed(tmp_path, rows(), *overrides).leaks
    assert astuple(leak)[:6] == pytest.approx(astuple(plain.leaks[0])[:6], rel=1e-3)


def test_the_logs_height_overrules_the_scenarios(tmp_path):
    rows = fence_log(height=4)
    told, untold = (replayed(tmp_path, [row | z for row in rows]).leaks[0] for z in ({"z": 4}, {}))
    assert 0.6 < told.rate < 1.6 and untold.rate < 0.7 * told.rate


@pytest.mark.parametrize("has_scenario", [False, True])
@pytest.mark.parametrize(("overrides", "heights"), [([], (0, 8)), (["plume.leak_height=3"], (3, 3))])
def test_a_flight_does_not_set_the_leaks_height(tmp_path, has_scenario, overrides, heights):
    log = written(tmp_path, [row | {"z": 60} for row in fence_log(minutes=5)])
    scenario = yard_file(tmp_path, **FENCE | {"plume": {"gas": "methane"}}) if has_scenario else None
    result = Replay(log, scenario, overrides).run()
    assert (ANY_HEIGHT in result.trials[0].notes) == (not overrides)
    (tmp_path / "kept.yaml").write_text(result.scenario)
    assert load_site(load_scenario(tmp_path / "kept.yaml")).leak_heights == heights


def test_what_cannot_be_used_is_counted(tmp_path):
    rows = fence_log()
    rows[6]["concentration"], rows[12]["x"], rows[18]["y"] = "", "NaN", 40
    for row in rows[:60]:
        row["wind_x"] = ""
    notes = "\n".join(replayed(tmp_path, [row | {"battery": 12} for row in rows]).notes)
    for words in (
        "it has no value",
        "it has no place",
        "outside the area",
        "not known in 10 rounds",
        "'battery'",
    ):
        assert words in notes


REFUSED = {
    "no column is named a gas, or concentration; choose one of 'time'": lambda: changed(
        lambda _: {}, "concentration"
    ),
    "x and y, or latitude and longitude": lambda: changed(lambda _: {}, "x", "y"),
    "needs field.datum": lambda: changed(in_degrees, "x", "y"),
    "'furlongs', a unit that is not known.*ppm": lambda: changed(
        lambda row: {"concentration (furlongs)": 1}, "concentration"
    ),
    "z is 1520 m at the least.*not the altitude": lambda: changed(lambda _: {"z": 1520}),
    "the x could be any of 'x', 'X'": lambda: changed(lambda row: {"X": row["y"]}),
    "line 2, column 5": lambda: changed(lambda _: {"concentration": "high"}),
    "no row has a time": lambda: changed(lambda row: {"time": ""}),
    "no reading can be used: it lies outside": lambda: changed(lambda _: {"x": -9}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, cause):
    with pytest.raises(InputError, match=rf"log\.csv.*{cause}"):
        replayed(tmp_path, REFUSED[cause]())


def test_the_command_writes_the_leaks_for_programs_spreadsheets_and_maps(tmp_path, capsys):
    command = ["replay", str(written(tmp_path, fence_log())), "--out", str(tmp_path)]
    (tmp_path / "leaks.csv").write_text("my own list")
    command += ["--scenario", str(yard_file(tmp_path, **FENCE)), "--set", f"field.datum={list(DATUM)}"]
    assert main(command) == 0 and "1 leak suspected" in (said := capsys.readouterr().out)
    assert "distance [m]" in said and "ms a step" not in said
    assert "concentration [ppm]" in (tmp_path / "report.html").read_text()
    summary = json.loads((tmp_path / "summary.json").read_text())
    (leak,) = summary["trials"][0]["leaks"]
    assert summary["rate_unit"] == "kg/h"
    assert {key: leak[key] for key in in_degrees(leak)} == pytest.approx(in_degrees(leak), abs=1e-7)
    assert (tmp_path / "leaks.csv").read_text() == "my own list"
    (row,) = csv.DictReader((tmp_path / "leaks.run.csv").read_text().splitlines())
    assert row == {"trial": "0", "rate_unit": "kg/h"} | {
        key: "" if value is None else str(value) for key, value in leak.items()
    }
    (feature,) = json.loads((tmp_path / "leaks.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == [leak["longitude"], leak["latitude"]]


def test_a_recording_gives_the_leaks_of_its_run_and_so_does_its_log(tmp_path):
    assert main(["sim", str(yard_file(tmp_path)), "--record", "--out", str(tmp_path / "run")]) == 0
    ran = json.loads((tmp_path / "run" / "summary.json").read_text())["trials"][0]["leaks"]
    replay = Replay(tmp_path / "run" / "recording.mcap")
    leaks = replay.run().trials[0].leaks
    assert_finds(leaks)
    assert [asdict(leak) for leak in leaks] == [pytest.approx(leak) for leak in ran]
    columns = ("robot", "time", "x", "y", "concentration", "wind_x", "wind_y")
    rows = [
        dict(zip(columns, (name, time, *point, value, *wind[1:]), strict=True))
        for name, log in replay._logs.items()
        for time, point, value, wind in zip(
            log.readings.times, log.readings.points, log.readings.values, log.winds, strict=True
        )
    ]
    log = Replay(written(tmp_path, rows), yard_file(tmp_path), ["plume.leak_height=1"])
    assert_finds(log.run().trials[0].leaks)


def winds(topic, kind, frame, first, second):
    for time in np.arange(0, bags.SECONDS, 0.5):
        fields = (
            (bags.new("Vector3", first, second, 0.0),) if kind == "Vector3Stamped" else ("", first, second)
        )
        yield topic, time, bags.new(kind, bags.header(time, frame), *fields)


def leaks_in_bag(tmp_path, wind, *overrides):
    gas = bags.readings(raw=lambda time: textbook_plume(bags.place(time), (3.5, 6.5), 0.2, (2, 0)))
    compass = winds("/alpha/magnetic_field", "Vector3Stamped", "map", 0.0, 9.0)
    (tmp_path / "site.yaml").write_text(bags.SITE + "plume: {gas: methane, leak_height: 1}")
    return (
        Replay(
            bags.write_bag(tmp_path / "bag", bags.poses(), gas, wind, compass),
            tmp_path / "site.yaml",
            overrides,
        )
        .run()
        .trials[0]
        .leaks
    )


@pytest.mark.parametrize(
    "wind, overrides",
    [
        (("/alpha/wind", "Vector3Stamped", "map", 2.0, 0.0), []),
        (("/station/wind", "Vector3Stamped", "map", -2.0, 0.0), ["wind.convention=from"]),
        (("/alpha/mast/reading", "Anemometer", "map", 2.0, 1.5 * math.pi), ["wind.convention=compass"]),
    ],
)
def test_a_robots_bag_gives_its_leak(tmp_path, wind, overrides):
    leak = leaks_in_bag(tmp_path, winds(*wind), *overrides)[0]
    assert math.dist((leak.x, leak.y), (3.5, 6.5)) < 1.5 and 0.1 < leak.rate < 0.4


def test_an_anemometers_angle_is_never_guessed(tmp_path):
    with pytest.raises(InputError, match=r"/alpha/mast: wind\.convention must be set.*to, from, compass"):
        leaks_in_bag(tmp_path, winds("/alpha/mast", "Anemometer", "map", 2.0, 0.0))


def test_a_replay_keeps_the_ended_leaks_the_total_and_the_warnings(tmp_path, monkeypatch):
    found, log = eventful_findings(), tmp_path / "log.csv"
    monkeypatch.setattr(LeakEvidence, "fit_job", lambda _: lambda: found)
    log.write_text("time,x,y,concentration\n" + "".join(f"{n},{n},{n % 3},2.{n}\n" for n in range(9)))
    result = Replay(log, None, ["plume.leak_height=2.5"]).run(lambda _: True)
    (trial,) = result.trials
    assert (trial.ended, trial.total, trial.warnings) == (found.ended, found.total, found.warnings)
    assert result.leak_heights == (2.5, 2.5)
