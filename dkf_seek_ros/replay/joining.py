"""Joins the streams of gas, places and winds by time, into the rows of each sensor."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from pathlib import PurePath

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.dates import has_date
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_NAME_LENGTH, MAX_ROBOTS
from dkf_seek_ros.common.names import as_robot_name
from dkf_seek_ros.formats.options import listed
from dkf_seek_ros.leaks.findings import CLOCK_OFFSET
from dkf_seek_ros.leaks.wind import HELD_SECONDS
from dkf_seek_ros.replay.clocks import HOUR, MAX_DELAY, Clocks, compare_clocks, likely_zones
from dkf_seek_ros.replay.logs import Remarks
from dkf_seek_ros.replay.settings import ReplaySettings
from dkf_seek_ros.replay.streams import GAS, PLACE, TIME, WIND, WIND_X, Stream, X, Y
from dkf_seek_ros.sensing.poses import positions_at

DAY = 24 * HOUR
GAP_INTERVALS, MAX_TRACK_GAP, MAX_WIND_GAP = 3, 60.0, 2 * HOUR  # usual intervals; seconds; seconds
MAX_SHARED_SECONDS = 5.0  # by which consecutive files of one instrument may overlap


@dataclass(frozen=True)
class SensorRows:
    """One sensor's streams on its track's clock. Places more than `gap` seconds apart have none between."""

    gas: Stream
    track: Stream
    winds: Floats  # rows of a stream
    has_bearings: bool  # the winds were written as a speed and a direction
    gap: float
    clocks: Clocks | None = None


def on_one_clock(streams: list[Stream]) -> datetime | None:
    """Count all times from one moment, as they are written, and return that moment if it is known."""
    tables = [stream.table for stream in sorted(streams, key=lambda stream: not stream.has(PLACE))]
    starts = sorted(
        filter(None, (table.clock.start for table in tables)), key=lambda start: not has_date(start)
    )
    zero = _seconds(starts[0]) if starts else tables[0].clock.first
    for stream in streams:
        start = stream.table.clock.start
        offset = (_seconds(start) if start else stream.table.clock.first) - zero
        is_dated = not starts or (start and has_date(start))
        stream.rows[:, TIME] += offset if is_dated else (offset + DAY / 2) % DAY - DAY / 2
    return starts[0] if starts else None


def join(
    streams: list[Stream], names: list[str], settings: ReplaySettings, remarks: Remarks
) -> dict[str, SensorRows]:
    """Return the rows of each sensor by its robot's name. The scenario has the `names`. Raises InputError."""
    is_joined = len({stream.name for stream in streams}) > 1
    gases = _merged([stream for stream in streams if "concentration" in stream.table.roles])
    others = _merged([stream for stream in streams if "concentration" not in stream.table.roles])
    if not gases:
        raise InputError(f"none of {_files(streams)} has a column of the gas; name it with field.variable")
    if len(gases) > MAX_ROBOTS:
        raise InputError(f"the files have {len(gases):,} sensors, and the limit is {MAX_ROBOTS}")
    tracks = [stream for stream in others if stream.has(PLACE)]
    winds = [stream for stream in others if stream.has(WIND)]
    sensors: dict[str, SensorRows] = {}
    used: list[Stream] = []
    for gas in gases:
        unnamed = (
            PurePath(gas.name).stem
            if len(gases) > 1 and is_joined
            else names[0]
            if len(names) == 1
            else "robot"
        )
        name = _name(gas.sensor or unnamed, sensors)
        track = _track_of(gas, tracks, len(gases)) if is_joined else gas
        wind = _wind_of(gas, track, winds)
        used += [track, wind]
        gap = settings.of(name, "pose.timeout")
        if is_joined and not settings.is_given(name, "pose.timeout"):
            gap = max(gap, min(MAX_TRACK_GAP, GAP_INTERVALS * _interval(track.having(PLACE))))
        lag = settings.of(name, "sensor.lag")
        clocks = None if track is gas or not gas.has(GAS) else _clocks(gas, track, lag, gap)
        shift = clocks.shift if clocks else 0.0
        if wind is gas:  # a large lag is the clock's, and so the wind's too
            wind_shift = shift + (lag if clocks and lag and abs(lag) > MAX_DELAY else 0.0)
        else:
            stated = settings.of(name, "wind.lag")
            wind_shift = (
                0.0 if wind is track else _wind_shift(wind, gas, track, shift + (lag or 0), stated, remarks)
            )
        rows = _shifted(wind, wind_shift).having(WIND)
        rows = rows if wind is gas else _filled(rows, track.rows[:, TIME])
        moved = _shifted(gas, shift)
        if clocks and lag is not None and shift:
            remarks.notes.append(
                f"the times of {gas.name} are taken to be in a zone {shift / HOUR:+g} h from the track's"
            )
        sensors[name] = SensorRows(
            moved,
            moved if track is gas else track,
            rows,
            "wind_speed" in wind.table.roles,
            gap,
            clocks if lag is None else None,
        )
    if unused := [stream for stream in others if not any(stream is one for one in used)]:
        remarks.notes.append(f"not used, since another file has the places or the wind: {_files(unused)}")
    return sensors


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()


