"""A fleet of robots that finds pollution sources with no central computer."""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"
__all__ = ["InputError", "load_scenario", "simulate"]

# Imported on first use, so that `import dkf_seek_ros.msg` does not load SciPy.
_MODULE_OF = {"InputError": "common.errors", "load_scenario": "scenario", "simulate": "simulation.trials"}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
