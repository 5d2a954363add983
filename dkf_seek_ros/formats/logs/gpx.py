"""Converts a GPX track to the text of a CSV file."""

from __future__ import annotations

import re
from xml.parsers import expat

from dkf_seek_ros.common.errors import InputError

HEADER = "time,latitude,longitude,elevation (m)"


def gpx_as_csv(text: str) -> str:
    """Return a row for each point of each track. A file that is cut off gives the points that it has."""
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which no GPX file needs")
    rows, point, inside = [HEADER], dict[str, str](), ""

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal inside, point
        if (inside := tag.rpartition(":")[2]) == "trkpt":
            point = {
                "time": "",
                "lat": attributes.get("lat", ""),
                "lon": attributes.get("lon", ""),
                "ele": "",
            }

    def content(characters: str) -> None:
        if point and inside in ("time", "ele"):
            point[inside] += characters

    def end(tag: str) -> None:
        nonlocal inside, point
        if tag.rpartition(":")[2] == "trkpt":
            rows.extend(
                [",".join(re.sub(r'[\s,"]+', " ", cell) for cell in point.values())] * bool(point.get("time"))
            )
            point = {}
        inside = ""

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler, parser.EndElementHandler = start, content, end
    try:
        parser.Parse(text.lstrip(), False)
    except expat.ExpatError as error:
        raise InputError(f"is not valid XML: {error}") from None
    if len(rows) == 1:
        raise InputError("has no track points with a time; export the recorded track, and not a route")
    return "\n".join(rows) + "\n"
