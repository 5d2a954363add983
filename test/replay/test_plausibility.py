"""Logs whose numbers do not mean what they seem to, and the scenario that a replay leaves."""

import math
import re
import shlex
from types import SimpleNamespace

import numpy as np
import pytest
from support.walks import DATUM, HEADER, RATE, assert_the_leak, assert_the_walk, replayed, saved, table, walk

from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.replay.replay import Replay


def line(row):
    return f"{row.t},{row.lat},{row.lon},{row.gas},2.5,{row.bearing}"


def asked(paths, words):
    """Return the settings that the refusal suggests."""
    with pytest.raises(InputError, match=words) as refusal:
        Replay(paths)
    return [
        shlex.split(found)[0]
        for found in re.findall(r"--set ((?:[^ ']|'[^']*')+?)(?=[.;]? |$)", str(refusal.value))
    ]


def in_metres(row, scale=1, time=None):
    return f"{row.t if time is None else time},{scale * row.x},{scale * row.y},{row.gas},2.5,{row.bearing}"


XY = HEADER.replace("latitude,longitude", "X,Y")
DOUBTS = {
    "look like degrees": (XY.replace("X,Y", "Y,X"), line, slice(2)),
    "look like radians": (
        HEADER,
        lambda row: f"{row.t},{math.radians(row.lat)},{math.radians(row.lon)},{row.gas},2.5,{row.bearing}",
        slice(2),
    ),
    "may be radians": (
        HEADER,
        lambda row: f"{row.t},{row.lat},{row.lon},{row.gas},2.5,{math.radians(row.bearing - 360)}",
        slice(1),
    ),
    "which is a storm": (
        HEADER,
        lambda row: f"{row.t},{row.lat},{row.lon},{row.gas},250,{row.bearing}",
        ["field.columns.wind_speed=wind_speed (cm/s)"],
    ),
    "move at 60 m/s": (XY, lambda row: in_metres(row, time=row.t / 60), ["field.time_format=min"]),
    "move at 100 m/s": (XY, lambda row: in_metres(row, 100), ["field.columns={x: X (cm), y: Y (cm)}"]),
    "a row every 1,000 s": (XY, lambda row: in_metres(row, time=1000 * row.t), ["field.time_format=ms"]),
}


@pytest.mark.parametrize("words", DOUBTS)
def test_a_doubt_is_asked_about_and_the_answer_gives_the_walk(tmp_path, words):
    header, written, answer = DOUBTS[words]
    paths = saved(tmp_path, {"a.csv": table(header, written)})
    suggested = asked(paths, words)
    assert_the_walk(Replay(paths, None, suggested[answer] if isinstance(answer, slice) else answer))


def test_two_sensors_that_take_turns_are_not_one_that_jumps(tmp_path):
    text = table(
        XY + ",unit", lambda row: f"{row.t},{row.x + 80 * (row.t % 2)},{row.y},2,2.5,250,u{row.t % 2}"
    )
    asked(paths := saved(tmp_path, {"a.csv": text}), "field.columns.robot")
    assert len(Replay(paths, None, ["field.columns.robot=unit"])._logs) == 2


def test_rows_in_no_order_and_a_count_of_seconds_are_left_as_they_are(tmp_path):
    for order in (np.random.default_rng(0).permutation(len(walk())), np.roll(range(len(walk())), 99)):
        rows = [SimpleNamespace(**vars(walk()[index]) | {"t": index + 93_000}) for index in order]
        log = assert_the_walk(Replay(saved(tmp_path, {"a.csv": table(HEADER, line, rows)})))
        assert np.ptp(log.readings.times) == len(walk()) - 1


def test_a_wind_that_turns_with_the_vehicle_is_noticed_and_undone(tmp_path):
    def felt(row):
        air = (row.wind - row.velocity) * np.exp(-1j * row.yaw)
        return f"{row.t},{row.lat},{row.lon},{row.gas},{abs(air)},{-np.angle(-air, deg=True) % 360}"

    paths = saved(tmp_path, {"a.csv": table(HEADER, felt)})
    assert_the_leak(replayed(paths), ["wind_frame"])
    assert_the_leak(replayed(paths, "wind.frame=robot"))


