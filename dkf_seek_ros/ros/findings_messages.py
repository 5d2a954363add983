"""Converts findings to and from their two messages: the public Leaks, and the internal Findings."""

from __future__ import annotations

import base64
import json
import math
import re
import zlib
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dkf_seek_ros import msg
from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.leaks.findings import (
    CONFIRMED,
    SUSPECTED,
    EndedLeak,
    Findings,
    Leak,
    Progress,
    ResultWarning,
    Total,
)
from dkf_seek_ros.ros.conversions import doubles

_LEAK_NUMBERS = ("x", "y", "radius", "rate", "rate_low", "rate_high")
_MAP_TYPES = {"searched": "?", "airflow": "<f2"}
_WARNING_NOTE = re.compile(r"warning (\w+): (.*)", re.DOTALL)


def findings_message(found: Findings) -> Any:
    """Return the internal message, which holds all of the findings but their detection limits."""
    lists = asdict(replace(found, smallest_seen=None, searched=None, airflow=None, zones=None))
    lists["zones"] = found.zones and found.zones.as_geojson()
    lists |= {name: _packed(getattr(found, name), kind) for name, kind in _MAP_TYPES.items()}
    text = json.dumps(lists, default=lambda number: number.item())  # NumPy's own integers and booleans
    return msg.Findings(json=text, has_limits=found.smallest_seen is not None)


def findings_of(message: Any, limits: Floats | None = None) -> Findings:
    """Return the findings in an internal message, with `limits` as their map if they had one."""
    lists = json.loads(message.json)
    searched, airflow = (_unpacked(lists.get(name), kind) for name, kind in _MAP_TYPES.items())
    return Findings(
        leaks=[Leak(**leak) for leak in lists["leaks"]],
        smallest_seen=limits if message.has_limits else None,
        notes=lists["notes"],
        ended=[EndedLeak(**leak) for leak in lists["ended"]],
        total=lists["total"] and Total(**lists["total"]),
        warnings=[ResultWarning(**warning) for warning in lists["warnings"]],
        searched=searched,
        airflow=None if airflow is None else airflow.reshape(-1, 2).astype(float),
        zones=Zones.from_geojson(lists["zones"]) if lists.get("zones") else None,
        progress=Progress(**lists["progress"]) if lists.get("progress") else None,
    )


def _packed(values: NDArray[Any] | None, kind: str) -> str | None:
    return (
        None if values is None else base64.b64encode(zlib.compress(values.astype(kind).tobytes(), 1)).decode()
    )


def _unpacked(text: str | None, kind: str) -> NDArray[Any] | None:
    return None if text is None else np.frombuffer(zlib.decompress(base64.b64decode(text)), kind)


def leaks_message(leaks: list[Leak], wind: Point | None, datum: Point | None = None, **labels: Any) -> Any:
    degrees = [to_degrees(datum, leak.x, leak.y) for leak in leaks] if datum else []
    wind_x, wind_y = map(float, wind or (math.nan, math.nan))
    return msg.Leaks(
        confirmed=[leak.status == CONFIRMED for leak in leaks],
        step=[leak.step for leak in leaks],
        wind_x=wind_x,
        wind_y=wind_y,
        latitude=doubles([latitude for latitude, _ in degrees]),
        longitude=doubles([longitude for _, longitude in degrees]),
        **{name: doubles([getattr(leak, name) for leak in leaks]) for name in _LEAK_NUMBERS},
        **labels,
    )


def leaks_of(message: Any) -> list[Leak]:
    leaks = []
    for x, y, radius, *rates, is_confirmed, step in zip(
        *(getattr(message, name) for name in (*_LEAK_NUMBERS, "confirmed", "step")), strict=False
    ):
        rate, low, high = (None if math.isnan(rate) else rate for rate in rates)
        leaks.append(Leak(x, y, radius, rate, low, high, CONFIRMED if is_confirmed else SUSPECTED, step))
    return leaks


def public_findings_of(message: Any, limits: Floats | None = None) -> Findings:
    """Return the leaks, warnings and notes of a Leaks message, for a sender of only the public topics."""
    matches = {note: _WARNING_NOTE.fullmatch(note) for note in message.notes}
    notes = [note for note, match in matches.items() if not match]
    warnings = [ResultWarning(*match.groups()) for match in matches.values() if match]
    return Findings(leaks_of(message), limits, notes, warnings=warnings)
