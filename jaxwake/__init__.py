"""Fast wind farm layout optimization in JAX.

The names in `__all__` are the whole public interface. Every other submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxwake.core.version import VERSION

if TYPE_CHECKING:
    from jaxwake import methods, plots, wakes
    from jaxwake._api.comparing import compare
    from jaxwake._api.loading import load
    from jaxwake._api.rules import cable_length, margins, noise, repair, sample, violation
    from jaxwake._api.scoring import aep, evaluate, flow, hourly, jit, power
    from jaxwake._api.searching import optimize, refine, sweep
    from jaxwake.core.errors import InputError, NoFeasibleLayout
    from jaxwake.core.objective import Constraint, Objective
    from jaxwake.core.problem import Problem
    from jaxwake.core.report import Report, Result, Sweep

__version__ = VERSION
__all__ = [
    "Constraint",
    "InputError",
    "NoFeasibleLayout",
    "Objective",
    "Problem",
    "Report",
    "Result",
    "Sweep",
    "aep",
    "cable_length",
    "compare",
    "evaluate",
    "flow",
    "hourly",
    "jit",
    "load",
    "margins",
    "methods",
    "noise",
    "optimize",
    "plots",
    "power",
    "refine",
    "repair",
    "sample",
    "sweep",
    "violation",
    "wakes",
]

# Imported on first use, so that `jaxwake --help` does not wait for JAX.
_HOMES = {
    "_api.comparing": "compare",
    "_api.loading": "load",
    "_api.rules": "cable_length margins noise repair sample violation",
    "_api.scoring": "aep evaluate flow hourly jit power",
    "_api.searching": "optimize refine sweep",
    "core.errors": "InputError NoFeasibleLayout",
    "core.objective": "Constraint Objective",
    "core.problem": "Problem",
    "core.report": "Report Result Sweep",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'jaxwake' has no attribute '{name}'")
    home = next((home for home, names in _HOMES.items() if name in names.split()), None)
    module = importlib.import_module(f"jaxwake.{home or name}")
    value = globals()[name] = getattr(module, name) if home else module
    return value


def __dir__() -> list[str]:
    return list(__all__)
