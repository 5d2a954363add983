"""Finds a user's planner or estimator from `package.module:Name` or `file.py:Name`."""

import importlib
import importlib.util
import os
import sys
import zlib
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any


def is_plugin(name: str) -> bool:
    return ":" in name


def load_plugin(name: str) -> Callable[..., Any]:
    where, _, attribute = name.rpartition(":")
    try:
        module = (
            _import_file(where, os.stat(where).st_mtime_ns)
            if where.endswith(".py")
            else importlib.import_module(where)
        )
    except Exception as error:
        raise ImportError(f"cannot import {where}: {type(error).__name__}: {error}") from error
    plugin = getattr(module, attribute, None)
    if not callable(plugin):
        raise ImportError(f"{where} has no class or function named '{attribute}'")
    return plugin


@cache
def _import_file(path: str, version: int) -> ModuleType:
    """Once for each version of the file, which may import its neighbours."""
    if (folder := os.path.dirname(path)) not in sys.path:
        sys.path.append(folder)
    spec = importlib.util.spec_from_file_location(f"dkf_seek_plugin_{zlib.crc32(path.encode())}", path)
    assert spec is not None and spec.loader is not None  # true of every name that ends in .py
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
