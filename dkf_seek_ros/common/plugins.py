"""Finds a user's planner or estimator from `package.module:Name` or `file.py:Name`."""

import importlib.util
import os
import sys
import zlib
from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any


def is_plugin(name: str) -> bool:
    """Return whether `name` refers to a plug-in rather than to a built-in choice."""
    return ":" in name


def load_plugin(name: str) -> Callable[..., Any]:
    """Import and return the named class or function, or raise ImportError."""
    source, _, attribute = name.rpartition(":")
    is_file = source.endswith(".py")
    try:
        module = _import_file(source, os.stat(source).st_mtime_ns) if is_file else import_module(source)
    except Exception as error:
        raise ImportError(f"cannot import {source}: {type(error).__name__}: {error}") from error
    plugin = getattr(module, attribute, None)
    if not callable(plugin):
        raise ImportError(f"{source} has no class or function named '{attribute}'")
    return plugin


@cache
def _import_file(path: str, version: int) -> ModuleType:
    """Import a Python file, once for each `version` of it. The file may import its neighbours."""
    if (folder := os.path.dirname(path)) not in sys.path:
        sys.path.append(folder)
    spec = importlib.util.spec_from_file_location(f"dkf_seek_plugin_{zlib.crc32(path.encode())}", path)
    assert spec is not None and spec.loader is not None  # true of every name that ends in .py
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