def _has_zone(stream: Stream) -> bool:
    return bool(stream.table.clock.start and stream.table.clock.start.tzinfo)


def _files(streams: Collection[Stream]) -> str:
    return listed(dict.fromkeys(PurePath(stream.name).name for stream in streams))


def _interval(rows: Floats) -> float:
    return float(np.percentile(np.diff(rows[:, TIME]), 90)) if len(rows) > 1 else 0.0


def _shifted(stream: Stream, seconds: float) -> Stream:
    if not seconds:
        return stream
    rows = stream.rows.copy()
    rows[:, TIME] -= seconds
    return replace(stream, rows=rows)


def _name(written: str, taken: Collection[str]) -> str:
    name = as_robot_name(written)
    return f"{name[: MAX_NAME_LENGTH - 4]}_{len(taken)}" if name in taken else name


def _merged(streams: list[Stream]) -> list[Stream]:
    """Merge the files that one instrument wrote one after another, and those that repeat each other."""
    groups: list[list[Stream]] = []
    for stream in sorted(streams, key=lambda stream: stream.rows[:1, TIME].tolist()):
        if group := next((group for group in groups if _continues(group[-1], stream)), None):
            if len(rest := stream.rows[stream.rows[:, TIME] > group[-1].rows[-1, TIME]]):
                group.append(replace(stream, rows=rest))
        else:
            groups.append([stream])
    merged = (
        replace(
            group[0],
            rows=np.vstack([part.rows for part in group]),
            dropped=sum((part.dropped for part in group), Counter()),
        )
        for group in groups
    )
    return sorted(merged, key=lambda stream: (stream.sensor, stream.name))


def _continues(first: Stream, then: Stream) -> bool:
    if (
        first.sensor != then.sensor
        or first.table.roles.keys() != then.table.roles.keys()
        or not len(first.rows)
    ):
        return False
    shared = first.rows[first.rows[:, TIME] >= then.rows[0, TIME] - 1e-3]
    count = min(len(shared), len(then.rows))
    is_repeat = np.allclose(shared[:count, X:], then.rows[:count, X:], rtol=1e-9, equal_nan=True)
    return is_repeat or first.rows[-1, TIME] - then.rows[0, TIME] <= MAX_SHARED_SECONDS


def _track_of(gas: Stream, tracks: list[Stream], sensors: int) -> Stream:
    """Return the stream with this sensor's places. One with a wind may be a mast, so it comes last."""
    named = [track for track in tracks if track.sensor == gas.sensor]
    fitting = named or [track for track in tracks if not track.sensor or (not gas.sensor and sensors == 1)]
    plain = [track for track in fitting if not track.has(WIND)]
    if gas.has(PLACE) and (sensors > 1 or not plain):
        return gas
    moving = [track for track in fitting if np.ptp(track.having(PLACE)[:, PLACE], axis=0).any()]
    if not (found := plain or moving or fitting):
        raise InputError(
            f"{gas.name}: has no places{f' for {gas.sensor!r}' * bool(gas.sensor)}, and no other file has "
            "them; give the track too, or name its columns with field.columns"
        )
    if len(found) > 1 or (sensors > 1 and not found[0].sensor):
        raise InputError(
            f"{gas.name}: it is not clear which track is this sensor's, since several sensors or tracks ran "
            f"at once ({_files(found)}); replay each by itself, or name the sensors in a column `robot` of "
            "each file"
        )
    return found[0]


