"""Identifies the columns of a log by the names that loggers and people give them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.values import suggestion
from dkf_seek_ros.formats.options import ReaderOptions, find, listed, matches
from dkf_seek_ros.formats.units import SECONDS, split_label
from dkf_seek_ros.leaks.gases import FORMULAS, MOLAR_MASSES

_GPS = r"((gps|gnss|abs|pos|position|location|loc|osd|drone|uav|aircraft|fix|decimal|dec|geo|platform)_?)*"
_AS_DEGREES = r"(_?(dd|deg|decimal|wgs_?84|gps|abs|n|e|avg|[ab]))*"
_MEAN = r"(_?(avg|mean|true|corr|corrected))?"
_WIND = r"((true|avg|mean|corr|corrected|weather)_?)?wind_?"
# For each role, the plainest names come first.
_NAMES = {
    "time": [
        r"(epoch|unix|posix)(_?(time|timestamp|seconds|secs))?|(time|timestamp)_?(epoch|unix)",
        r"time|time_?stamp|date_?time|date_and_time|uhrzeit|zeit(stempel)?|heure|hora",
        r"(gps|utc|gmt|local|sys|system|iso)_?(time|time_?stamp|date_?time)|(date_?)?time_?(stamp_?)?(gmt|local)",
        r"custom_?update_?time|(time_?)?(start|mid)(_?(utc|time))?|hhmmss|millis",
        r"t|utc|stamp|seconds|secs|elapsed(_time)?|time_(of_day|elapsed)|temps|tiempo",
    ],
    "date": [r"date|datum|fecha|day", r"(gps|utc|local|custom)_?date|date_(gmt|local)"],
    "latitude": [r"lat|latitude|latitud|breite|breitengrad", rf"{_GPS}(lat|latitude){_AS_DEGREES}"],
    "longitude": [
        r"lon|long|lng|longitude|longitud|länge|längengrad",
        rf"{_GPS}(lon|long|lng|longitude){_AS_DEGREES}",
    ],
    "north_south": [r"n(_?s)?|lat(itude)?_?(dir|direction|hem|hemisphere|ref|ns)"],
    "east_west": [r"e_?w|(lon|long|lng|longitude)_?(dir|direction|hem|hemisphere|ref|ew)"],
    "x": ["x", r"(pose?|position|local|utm)_?x|x_?(pos|position|utm)|(utm_?)?east(ing)?"],
    "y": ["y", r"(pose?|position|local|utm)_?y|y_?(pos|position|utm)|(utm_?)?north(ing)?"],
    "z": [
        "z",
        r"((height|alt|altitude)_?)?(agl|ato)|height|(rel|relative)_?(alt|altitude)|sensor_height",
        r"(height|alt|altitude)_?above_?ground(_.*)?|(inlet|radar)_?(height|alt|altitude)",
        r"(height|alt|altitude)_?(above_?(take_?off|home|launch)|rel|relative)|(osd|drone|uav|flight)_?height",
        r"rel_?(home_?alt|height)|ascent|(pose?|position|local)_?z",
    ],
    "altitude": [
        rf"{_GPS}(alt|altitude|ele|elev|elevation)",
        r"(.*_)?(alt|altitude|elevation|height|a?msl|höhe)(_.*)?",
    ],
    "heading": [r"((compass|true)_?)?heading"],
    "wind_x": ["wind_x", r"wind_?u|u_?wind"],
    "wind_y": ["wind_y", r"wind_?v|v_?wind"],
    "wind_east": [r"wind_?e(ast)?"],
    "wind_north": [r"wind_?n(orth)?"],
    "wind_speed": [
        r"wind_?speed",
        rf"({_WIND}(speed|spd|vel|velocity|geschwindigkeit)|t?ws|wspd){_MEAN}",
        "wind",
    ],
    "wind_direction": [r"wind_?direction", rf"({_WIND}(dir|direction|from|richtung)|t?wd|wdir){_MEAN}"],
    "robot": ["robot", r"(robot|sensor|station|device|vehicle|drone|node)(_?(id|name))?"],
}
ROLES = tuple(role for role in _NAMES if role not in ("wind_east", "wind_north"))
OPTIONAL_ROLES = ("altitude", "heading")  # a fault in these does not stop a replay
SEXAGESIMAL = {
    "minutes": ("min", "mins", "minute", "minutes", "arcmin"),
    "seconds": ("sec", "seconds", "arcsec"),
}
MIN_CLOCK_SHARE = 1 / 25  # of the rows, in which a clock must change to serve in the place of a counter
_GASES = {**FORMULAS, **{name: name for name in MOLAR_MASSES}, "c2h6": "ethane", "methan": "methane"}
_GAS_SUFFIX = r"(_?(conc|concentration|dry|wet|d|raw|cal|corr|corrected|avg|mean|value|level|sync)|_\d)*"
_GAS = re.compile(rf"((hp|hr|x|12|conc|concentration|gas)_?)*(?P<gas>{'|'.join(_GASES)}){_GAS_SUFFIX}")
# With an instrument's name before or after it, as in ugga_CH4.
_NAMED_GAS = re.compile(rf"(.*_)?(?P<gas>{'|'.join(_GASES)})(_.*)?")
_NO_CONCENTRATION = re.compile(
    r"(.*_)?(sd|se|std|stdev|err|error|unc|flag|qc|delta|d13c?|ratio|flux|max|min)(_.*)?"
)
# How a Campbell logger has processed a value.
_PROCESSED = re.compile(
    r"_(S|U|D1|DU)_WVT$|((?<=_ms)|(?<=_mph)|(?<=_kph)|(?<=_pp[mb]))_(Avg|Smp)$|_WVc\(1\)$"
)
_ANY_GAS = ["concentration", r"(gas_?)?(conc|concentration|konzentration|reading|value)|gas|pp[mb]|t?voc|pid"]
_UNIT_ENDING = re.compile(
    r"(.+?)[ _/,.-]+(?:in )?(pp[mb]v?|[muμ]g[/_]?m3|m[/_]s|mps|km[/_]?h|kph|knots?|kts?|kn|mph)[_.]?",
    re.IGNORECASE,
)


class NoGasColumn(InputError):
    """A log has no column of the gas."""


@dataclass(frozen=True)
class Column:
    """A column of a log, with the normalised name and unit from its header."""

    index: int
    label: str  # as it is written
    name: str
    unit: str


def parse_column(index: int, label: str, unit_below: str = "") -> Column:
    """Parse a header cell. `CH4 (ppb)`, `[CH4]_ppb` and `ch4_ppb` all give the name ch4 and the unit ppb."""
    text = re.sub(r"^\[(\w+)\]", r"\1", unicodedata.normalize("NFKC", label[:200]).strip())
    text = "WindDir (deg)" if text.endswith("_WVc(2)") else _PROCESSED.sub("", text)
    ending = _UNIT_ENDING.fullmatch(text)
    name, unit = (split_label(ending[1])[0], ending[2].casefold()) if ending else split_label(text)
    unit = unit or name * (name in ("ppm", "ppb")) or unit_below.casefold().strip("[]() ")
    return Column(index, label, name, "" if unit == "-" else unit)


def gas_of(column: Column) -> str | None:
    """Return the gas that the column is named after, if any."""
    found = _GAS.fullmatch(column.name)
    if (
        not found
        and not _NO_CONCENTRATION.fullmatch(column.name)
        and (found := _NAMED_GAS.fullmatch(column.name))
    ):
        is_plain = column.unit.startswith("pp") or (not column.unit and found["gas"] in ("ch4", "methane"))
        found = found if is_plain else None
    return found and _GASES[found["gas"]]


def is_known(column: Column) -> bool:
    """Return whether the column's name fits any role or gas."""
    patterns = (pattern for tiers in (*_NAMES.values(), _ANY_GAS) for pattern in tiers)
    return bool(gas_of(column)) or any(re.fullmatch(pattern, column.name) for pattern in patterns)


