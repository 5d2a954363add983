"""Reads fields from NetCDF files. The library applies fill values, valid ranges and scale factors."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.frames import RecordedField, check_memory
from dkf_seek_ros.formats.fields.gridded import Dimension, FrameSlice, check_numeric, read_gridded
from dkf_seek_ros.formats.options import ReaderOptions, find, listed
from dkf_seek_ros.formats.units import is_angle, with_role

_ROLES = ("x", "y", "time", "height")
_NAMELESS = re.compile(r"(phony_)?dim_?\d+")


def read_netcdf(path: Path, options: ReaderOptions) -> RecordedField:
    """Read the field variable of a NetCDF file, with its CF coordinates."""
    try:
        import netCDF4
    except ImportError:
        raise InputError("reading NetCDF needs the Python package netCDF4 (python3-netcdf4)") from None
    try:
        with netCDF4.Dataset(path.resolve()) as dataset:
            _check_length(dataset, path.stat().st_size)
            variable = _field_variable(dict(_variables(dataset)), options)
            check_numeric(variable.datatype)
            selection = FrameSlice.of([_dimension(variable, dim) for dim in variable.get_dims()], options)
            if isinstance(chunk := variable.chunking(), list):
                check_memory(math.prod(chunk) * variable.dtype.itemsize)
            return read_gridded(variable, selection, options)
    except (OSError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"the file is cut off or damaged ({cause})") from None


def _variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the path and the variable of everything in the group and its subgroups."""
    for name, variable in group.variables.items():
        yield prefix + name, variable
    for name, inner in group.groups.items():
        yield from _variables(inner, f"{prefix}{name}/")


def _attribute(variable: Any, name: str) -> str:
    return str(getattr(variable, name, "")).strip()


def _field_variable(variables: dict[str, Any], options: ReaderOptions) -> Any:
    """Return the variable that the options name, or else the only one that can be a field."""
    names = list(variables)
    if options.variable is not None:
        return variables[names[find(options.variable, names, "variable")]]
    auxiliary = {
        word
        for variable in variables.values()
        for attribute in ("bounds", "coordinates", "ancillary_variables", "cell_measures")
        for word in _attribute(variable, attribute).split()
    }
    fields = [
        name
        for name, variable in variables.items()
        if variable.ndim >= 2
        and getattr(variable.datatype, "kind", "U") in "iuf"
        and variable.name not in auxiliary
        and not any(with_role(role, [variable.name]) for role in "xy")
    ]
    if not fields:
        raise InputError(f"no variable has numbers in two or more dimensions; there are {listed(names)}")
    if len(fields) > 1:
        raise InputError(f"the file holds {listed(fields)}; choose one with field.variable")
    return variables[fields[0]]


def _dimension(variable: Any, dimension: Any) -> Dimension:
    """Describe a dimension, inferring its role from its CF attributes and its names."""
    name, coordinates = dimension.name, _coordinates(variable, dimension)
    unit = _attribute(coordinates, "units").casefold()
    names = [name, _attribute(coordinates, "standard_name"), getattr(coordinates, "name", "")]
    roles = [
        {"X": "x", "Y": "y", "T": "time", "Z": "height"}.get(_attribute(coordinates, "axis").upper()),
        "time" if " since " in unit else None,
        "x" if re.fullmatch(r"degrees?_?e(ast)?", unit) else None,
        "y" if re.fullmatch(r"degrees?_?n(orth)?", unit) else None,
        *(role for role in _ROLES if with_role(role, names)),
    ]
    role = next(filter(None, roles), "" if _NAMELESS.fullmatch(name) else "other")
    if not unit and any(is_angle(alias.casefold(), "") for alias in names):
        unit = "degrees"
    role = "other" if role == "height" else role
    return Dimension(name, len(dimension), role, coordinates, unit.split(" since ")[0])


def _coordinates(variable: Any, dimension: Any) -> Any:
    """Return the variable with the dimension's name, else one along it that is named like a coordinate."""
    near = {**dimension.group().variables, **variable.group().variables}
    along = {name: other for name, other in near.items() if other.dimensions == (dimension.name,)}
    if dimension.name in along:
        return along[dimension.name]
    for role in _ROLES[:3]:
        if found := with_role(role, list(along)):
            return list(along.values())[found[0]]
    return None


def _check_length(dataset: Any, size: int) -> None:
    """Refuse a classic file that is shorter than its header implies: the library would read zeros."""
    if not dataset.data_model.startswith("NETCDF3"):
        return
    count = 8 if dataset.data_model == "NETCDF3_64BIT_DATA" else 4
    offset = 4 if dataset.data_model == "NETCDF3_CLASSIC" else 8

    def entry(value: Any) -> int:
        length = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        return count + length + -length % 4

    def attributes(owner: Any) -> int:
        return 4 + count + sum(entry(name) + 4 + entry(owner.getncattr(name)) for name in owner.ncattrs())

    needed = 12 + 3 * count + attributes(dataset) + sum(entry(name) + count for name in dataset.dimensions)
    for name, variable in dataset.variables.items():
        needed += entry(name) + count * (2 + variable.ndim) + attributes(variable) + 4 + offset
        needed += math.prod(variable.shape) * variable.dtype.itemsize
    if size < needed:
        raise InputError(f"the file is cut off: it has {size:,} of at least {needed:,} bytes")