def _wind_of(gas: Stream, track: Stream, winds: list[Stream]) -> Stream:
    """Return the stream with this sensor's wind: a file that was given for it, or else its own."""
    apart = [
        wind
        for wind in winds
        if wind is not track and not (wind.sensor and wind.has(PLACE) and wind.table is track.table)
    ]
    apart = [wind for wind in apart if wind.sensor == gas.sensor] or apart
    if len(apart) > 1:
        raise InputError(f"several anemometers ran at once, in {_files(apart)}; give one of them")
    return apart[0] if apart else track if track.has(WIND) and not gas.has(WIND) else gas


def _clocks(gas: Stream, track: Stream, lag: float | None, gap: float) -> Clocks:
    names = PurePath(gas.name).name, PurePath(track.name).name
    read, path = gas.having(GAS)[:, [TIME, GAS]], track.having(PLACE)[:, [TIME, X, Y]]
    if lag is None:
        clocks = compare_clocks(names, read, path, gap)
    else:
        clocks = next((Clocks(*names, zone) for zone in likely_zones(read[:, 0] - lag, path[:, 0])), None)
    if clocks is None:
        raise _no_overlap(gas, track, "sensor.lag")
    return clocks


def _wind_shift(
    wind: Stream, gas: Stream, track: Stream, gas_shift: float, stated: float | None, remarks: Remarks
) -> float:
    """Return the seconds by which the wind's clock is ahead of the track's."""
    zone = round(2 * gas_shift / HOUR) * HOUR / 2
    is_like_gas = _has_zone(wind) == _has_zone(gas) != _has_zone(track)
    expected = zone * is_like_gas if stated is None else stated
    zones = likely_zones(wind.having(WIND)[:, TIME], track.rows[:, TIME], expected)
    if not zones or (stated is not None and zones[0] != stated):
        raise _no_overlap(wind, track, "wind.lag")
    is_sure = zones[0] == expected and (is_like_gas or (_has_zone(wind) == _has_zone(track) and not zone))
    text = f"the times of {PurePath(wind.name).name} are taken to be {zones[0] / HOUR:+g} h from the track's"
    hours = [other for other in zones if (other - zones[0]) % HOUR == 0]
    if stated is None and len(hours) > 1 and not is_sure:
        warning = f"{text}, but nothing shows its time zone. If that is wrong, so are the leaks: set wind.lag"
        if warning not in (known.text for known in remarks.warnings):
            remarks.warn(CLOCK_OFFSET, warning)
    elif stated is None and zones[0] and text not in remarks.notes:
        remarks.notes.append(text)
    return zones[0]


def _no_overlap(stream: Stream, track: Stream, key: str) -> InputError:
    first, then = (" to ".join(_span(one)) for one in (stream, track))
    return InputError(
        f"{stream.name} runs from {first}, and {track.name} from {then}, so they cannot be joined. If a "
        "clock is off, give the seconds by which the first is ahead: they begin together with "
        f"--set {key}={stream.rows[0, TIME] - track.rows[0, TIME]:.0f}"
    )


def _span(stream: Stream) -> Iterator[str]:
    clock = stream.table.clock
    for seconds in (0.0, float(np.ptp(stream.rows[:, TIME]))):
        moment = clock.start and clock.start + timedelta(seconds=seconds)
        yield (
            f"{moment:{'%Y-%m-%d ' * has_date(moment)}%H:%M:%S}"
            if moment
            else f"{clock.first + seconds:,.0f} s"
        )


def _filled(winds: Floats, times: Floats) -> Floats:
    """Interpolate to these times a wind that is logged more seldom than a wind is held."""
    if (interval := _interval(winds)) <= HELD_SECONDS / 2:
        return winds
    filled = np.full((len(times), winds.shape[1]), np.nan)
    inside = times.clip(winds[0, TIME], winds[-1, TIME])
    inside = np.where(np.abs(times - inside) <= interval, inside, times)
    filled[:, TIME] = times
    filled[:, WIND] = positions_at(
        winds[:, TIME], winds[:, WIND], inside, min(GAP_INTERVALS * interval, MAX_WIND_GAP)
    )
    return filled[np.isfinite(filled[:, WIND_X])]