class ColumnMatcher:
    """Assigns roles to `columns`. `distinct` counts a column's different values in so many `rows`."""

    def __init__(
        self, columns: list[Column], options: ReaderOptions, distinct: Callable[[Column], int], rows: int
    ) -> None:
        self._columns, self._options, self._distinct, self._rows = columns, options, distinct, rows
        self._labels = [column.label for column in columns]
        self._given: Mapping[str, Any] = options.columns
        for role in self._given:
            if role not in ROLES:
                raise InputError(f"field.columns: {role!r} is no role in a log; {suggestion(role, ROLES)}")

    def role(self, role: str) -> Column | None:
        """Return the column that the options give this role, else the one whose name fits it, if any."""
        if role in self._given:
            return self._chosen(self._given[role], f"columns.{role}")
        found = self._named(
            _NAMES[role], lambda column: role not in ("latitude", "longitude") or not _part_of(column)
        )
        if (
            role == "time"
            and found
            and found[0].unit in SECONDS
            and not re.fullmatch(_NAMES[role][0], found[0].name)
        ):
            clocks = self._named(
                [r"(utc_?)?date_?time(_?utc)?"],
                lambda column: self._distinct(column) >= MIN_CLOCK_SHARE * self._rows,
            )
            found = sorted(clocks, key=lambda column: column.unit != "utc") or found
        # Any of several clocks will do, and any mean of one anemometer's.
        are_means = all(_PROCESSED.search(column.label) for column in found)
        if len(found) > 1 and role not in ("time", "date", *OPTIONAL_ROLES) and not are_means:
            raise InputError(
                f"the {role} could be any of {_listed(found)}; choose with field.columns, "
                f"as in --set field.columns.{role}={found[0].label!r}"
            )
        return found[0] if found else None

    def parts(self, role: str) -> dict[str, Column]:
        """Return the columns with the minutes and seconds of a latitude or longitude, as latitude_minutes."""
        pattern = "|".join(_NAMES[role])
        parts = ((_part_of(column), column) for column in self._columns if re.fullmatch(pattern, column.name))
        return {f"{role}_{part}": column for part, column in parts if part}

    def pair(self, first: str, second: str) -> dict[str, Column]:
        """Return the columns of both roles, or nothing if either is missing."""
        column, partner = self.role(first), self.role(second)
        return {first: column, second: partner} if column and partner else {}

    def concentration(self, molar_mass: float | None) -> Column:
        """Return the concentration's column, for the gas with this molar mass in g/mol if one is given."""
        if self._options.variable is not None:
            return self._chosen(self._options.variable, "variable")
        gases = [column for column in self._columns if gas_of(column)]
        plain = {gas_of(column) for column in gases if _GAS.fullmatch(column.name)}
        gases = [column for column in gases if _GAS.fullmatch(column.name) or gas_of(column) not in plain]
        gases = list(filter(self._varies, gases)) or gases
        errors = {gas: abs(MOLAR_MASSES[gas_of(gas) or ""] - (molar_mass or 0)) for gas in gases}
        asked = [gas for gas in gases if errors[gas] < 0.05 and errors[gas] == min(errors.values())]
        found = asked or self._named(_ANY_GAS[:1]) or (gases if molar_mass is None else [])
        found = found or self._named(_ANY_GAS[1:])
        if not found and not gases:
            found = [col for col in self._columns if col.unit.startswith("pp") and "h2o" not in col.name]
        if not found:
            wanted = "the gas of plume.gas" if gases else "a gas, or concentration"
            raise NoGasColumn(
                f"no column is named {wanted}; choose one of {self.labels()} with field.variable"
            )
        if len(kinds := {gas_of(column) for column in found}) > 1:
            raise InputError(
                f"it has several gases, {_listed(found)}; choose with plume.gas, "
                f"as in --set plume.gas={'methane' if 'methane' in kinds else gas_of(found[0])}"
            )
        # Of one gas, the dry and the wet figure differ by a percent. Numbered columns are other sensors.
        if len({column.name for column in found}) < len(found) or (
            len(found) > 1 and (None in kinds or all(re.search(r"_\d$", column.name) for column in found))
        ):
            labels = _listed(found)
            raise InputError(f"the concentration could be any of {labels}; choose with field.variable")
        return min(found, key=lambda column: len(column.name))

    def labels(self) -> str:
        """Return the columns' labels, listed for an error message."""
        return listed(filter(None, self._labels))

    def _chosen(self, wanted: Any, key: str) -> Column:
        """Return the column that the user has named. The name may add a unit, as in `WindDir (rad)`."""
        stated = parse_column(0, str(wanted))
        bare = [column for column in self._columns if column.name == stated.name]
        if not matches(wanted, self._labels) and stated.unit and len(bare) == 1:
            return replace(bare[0], unit=stated.unit)
        return self._columns[find(wanted, self._labels, key)]

    def _varies(self, column: Column) -> bool:
        return self._distinct(column) > 1

    def _named(self, tiers: list[str], fits: Callable[[Column], bool] = lambda _: True) -> list[Column]:
        """Return the columns that fit the first pattern that any fits, preferring those that vary."""
        for pattern in tiers:
            if found := [
                column for column in self._columns if re.fullmatch(pattern, column.name) and fits(column)
            ]:
                return list(filter(self._varies, found)) or found
        return []


def _part_of(column: Column) -> str | None:
    """Return whether a column of an angle has its minutes or its seconds. Campbell names the minutes _b."""
    unit = column.unit or "minutes" * column.name.endswith("_b")
    return next((part for part, units in SEXAGESIMAL.items() if unit in units), None)


def _listed(columns: list[Column]) -> str:
    return listed(column.label for column in columns)