def test_a_leak_is_listed_though_the_ground_beside_it_was_walked_before_the_wind_was_known(tmp_path):
    rows = [line(row) if not 0 < row.t < 50 else line(row).rsplit(",", 2)[0] + ",," for row in walk()]
    rows = [f"-200,{rows[1].partition(',')[2]}", *rows[1:]]
    (trial,) = replayed(saved(tmp_path, {"a.csv": "\n".join([HEADER, *rows, ""])}), "sensor.lag=0").trials
    (leak,) = trial.leaks
    assert "the wind was not known" in str(trial.notes) and leak.rate_low < RATE < leak.rate_high


def elsewhere(first, places, gas=lambda _: 2.0):
    degrees = (to_degrees(DATUM, x, y) for x, y in places)
    return [
        SimpleNamespace(t=first + n, lat=lat, lon=lon, gas=gas(n) + n % 3 / 100, bearing=256)
        for n, (lat, lon) in enumerate(degrees)
    ]


def drive(seconds, gas=lambda _: 2.0):
    return elsewhere(-seconds, np.linspace((-8 * seconds, -9 * seconds), (-5, -9), seconds), gas)


def test_the_drive_to_the_site_is_left_out_but_its_gas_is_warned_of(tmp_path):
    assert_the_leak(replayed(saved(tmp_path, {"a.csv": table(HEADER, line, drive(600) + walk())})))
    gassy = drive(600, lambda second: 2 + 5 * (100 < second < 105)) + walk()
    assert_the_leak(replayed(saved(tmp_path, {"a.csv": table(HEADER, line, gassy)})), ["not_examined"])


def test_a_short_walk_in_a_long_drive_is_pointed_out(tmp_path):
    replay = Replay(saved(tmp_path, {"a.csv": table(HEADER, line, drive(2000) + walk())}))
    (warning,) = replay._fleet_log.remarks.warnings
    assert warning.code == "not_examined" and "--set 'field.origin=" in warning.text


@pytest.mark.parametrize("with_drive", [False, True])
def test_two_sites_are_asked_about(tmp_path, with_drive):
    other = elsewhere(-1000, [(row.x - 3200, row.y - 3600) for row in walk()[:150]])
    paths = saved(tmp_path, {"a.csv": table(HEADER, line, other + drive(400) * with_drive + walk())})
    assert_the_leak(replayed(paths, *asked(paths, "holds 2 sites")[:2]))


@pytest.mark.parametrize(
    "keys", [[], ["sensor.scale=2", "robot:sensor.lag=1", "sensor.tail=[0.1, 3]", "steps=200"]]
)
def test_a_replays_own_scenario_gives_its_result_again(tmp_path, keys):
    text = table(
        f"{HEADER},utm_easting,utm_northing", lambda row: f"{line(row)},{351e3 + row.x},{6292e3 + row.y}"
    )
    first = replayed(paths := saved(tmp_path, {"a.csv": text}), *keys)
    again = Replay(paths, *saved(tmp_path, {"scenario.yaml": first.scenario})).run(all_frames=False)
    assert first.trials[0].leaks and again.trials[0].leaks == first.trials[0].leaks
    assert (again.trials[0].steps, again.scenario) == (first.trials[0].steps, first.scenario)


def test_the_settings_in_the_comments_of_an_older_scenario_hold_until_they_are_given_anew(tmp_path):
    older = '# A replay of "a.csv"\n#   --set sensor.scale=2.0\nfield: {size: [40, 40], resolution: 2}\n'
    log, scenario = saved(tmp_path, {"a.csv": table(XY, in_metres), "scenario.yaml": older})
    for keys, scale in (([], 2), (["sensor.scale=3"], 3), (["sensor.scale=null"], 1)):
        assert Replay(log, scenario, keys)._logs["robot"].readings.values[0] == scale * walk()[0].gas
    scenario.write_text(older + "replay: {sensor.scal: 1}\n")
    with pytest.raises(InputError, match=r"line 4: replay.sensor.scal: unknown key.*sensor\.scale"):
        Replay(log, scenario)
