"""Fast wind farm layout optimization in JAX.

The names in `__all__` are the whole public interface. Every other submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxwake.model.version import VERSION

if TYPE_CHECKING:
    from jaxwake import plots
    from jaxwake._api import evaluate, optimize, refine, sweep
    from jaxwake.engine.aep import aep
    from jaxwake.io.load import load
    from jaxwake.model.errors import InputError, NoFeasibleLayout
    from jaxwake.model.problem import Problem
    from jaxwake.model.report import Report, Result, Sweep

__version__ = VERSION
__all__ = [
    "InputError",
    "NoFeasibleLayout",
    "Problem",
    "Report",
    "Result",
    "Sweep",
    "aep",
    "evaluate",
    "load",
    "optimize",
    "plots",
    "refine",
    "sweep",
]

# Imported on first use, so that `jaxwake --help` does not wait for JAX.
_HOMES = {
    "InputError": "model.errors",
    "NoFeasibleLayout": "model.errors",
    "Problem": "model.problem",
    "Report": "model.report",
    "Result": "model.report",
    "Sweep": "model.report",
    "aep": "engine.aep",
    "evaluate": "_api",
    "load": "io.load",
    "optimize": "_api",
    "refine": "_api",
    "sweep": "_api",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return importlib.import_module("jaxwake.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxwake' has no attribute '{name}'")
    value = globals()[name] = getattr(importlib.import_module(f"jaxwake.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
