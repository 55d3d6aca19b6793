"""Fast wind farm layout optimization in JAX.

The names in `__all__` are the whole public interface. Every other submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxwake.core.version import VERSION

if TYPE_CHECKING:
    from jaxwake import plots
    from jaxwake._api import evaluate, optimize, refine, sweep
    from jaxwake.case.load import load
    from jaxwake.core.errors import InputError, NoFeasibleLayout
    from jaxwake.core.problem import Problem
    from jaxwake.core.report import Report, Result, Sweep
    from jaxwake.engine.aep import aep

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
    "InputError": "core.errors",
    "NoFeasibleLayout": "core.errors",
    "Problem": "core.problem",
    "Report": "core.report",
    "Result": "core.report",
    "Sweep": "core.report",
    "aep": "engine.aep",
    "evaluate": "_api",
    "load": "case.load",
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
