"""Finds a user's planner or estimator from `package.module:Name` or `file.py:Name`."""

import importlib
import importlib.util
import sys
import zlib
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any


@cache
def load_plugin(name: str) -> Callable[..., Any]:
    where, _, attribute = name.rpartition(":")
    try:
        module = _import_file(where) if where.endswith(".py") else importlib.import_module(where)
    except Exception as error:
        raise ImportError(f"cannot import {where}: {type(error).__name__}: {error}") from error
    plugin = getattr(module, attribute, None)
    if not callable(plugin):
        raise ImportError(f"{where} has no class or function named '{attribute}'")
    return plugin


@cache
def _import_file(path: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"dkf_seek_plugin_{zlib.crc32(path.encode())}", path)
    assert spec is not None and spec.loader is not None  # true of every name that ends in .py
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
